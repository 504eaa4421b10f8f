"""Ordinary files and tables that should give the same matrix as their clean equivalent."""

import re
import warnings
from math import inf, nan

import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

import semiring_dsl as sd

S = sd.min_plus
ROADS = {(1, 2): 2.5, (2, 3): 4, (3, 4): 1.5, (1, 4): 9}
ROWS = [(u, v, w) for (u, v), w in ROADS.items()]
COLUMNS = dict(zip(("source", "target", "weight"), map(list, zip(*ROWS, strict=True)), strict=True))


def arcs(matrix):
    return {(u, v): w for u, v, w in matrix.edges()}


def both_ways(edges):
    return edges | {(v, u): w for (u, v), w in edges.items()}


def read(folder, name, text, **options):
    (folder / name).write_text(text, encoding="utf-8")
    return sd.read(folder / name, S, **options)


def assert_names_cause(error, cause, folder):
    """The folder is left out of the message, since it is named after the test."""
    assert re.search(cause, str(error).replace(str(folder), ""), re.IGNORECASE), str(error)


def assert_right_or_refused(load, expected, cause, folder):
    try:
        matrix = load()
    except sd.InputError as error:
        assert_names_cause(error, cause, folder)
    else:
        assert arcs(matrix) == expected


def digraph():
    graph = nx.DiGraph()
    graph.add_weighted_edges_from([("mill", "ford", 2.5), ("ford", "quay", 4.0)])
    return graph


# Headers and comments that start with #, and numpy.savetxt


def test_hash_header_does_not_shift_columns(tmp_path):
    """The names line up with the data."""
    matrix = read(tmp_path, "e.txt", "# source target cost time\n1 2 4 40\n2 3 5 50\n", weight="cost")
    assert arcs(matrix) == {(1, 2): 4, (2, 3): 5}


def test_hash_header_with_spaces(tmp_path):
    """It reads as without the #."""
    assert arcs(read(tmp_path, "e.txt", "# source target weight\n1 2 4\n2 3 5\n")) == {(1, 2): 4, (2, 3): 5}


def test_hash_header_with_commas(tmp_path):
    """The first column is called source."""
    matrix = read(tmp_path, "e.csv", "# source,target,cost,time\n1,2,4,40\n2,3,5,50\n", weight="time")
    assert arcs(matrix) == {(1, 2): 40, (2, 3): 50}


def test_comment_with_the_words_from_and_to(tmp_path):
    """A sentence in a comment is passed over."""
    assert arcs(read(tmp_path, "e.txt", "# lanes from hill to shore\n1 2 4\n2 3 5\n")) == {(1, 2): 4, (2, 3): 5}


def test_savetxt_edge_list(tmp_path):
    """Whole ids are integers."""
    np.savetxt(tmp_path / "e.txt", ROWS)
    assert arcs(sd.read(tmp_path / "e.txt", S)) == ROADS


def test_savetxt_edge_list_with_header(tmp_path):
    """It gives the saved edges."""
    np.savetxt(tmp_path / "e.txt", ROWS, header="source target weight")
    assert arcs(sd.read(tmp_path / "e.txt", S)) == ROADS


def test_savetxt_square_matrix(tmp_path):
    """It gives the saved matrix."""
    array = np.array([[0, 2.5, inf, 9], [inf, 0, 4, inf], [inf, 0.5, 0, 1.5], [7.25, inf, inf, 0]])
    np.savetxt(tmp_path / "m.txt", array)
    assert sd.read(tmp_path / "m.txt", S).to_numpy().tolist() == array.tolist()


def test_savetxt_three_by_three(tmp_path):
    """It gives the saved matrix, or says it may be one."""
    array = np.array([[0, 2.5, inf], [inf, 0, 4], [1.5, inf, 0]])
    np.savetxt(tmp_path / "m.txt", array)
    try:
        matrix = sd.read(tmp_path / "m.txt", S)
    except sd.InputError as error:
        assert_names_cause(error, "matrix|adjacency", tmp_path)
    else:
        assert matrix.to_numpy().tolist() == array.tolist()


