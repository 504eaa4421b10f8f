"""Each format's own rules, the quick reading against the careful one, and damaged files."""

import bz2
import gzip
import io
import lzma
import random
import warnings
from math import nan

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import semiring_dsl as sd
from semiring_dsl._io import quick
from tests.oracles import seeds
from tests.public_data import roads

S = sd.min_plus
ONE_WAY, TWO_WAY = {(1, 2): 4, (2, 3): 1.5}, {(1, 2): 4, (2, 1): 4, (2, 3): 1.5, (3, 2): 1.5}
MIXED = {(1, 2): 4, (2, 3): 1.5, (3, 2): 1.5}
NET = "<NUMBER OF NODES> 3\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n"
SAMPLES = {
    "csv": ("from,to,km\n1,2,4\n2,3,1.5\n", ONE_WAY),
    "adjacency": (",1,2,3\n1,,4,\n2,,,1.5\n3,,,\n", ONE_WAY),
    "fenced": ("```csv\n,1.0,2.0\n1.0,,4\n2.0,,\n```\n", {(1, 2): 4}),
    "gmns": ("link_id,from_node_id,to_node_id,directed,length\n7,1,2,true,4\n8,2,3,FALSE,1.5\n", MIXED),
    "dimacs": ("c roads\np sp 3 2\na 1 2 4\na 2 3 1.5\n", ONE_WAY),
    "pace": ("p tw 3 2\n1 2\n2 3\n", dict.fromkeys(TWO_WAY, 1)),
    "market": ("%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 4\n3 2 1.5\n", TWO_WAY),
    "market array": ("%%MatrixMarket matrix array real general\n2 2\ninf\ninf\n4\ninf\n", {(1, 2): 4}),
    "pajek": ('% town\n*Vertices 3\n1 "1"\n*Arcs\n1 2 4 c Blue\n*Edges\n2 3 1.5\n', MIXED),
    "pajek lists": ("*Vertices 3\n*Arcslist\n1 2 3\n", {(1, 2): 1, (1, 3): 1}),
    "tntp": (NET + "~ \tInit node \tTerm node \tFree Flow Time \t;\n\t1\t2\t4\t;\n\t2\t3\t1.5\t;\n", ONE_WAY),
    "trips": ("<NUMBER OF ZONES> 3\n<END OF METADATA>\n\nOrigin 1\n 2 : 4.0;\nOrigin \t2\n 3 : 1.5; \n", ONE_WAY),
    "gml": ("graph [\n node [ id 1 ] node [ id 2 ]\n edge [ source 1 target 2 weight 4 ]\n]", {(1, 2): 4, (2, 1): 4}),
    "edge dicts": ("1 2 {'weight': 4}\n2 3 {'weight': np.float64(1.5), 'name': 'a b'}\n", ONE_WAY),
    "graphml": (
        '<graphml><key id="w" attr.name="weight"/><graph edgedefault="directed">'
        '<edge source="1" target="2"><data key="w">4</data></edge></graph></graphml>',
        {(1, 2): 4},
    ),
}


def arcs(matrix):
    return {(u, v): w for u, v, w in matrix.edges()}


def read(text, algebra=S, **options):
    return sd.read(io.StringIO(text), algebra, **options)


@pytest.mark.parametrize("name", SAMPLES)
def test_each_format_zipped_or_not(name):
    text, expected = SAMPLES[name]
    for pack in (bytes, gzip.compress, lzma.compress, bz2.compress):
        assert arcs(sd.read(io.BytesIO(pack(text.replace("\n", "\r\n").encode())), S)) == expected


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_gives_a_matrix_or_an_input_error(name):
    rng = random.Random(name)
    scraps = [*"\n\t ,;:\"'#%*~<>{}[]-.0179ex", "", "inf", "nan", "1e999", "9" * 30, "\u0663", "\x0c", "\n\n"]
    for _ in range(400):
        text = SAMPLES[name][0]
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(text) + 1)
            text = text[:at] + rng.choice(scraps) + text[at + rng.choice([0, 1, 1, 5, 99]) :]
        with warnings.catch_warnings(action="ignore", category=sd.SemiringWarning):
            try:
                assert isinstance(
                    read(text, rng.choice([S, S, sd.boolean]), missing=rng.choice(["raise", "drop"])), sd.Matrix
                )
            except sd.InputError:
                continue


