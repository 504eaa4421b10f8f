"""Files as people really save them."""

import gzip
import io
from math import inf

import networkx as nx
import openpyxl
import pytest

import semiring_dsl as sd

CLEAN = "source,target,weight\nNA,007,1.5\n007,Zürich,2\nZürich,NA,inf\n"
EDGES = [("NA", "007", 1.5), ("007", "Zürich", 2)]
FORMS = {
    "clean": CLEAN.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "separator hint": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "title": ("Roads, as surveyed\n\n" + CLEAN).encode(),
    "padded title": ("Roads,,\n,,\n" + CLEAN).encode(),
    "comments": ("# exported\n" + CLEAN + "# the end\n").encode(),
    "blank rows": CLEAN.replace("\n", "\n\n").encode(),
    "stray spaces": CLEAN.replace(",", " , ").encode(),
    "spaces only": CLEAN.replace(",", "   ").encode(),
    "upper case": CLEAN.replace("source,target,weight", "SOURCE,Target, Weight").encode(),
    "no header": CLEAN.partition("\n")[2].encode(),
    "infinity sign": CLEAN.replace("inf", "∞").encode(),
    "trailing commas": CLEAN.replace("\n", ",\n").encode(),
    "index column": ",source,target,weight\n0,NA,007,1.5\n1,007,Zürich,2\n".encode(),
    "other order": "weight,to,from\n1.5,007,NA\n2,Zürich,007\n".encode(),
    "adjacency": ",NA,007,Zürich\nNA,,1.5,\n007,-,,2\nZürich,inf,,\n".encode(),
    "gzip": gzip.compress(CLEAN.encode()),
}


def read(content, algebra=sd.min_plus, **options):
    return sd.read(io.BytesIO(content.encode() if isinstance(content, str) else content), algebra, **options)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


@pytest.mark.parametrize("form", FORMS)
def test_a_re_saved_file_reads_like_the_clean_one(form, tmp_path):
    (tmp_path / "roads.csv").write_bytes(FORMS[form])
    assert list(sd.read(tmp_path / "roads.csv", sd.min_plus).edges()) == EDGES


def test_workbooks():
    table = [["Roads"], [], ["From", "To", "Km"], *EDGES]
    assert list(read(workbook(notes=[["Read me"]], roads=table)).edges()) == EDGES
    with pytest.raises(sd.InputError, match="sheet= must say"):
        read(workbook(old=table, new=table[:-1]))
    assert list(read(workbook(old=table, new=table[:-1]), sheet="new").edges()) == EDGES[:1]


def test_graphml():
    graph, file = nx.MultiDiGraph(), io.BytesIO()
    graph.add_weighted_edges_from([(u, v, float(w)) for u, v, w in EDGES] + [("NA", "007", 9.0)], "km")
    nx.write_graphml(graph, file)
    assert list(read(gzip.compress(file.getvalue()), weight="km").edges()) == EDGES


def test_ids_that_are_integers_stay_integers():
    assert read("10 2 1\n2 3 4\n").nodes == [2, 3, 10]
    assert read("1,2.0,5\n2,3.0,5\n").nodes == [1, 2, 3]
    assert read("c roads\np sp 3 1\na 1 2 5\n").nodes == [1, 2, 3]


def test_several_columns_make_a_record():
    text = "to,gain,from,cap,name\nb,0.5,a,10,x\n"
    assert read(text, sd.max_min_gain, weight={"capacity": "CAP"})["a", "b"] == (10, 0.5)
    assert read(text, sd.pareto(x=sd.max_min, y=sd.max_times), weight=["cap", "gain"])["a", "b"] == ((10, 0.5),)
    assert read(text, weight="cap", directed=False)["b", "a"] == 10


def test_options_settle_doubts():
    assert read('a,b,"1,234"\n', decimal=".")["a", "b"] == 1234
    assert read("x,y\na,b\n", header=False).nodes == ["x", "y", "a", "b"]
    assert read("a,Київ,1\n".encode("cp1251"), encoding="cp1251").nodes == ["a", "Київ"]
    assert read(",a,b\na,0,0\nb,2,0\n", absent=0)["a", "b"] == inf


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("from,to,km\na,b,1\nb,c,\n", "line 3.*empty cell"),
        ("from,to,km\na,b,1\nb,c,far\n", "line 3.*'far'"),
        ("from,to,km\na,b,1\nb,c,nan\n", "line 3"),
        ("from,to,km\na,b,1\n,c,2\n", "line 3.*needs a source"),
        ("from,to,km\na,b,1\nb,c,2,5\n", "line 3 has 4 cells"),
        ("from,to,km\na,b,-inf\n", r"'a' → 'b' \(line 2\)"),
        ('from,to,km\na,b,"1,234"\n', "line 2.*decimals or thousands"),
        ("from;to;km\na;b;1,5\nb;c;2.5\n", "line 3.*mixes decimal marks"),
        ("from,to,km,toll\na,b,1,2\n", r"weight= must name.*\['km', 'toll'\]"),
        ("x,y\na,b\n", "could be a header or an edge"),
        ("p sp 3 2\na 1 2 5\n", "line 1 promises 2 entries"),
        ("p sp 3 1\na 1 4 5\n", "line 2.*from 1 to 3"),
        ("p sp 99999999999999 1\na 1 2 5\n", "absurd"),
        ("%%MatrixMarket matrix array real general\n900000 900000\n1\n", "absurd"),
        ("<graphml><graph>", "not valid GraphML"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged"),
        ("a,Київ,1\n".encode("cp1251"), "line 1.*encoding="),
        ("Zürich,b,1\n".encode() + b"\xe9,b,2\n", "line 2.*encoding="),
        (",a,b\na,0,1\nb,2,0\nTotal,2,1\n", "got a row or column of 'Total'"),
        (b"PK\x03\x04junk", "not a readable xlsx"),
    ],
)
def test_what_is_doubtful_or_missing_is_refused_with_its_line(content, message):
    with pytest.raises(sd.InputError, match=message):
        read(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(sd.InputError, match=r"absent.csv: path must name a readable file"):
        sd.read(tmp_path / "absent.csv", sd.min_plus)


@pytest.mark.parametrize("rows", [3, 20_000])
@pytest.mark.parametrize(("header", "row"), [("id,from,to,km", "{0},{0},{1},2"), ("from,to,km", "{0},{1},2")])
def test_a_row_of_totals_is_no_edge(rows, header, row):
    lines = [header, *(row.format(i, i + 1) for i in range(rows))]
    with pytest.raises(sd.InputError, match="the last row is headed 'Total'"):
        read("\n".join([*lines, "Total" + ",60" * header.count(",")]))
    assert read("from,to,km\nx,y,1\nsum,x,2")["sum", "x"] == 2