# Columns of ids


def test_edge_id_is_not_the_weight(tmp_path):
    """Edges with no weight weigh 1."""
    matrix = read(tmp_path, "e.csv", "edge_id,source,target\n701,a,b\n702,b,c\n")
    assert arcs(matrix) == {("a", "b"): 1, ("b", "c"): 1}


def test_link_id_is_not_the_source(tmp_path):
    """The ends are from_node_id and to_node_id."""
    matrix = read(tmp_path, "link.csv", "link_id,from_node_id,to_node_id\n701,1,2\n702,2,3\n")
    assert arcs(matrix) == {(1, 2): 1, (2, 3): 1}


def test_gmns_link_file(tmp_path):
    """Length is the weight between the two node ids."""
    matrix = read(tmp_path, "link.csv", "link_id,from_node_id,to_node_id,length\n701,1,2,3.5\n702,2,3,4\n")
    assert arcs(matrix) == {(1, 2): 3.5, (2, 3): 4}


def test_unnamed_index_is_not_the_weight(tmp_path):
    """The index that to_csv wrote is passed over."""
    pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"]}).to_csv(tmp_path / "e.csv")
    assert arcs(S.matrix(pd.read_csv(tmp_path / "e.csv"))) == {("a", "b"): 1, ("b", "c"): 1}


def test_unnamed_index_is_not_the_source(tmp_path):
    """The two real columns are the ends."""
    pd.DataFrame({"upstream": [5, 6], "downstream": [6, 7]}).to_csv(tmp_path / "e.csv")
    assert arcs(S.matrix(pd.read_csv(tmp_path / "e.csv"))) == {(5, 6): 1, (6, 7): 1}


# Files that say they are undirected


def test_gephi_type_undirected(tmp_path):
    """Each edge goes both ways."""
    text = "Source,Target,Type,Id,Label,Weight\na,b,Undirected,0,,2\nb,c,Undirected,1,,3\n"
    assert arcs(read(tmp_path, "e.csv", text)) == both_ways({("a", "b"): 2, ("b", "c"): 3})


def test_snap_undirected(tmp_path):
    """Each edge goes both ways."""
    text = "# Undirected graph: lanes.txt\n# Nodes: 3 Edges: 2\n# FromNodeId\tToNodeId\n1\t2\n2\t3\n"
    assert arcs(read(tmp_path, "lanes.txt", text)) == both_ways({(1, 2): 1, (2, 3): 1})


def test_konect_sym(tmp_path):
    """Each edge goes both ways."""
    matrix = read(tmp_path, "out.lanes", "% sym posweighted\n% 2 3 3\n1 2 4\n2 3 5\n")
    assert arcs(matrix) == both_ways({(1, 2): 4, (2, 3): 5})


# pandas


def street_frame():
    index = pd.MultiIndex.from_tuples([(11, 12, 0), (11, 12, 1), (12, 13, 0)], names=["u", "v", "key"])
    return pd.DataFrame({"osmid": [901, 902, 903], "highway": ["path"] * 3, "length": [5.5, 3.5, 4]}, index=index)


def test_osmnx_edge_frame():
    """The ends are u and v of the index."""
    assert arcs(S.matrix(street_frame(), weight="length")) == {(11, 12): 3.5, (12, 13): 4}


def test_source_and_target_name_index_levels():
    """source= and target= may name levels of the index."""
    assert arcs(S.matrix(street_frame(), source="u", target="v", weight="length")) == {(11, 12): 3.5, (12, 13): 4}


def test_sorted_headerless_frame():
    """Sorting the rows changes nothing."""
    assert arcs(S.matrix(pd.DataFrame(ROWS).sort_values(2))) == ROADS