@pytest.mark.parametrize(
    "header", ["p tw 1000000000000 1", "*Vertices 1000000000000", "<NUMBER OF NODES> 1000000000000"]
)
def test_an_absurd_header_is_refused(header):
    with pytest.raises(sd.LimitError, match="absurd"):
        read(header + "\n1 2\n")


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress, bz2.compress])
def test_a_file_that_unpacks_beyond_memory_is_refused(pack, monkeypatch):
    monkeypatch.setattr("semiring_dsl._system.available_memory", lambda: 10**8)
    with pytest.raises(sd.LimitError, match="unzipped"):
        sd.read(io.BytesIO(pack(b"1 2\n" * 250_000) * 10_000), S)


@pytest.mark.parametrize(("node", "shown"), [("7.0", "'7.0'"), ("62", "'62'")])
def test_a_large_file_is_as_strict_about_nodes_as_a_small_one(node, shown):
    with pytest.raises(sd.InputError, match=f"line 30002: .* got {shown}"):
        read("p sp 61 30001\n" + "a 1 2 3\n" * 30_000 + f"a 1 {node} 3\n")


@settings(max_examples=120)
@given(rng=seeds)
def test_the_quick_reading_is_the_careful_one(rng):
    mark, label = rng.choice(",;\t "), rng.choice(["{}", "n{}", '"p {}"'])
    rows = [
        [
            label.format(rng.randrange(60)),
            label.format(rng.randrange(60)),
            str(round(rng.random(), rng.choice([2, 2, 2, 17]))),
        ]
        for _ in range(5000)
    ]
    odd = [
        "007",
        "+7",
        "-0",
        "7.0",
        "",
        "NA",
        "# 3",
        "1e-30",
        "1,5",
        "inf",
        "True",
        " 8",
        "9" * 19,
        "1_0",
        '"4"',
        "1 2",
        "0x1",
    ]
    rows[-rng.randint(1, 3)][rng.randrange(3)] = rng.choice([*odd, "5"])
    text = rng.choice(["", "# made up\n", mark.join(["from", "to", "km\n"])]) + "".join(
        mark.join(row) + "\n" for row in rows
    )
    if mark == " " and label == "{}" and rng.random() < 0.7:
        text = "p sp 61 5000\n" + "".join(f"a 1{u[:0]} {'1' if v == '0' else v} {x}\n" for u, v, x in rows)

    def outcome(large):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(quick, "LARGE", large)
            try:
                matrix = read(text)
            except sd.InputError as error:
                return str(error)
            return matrix.nodes, arcs(matrix), matrix.dtype

    assert outcome(0) == outcome(10**9)


def test_a_function_for_the_weight_and_edges_that_lack_one():
    text, expected = "from,to,km,speed\na,b,30,60\nb,c,10,\n", {("a", "b"): 0.5}
    frame = pd.read_csv(io.StringIO(text))
    graph = nx.DiGraph([("a", "b", {"km": 30, "speed": 60}), ("b", "c", {"km": 10})])
    for build in (
        lambda **x: read(text, **x),
        lambda **x: S.matrix(frame, **x),
        lambda **x: S.matrix(graph, **x),
        lambda **x: S.from_edges(graph.edges(data=True), **x),
    ):
        assert arcs(build(weight=lambda e: e["km"] / e["speed"], missing="drop")) == expected
        assert arcs(build(weight=lambda u, v, e: 0.5 if u == "a" else None)) == expected
        assert (arcs(A := build(weight="speed", missing="drop")), A.nodes) == ({("a", "b"): 60}, ["a", "b", "c"])
        with pytest.raises(sd.InputError, match="'speed', which the edge 'b' → 'c' lacks"):
            build(weight=lambda e: e["km"] / e["speed"])
    assert arcs(read(text, weight="speed", absent=nan)) == {("a", "b"): 60}