@pytest.mark.parametrize(("dtype", "absent"), [(object, nan), ("Float64", pd.NA)], ids=["object", "Float64"])
def test_pd_na_as_absent(dtype, absent):
    """The row with no weight is left out."""
    frame = pd.DataFrame({"source": ["a", "b"], "target": ["b", "c"], "weight": pd.Series([2, pd.NA], dtype=dtype)})
    assert arcs(S.matrix(frame, absent=absent)) == {("a", "b"): 2}


def test_pd_na_that_is_not_absent():
    """It is an InputError that names the edge, as for NaN."""
    frame = pd.DataFrame({"source": ["mill", "ford"], "target": ["ford", "quay"], "weight": [2, pd.NA]})
    with pytest.raises(sd.InputError, match="quay"):
        S.matrix(frame, absent=0)


def test_datetime_nodes_in_different_units():
    """One instant is one node."""
    days = pd.date_range("2031-03-01", periods=3)
    matrix = S.matrix(
        pd.DataFrame({"source": days[:2].as_unit("s"), "target": days[1:].as_unit("ns"), "weight": [1, 2]})
    )
    assert matrix.shape == (3, 3)
    assert {(pd.Timestamp(u), pd.Timestamp(v), w) for u, v, w in matrix.edges()} == set(
        zip(days, days[1:], [1, 2], strict=False)
    )


# Tables of other libraries


def test_polars_edge_table():
    """It reads as the pandas table does."""
    assert arcs(S.matrix(pytest.importorskip("polars").DataFrame(COLUMNS))) == ROADS


def test_pyarrow_edge_table():
    """It reads as the pandas table does."""
    assert arcs(S.matrix(pytest.importorskip("pyarrow").table(COLUMNS))) == ROADS


def test_dask_edge_table():
    """It reads as the pandas table does."""
    frame = pytest.importorskip("dask.dataframe").from_pandas(pd.DataFrame(COLUMNS), npartitions=2)
    assert arcs(S.matrix(frame)) == ROADS


# Pajek, GML, Parquet, TNTP and Matrix Market


def test_pajek_edges_go_both_ways(tmp_path):
    """*Edges are undirected, and vertex 4 is kept."""
    matrix = read(tmp_path, "g.net", "*Vertices 4\n*Edges\n1\t2\t4\n2\t3\t5\n")
    assert (arcs(matrix), matrix.shape) == (both_ways({(1, 2): 4, (2, 3): 5}), (4, 4))


def test_pajek_section_lines_are_not_edges(tmp_path):
    """There are two arcs."""
    assert arcs(read(tmp_path, "g.net", "*Vertices 3\n*Arcs 2\n1 2\n2 3\n")) == {(1, 2): 1, (2, 3): 1}


def test_pajek_from_networkx(tmp_path):
    """It gives the graph that was saved."""
    nx.write_pajek(digraph(), tmp_path / "g.net")
    assert arcs(sd.read(tmp_path / "g.net", S)) == arcs(S.matrix(digraph()))


def test_gml(tmp_path):
    """It gives the graph that was saved."""
    nx.write_gml(digraph(), tmp_path / "g.gml")
    assert arcs(sd.read(tmp_path / "g.gml", S)) == arcs(S.matrix(digraph()))


def test_parquet(tmp_path):
    """It gives the table that was saved."""
    pytest.importorskip("pyarrow")
    pd.DataFrame(COLUMNS).to_parquet(tmp_path / "e.parquet")
    assert arcs(sd.read(tmp_path / "e.parquet", S)) == ROADS


def test_tntp_network(tmp_path):
    """The ends are init_node and term_node."""
    text = (
        "<NUMBER OF ZONES> 1\n<NUMBER OF NODES> 3\n<FIRST THRU NODE> 1\n<NUMBER OF LINKS> 2\n<END OF METADATA>\n\n\n"
        "~\tinit_node\tterm_node\tcapacity\tlength\tfree_flow_time\tb\tpower\tspeed\ttoll\tlink_type\t;\n"
        "\t1\t2\t900\t3\t5\t0.15\t4\t0\t0\t1\t;\n"
        "\t2\t3\t800\t4\t6.5\t0.15\t4\t0\t0\t1\t;\n"
    )
    assert arcs(read(tmp_path, "Town_net.tntp", text, weight="free_flow_time")) == {(1, 2): 5, (2, 3): 6.5}


def test_matrix_market_unsigned_integer(tmp_path):
    """It reads as the integer field does."""
    scipy.io.mmwrite(tmp_path / "m.mtx", scipy.sparse.coo_array(np.array([[0, 3], [4, 0]], np.uint32)))
    assert arcs(sd.read(tmp_path / "m.mtx", S)) == {(1, 2): 3, (2, 1): 4}


# GraphML

WEIGHT = '<key id="w" for="edge" attr.name="weight" attr.type="double"/>'
NODES = '<node id="a"/><node id="b"/><node id="c"/>'


def edge(u, v, weight=None, attributes="", data=""):
    data += "" if weight is None else f'<data key="w">{weight}</data>'
    return f'<edge source="{u}" target="{v}" {attributes}>{data}</edge>'


def graphml(folder, keys, body, default="directed"):
    start = '<?xml version="1.0"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    return read(folder, "g.graphml", f'{start}{keys}<graph edgedefault="{default}">{body}</graph></graphml>')


def test_graphml_unused_attribute_that_cannot_be_parsed(tmp_path):
    """Only the weight matters."""
    keys = WEIGHT + '<key id="l" for="edge" attr.name="lanes" attr.type="int"/>'
    assert arcs(graphml(tmp_path, keys, NODES + edge("a", "b", 2, data='<data key="l">2;3</data>'))) == {("a", "b"): 2}


def test_graphml_unused_empty_default(tmp_path):
    """Only the weight matters."""
    keys = WEIGHT + '<key id="l" for="edge" attr.name="lanes" attr.type="int"><default/></key>'
    assert arcs(graphml(tmp_path, keys, NODES + edge("a", "b", 2))) == {("a", "b"): 2}


def test_graphml_default_of_a_key_for_all(tmp_path):
    """An edge with no weight takes the default."""
    keys = '<key id="w" for="all" attr.name="weight" attr.type="double"><default>7</default></key>'
    assert arcs(graphml(tmp_path, keys, NODES + edge("a", "b", 2) + edge("b", "c"))) == {("a", "b"): 2, ("b", "c"): 7}


def test_graphml_default_of_a_key_without_for(tmp_path):
    """A key is for all unless it says otherwise, so the edges weigh 7."""
    keys = '<key id="w" attr.name="weight" attr.type="double"><default>7</default></key>'
    assert arcs(graphml(tmp_path, keys, NODES + edge("a", "b") + edge("b", "c"))) == {("a", "b"): 7, ("b", "c"): 7}


@pytest.mark.parametrize(
    ("default", "first", "second"), [("directed", "", 'directed="false"'), ("undirected", 'directed="true"', "")]
)
def test_graphml_mixed_graph(tmp_path, default, first, second):
    """An edge's own direction overrides edgedefault."""
    matrix = graphml(tmp_path, WEIGHT, NODES + edge("a", "b", 2, first) + edge("b", "c", 3, second), default)
    assert arcs(matrix) == {("a", "b"): 2, ("b", "c"): 3, ("c", "b"): 3}


def test_graphml_nested_graph(tmp_path):
    """Edges inside a group count too."""
    group = f'<node id="g"><graph edgedefault="directed"><node id="b"/><node id="c"/>{edge("b", "c", 3)}</graph></node>'
    assert arcs(graphml(tmp_path, WEIGHT, '<node id="a"/>' + group + edge("a", "b", 2))) == {
        ("a", "b"): 2,
        ("b", "c"): 3,
    }


# xlsx