def test_views_of_multigraphs_and_undirected_graphs():
    graph = nx.MultiDiGraph([(1, 2, {"weight": 5}), (1, 2, {"weight": 4})])
    assert [arcs(S.from_edges(view)) for view in (graph.edges, graph.edges(keys=True))] == [{(1, 2): 1}] * 2
    assert [arcs(S.from_edges(graph.edges(keys=True, data=x))) for x in (True, "weight")] == [{(1, 2): 4}] * 2
    assert arcs(S.from_edges(nx.Graph([(1, 2)]).edges)) == {(1, 2): 1, (2, 1): 1}


def test_the_display_says_what_was_read():
    A = read(SAMPLES["gmns"][0])
    note = (
        "columns 'from_node_id' → 'to_node_id'; weights from 'length'; passed over 'link_id'; one-way and two-way edges"
    )
    assert note in repr(A)
    assert "passed over" in A._repr_html_()


def test_what_is_in_doubt_is_refused():
    class Unknown:
        def __array__(self, dtype=None, copy=None):
            return np.ones((4, 3))

    with pytest.raises(sd.InputError, match=r"np\.asarray"):
        S.matrix(Unknown())
    table = "0 2 5\n2 0 4\n5 4 0\n"
    with pytest.raises(sd.InputError, match="layout='matrix' or layout='edges'"):
        read(table)
    assert (
        read(table, layout="matrix")[0, 2],
        read(table, layout="edges")[0, 2],
        read(table, layout="edges")[5, 4],
    ) == (5, 5, 0)
    with pytest.warns(sd.SemiringWarning, match="nodes below 2"):
        read(SAMPLES["tntp"][0].replace("NODE> 1", "NODE> 2"))


def test_the_roads_of_new_york(data):
    A, expected = sd.read(data / "roads" / "NY.gr.xz", S), roads("NY").sign()
    assert (A.to_scipy() != expected).nnz == 0


def test_a_function_weighs_the_arcs_of_numbered_nodes():
    file = io.StringIO("p sp 3 2\na 1 2 5\na 2 3 7\n")
    A = sd.read(file, sd.min_plus, weight=lambda tail, head, arc: 100 * tail + 10 * head + arc["weight"])
    assert list(A.edges()) == [(1, 2, 125), (2, 3, 237)]


def test_a_symmetric_array_lists_its_lower_half_by_columns():
    file = io.StringIO("%%MatrixMarket matrix array real symmetric\n3 3\n1\n2\n3\n4\n5\n6\n")
    assert sd.read(file, sd.plus_times).to_numpy().tolist() == [[1, 2, 3], [2, 4, 5], [3, 5, 6]]


def test_a_comma_before_three_digits_is_read_by_the_delimiter_or_refused():
    assert sd.read(io.StringIO("from;to;km\na;b;1,234\n"), sd.min_plus)["a", "b"] == 1.234
    with pytest.raises(sd.InputError, match="decimals or thousands"):
        sd.read(io.StringIO("from\tto\tkm\na\tb\t1,234\n"), sd.min_plus)
    with pytest.raises(sd.InputError, match="line 2: the point"):
        sd.read(io.StringIO("from;to;km;toll\na;b;1.234;0,5\n"), sd.min_plus, weight="km")


def test_bytes_are_windows_1252_only_where_they_look_western():
    assert sd.read(io.BytesIO("from,to,km\nKöln,b,1\n".encode("cp1252")), sd.min_plus).nodes == ["Köln", "b"]
    russian = "from,to,km\nМосква,b,1\n".encode("cp1251")
    with pytest.raises(sd.InputError, match="line 2 is not valid utf-8"):
        sd.read(io.BytesIO(russian), sd.min_plus)
    assert sd.read(io.BytesIO(russian), sd.min_plus, encoding="cp1251").nodes == ["Москва", "b"]