def workbook(folder, rows, merged=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save(folder / "t.xlsx")
    return sd.read(folder / "t.xlsx", S)


def test_xlsx_number_beside_text_with_a_decimal_comma(tmp_path):
    """A numeric cell keeps its value."""
    matrix = workbook(tmp_path, [["from", "to", "km"], ["a", "b", 1.234], ["b", "c", "2,5"]])
    assert arcs(matrix) == {("a", "b"): 1.234, ("b", "c"): 2.5}


def test_xlsx_formula_with_no_value_in_an_edge_list(tmp_path):
    """It is worked out, or the error says it is a formula."""
    rows = [["from", "to", "km"], ["a", "b", 2], ["b", "c", "=C2*2"]]
    assert_right_or_refused(lambda: workbook(tmp_path, rows), {("a", "b"): 2, ("b", "c"): 4}, "formula", tmp_path)


def test_xlsx_formula_with_no_value_in_an_adjacency_table(tmp_path):
    """It is worked out, or the error says it is a formula."""
    rows = [[None, "a", "b", "c"], ["a", None, 2, "=C2*2"], ["b", 3, None, 1], ["c", 5, 6, None]]
    expected = {("a", "b"): 2, ("a", "c"): 4, ("b", "a"): 3, ("b", "c"): 1, ("c", "a"): 5, ("c", "b"): 6}
    assert_right_or_refused(lambda: workbook(tmp_path, rows), expected, "formula", tmp_path)


def test_xlsx_merged_source(tmp_path):
    """A merged cell holds for each of its rows."""
    matrix = workbook(tmp_path, [["from", "to", "km"], ["a", "b", 2], [None, "c", 7], ["b", "c", 4]], "A2:A3")
    assert arcs(matrix) == {("a", "b"): 2, ("a", "c"): 7, ("b", "c"): 4}


def test_xlsx_merged_weights_in_an_adjacency_table(tmp_path):
    """The weight holds for both columns, or the error says they are merged."""
    rows = [[None, "a", "b", "c"], ["a", None, 2, None], ["b", 3, None, 1], ["c", 5, 6, None]]
    expected = {("a", "b"): 2, ("a", "c"): 2, ("b", "a"): 3, ("b", "c"): 1, ("c", "a"): 5, ("c", "b"): 6}
    assert_right_or_refused(lambda: workbook(tmp_path, rows, "C2:D2"), expected, "merged", tmp_path)


def test_xlsx_error_cell_is_not_a_node(tmp_path):
    """It is an InputError that shows the cell."""
    with pytest.raises(sd.InputError, match="#N/A"):
        workbook(tmp_path, [["from", "to", "km"], ["a", "#N/A", 2], ["#N/A", "c", 3]])


# NetworkX edge views


def test_from_edges_of_an_edge_view():
    """Pairs weigh 1, as they do in a list."""
    assert arcs(S.from_edges(nx.DiGraph([("a", "b"), ("b", "c")]).edges())) == {("a", "b"): 1, ("b", "c"): 1}


def test_from_edges_of_an_edge_view_with_data():
    """The weight is taken from each dict."""
    assert arcs(S.from_edges(digraph().edges(data=True))) == arcs(S.matrix(digraph()))


# Numbers and labels


def test_thousands_point_beside_a_decimal_comma_in_one_column(tmp_path):
    """1.200 is 1200."""
    assert arcs(read(tmp_path, "e.csv", "from;to;km\na;b;1.200\nb;c;2,25\n")) == {("a", "b"): 1200, ("b", "c"): 2.25}


def test_thousands_point_with_the_decimal_comma_in_another_column(tmp_path):
    """1.200 is 1200, or the error asks for decimal=."""
    text = "from;to;km;toll\na;b;1.200;2,25\nb;c;950;3,5\n"
    expected = {("a", "b"): 1200, ("b", "c"): 950}
    assert_right_or_refused(lambda: read(tmp_path, "e.csv", text, weight="km"), expected, "decimal", tmp_path)


def test_composed_and_decomposed_spellings_of_a_label(tmp_path):
    """They are one node, or there is a warning."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        matrix = read(tmp_path, "e.csv", "from,to,km\nmill,caf\u00e9,1\ncafe\u0301,quay,2\n")
    assert matrix.shape == (3, 3) or any(issubclass(w.category, sd.SemiringWarning) for w in caught)
