import json
import lzma
import tracemalloc
from random import Random

import pyarrow
import pyarrow.parquet
import pytest

from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.config.space_settings import FiniteSettings
from streaming_matcher.errors import ConfigError
from streaming_matcher.library import Matcher
from streaming_matcher.spaces.base import BadLocation

MATRIX = ",a,b,ü\na,9,1,30\nb,2,0,2.5\nü,30,2.5,0\n"
EDGES = "source,target,weight\na,b,1.5\nb,ü,2.5\n"
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph edgedefault="undirected">
<node id="0"><data key="l">a</data></node><node id="1"><data key="l">b</data></node>
<node id="2"><data key="l">ü</data></node><edge source="0" target="1"/>
<edge source="1" target="2"><data key="w">3</data></edge></graph></graphml>"""


def load(tmp_path, kind, content, **keys):
    path = tmp_path / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    builder = SpaceBuilder()
    space = builder.build(FiniteSettings(kind=kind, file=path, seconds_per_unit=10, **keys))
    return space, "\n".join(builder.notes[path])


def build(tmp_path, kind, content, **keys):
    space, notes = load(tmp_path, kind, content, **keys)
    return space.distance(space.parse("a"), space.parse("ü")), notes


@pytest.mark.parametrize(("kind", "text"), [("matrix", MATRIX), ("graph", EDGES)])
@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.partition("\n")[0].upper() + "\n" + text.partition("\n")[2],
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace(",", ";").replace(".", ",").encode("cp1252"),
        lambda text: "Measured in March\n\n" + text.replace(",", "\t") + "\n\n",
    ],
)
def test_spellings(tmp_path, kind, text, save):
    assert build(tmp_path, kind, save(text))[0] == 40


@pytest.mark.parametrize(
    ("declared", "saved"), [("UTF-8", "utf-8"), ("UTF-8", "utf-16"), ("macroman", "macroman")]
)
def test_graphml_goes_by_label_and_counts_a_bare_edge_as_one(tmp_path, declared, saved):
    text = f'<?xml version="1.0" encoding="{declared}"?>\n{GRAPHML}'
    distance, notes = build(tmp_path, "graph", text.encode(saved))
    assert distance == 40
    assert "1 edges have no weight" in notes


def test_repairs_are_reported(tmp_path):
    notes = build(tmp_path, "matrix", MATRIX)[1]
    assert all(word in notes for word in ("diagonal", "averaged", "shorter path"))


@pytest.mark.parametrize(
    ("kind", "content", "message"),
    [
        ("matrix", MATRIX.replace("2.5", "-1"), "line 3: '-1' is not a distance"),
        ("matrix", MATRIX + "b,1,1,1\n", "line 5: the row's name, 'b', is repeated"),
        ("matrix", "a,b,ü\n0,1,2\n1,0,3\n", "not square"),
        ("matrix", ",a,ü\na,0,3 ms\nü,3 km,0\n", "mixes times and lengths"),
        ("matrix", ",a,ü\na,0,3 furlongs\nü,3,0\n", "line 2: '3 furlongs' is not a distance"),
        ("matrix", "from,to,p,q\na,ü,1,2\n", "name one of 'p', 'q' with weight"),
        ("matrix", '{"a": {"ü": 1}', "not valid JSON"),
        ("matrix", '{"a": 1}', "found no distances"),
        ("matrix", '{"p50": {"a": {"ü": 1}}, "p99": {"a": {"ü": 9}}}', "2 tables"),
        ("graph", "site,a,ü\na,0,4\nü,4,0\n", 'kind = "matrix"'),
        ("graph", "a b 1\nb c far\nc d 1\nd e 1\n", "line 2: 'far' is not a distance"),
        ("graph", MATRIX, 'kind = "matrix"'),
        ("matrix", "", "empty"),
        ("matrix", "0,1,2\n1,0,3\n2,3,0\n", "same names as the first column"),
        ("graph", "source,target,weight\na,ü,inf\n", "no two of its points"),
        ("graph", EDGES.replace("1.5", "far"), "line 2: 'far' is not a distance"),
        ("graph", GRAPHML[:-20], "not valid GraphML"),
        ("graph", "source,target\n" + "".join(f"0,{n}\n" for n in range(10_001)), "1 to 10000"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_says_why(tmp_path, kind, content, message):
    with pytest.raises(ConfigError, match=message):
        build(tmp_path, kind, content)


NESTED = {"a": {"a": 1, "b": 1.5, "ü": None}, "b": {"a": 1.5, "ü": 2.5}}
RECORDS = [{"src": "a", "dst": "b", "rtt": 1.5}, {"src": "b", "dst": "ü", "rtt": "2.5"}]
SQUARES = {
    "upper, zeros below": (",a,b,ü\na,0,1.5,4\nb,0,0,2.5\nü,0,0,0\n", "one triangle"),
    "lower, zeros above": (",a,b,ü\na,0,0,0\nb,1.5,0,0\nü,,2.5,0\n", "one triangle"),
    "lower, ragged": (",a,b,ü\na,0\nb,1.5,0\nü,4,2.5,0\n", "one direction"),
    "upper, ragged": (",a,b,ü\na,0,1.5,4\nb,0,2.5\nü,0\n", "upper triangle"),
    "upper, no diagonal": (",a,b,ü\na,1.5,4\nb,2.5\nü\n", "upper triangle"),
    "R's dist": (",a,b\nb,1.5,\nü,4,2.5\n", "a row and no column"),
    "R's table": ('"a" "b" "ü"\n"a" 0 1.5 NA\n"b" 1.5 0 2.5\n"ü" NA 2.5 0\n', "shortest path"),
    "no row names": ("a,b,ü\n0,1.5,\n1.5,0,2.5\n,2.5,0\n", "order of the columns"),
    "numbered rows": (",a,b,ü\n0,0,1.5,4\n1,1.5,0,2.5\n2,4,2.5,0\n", "order of the columns"),
    "not square": ("Source,a,b\nü,4,2.5\na,,1.5\n", "a column and no row"),
    "units": (",a,b,ü\na,—,1.5ms,–\nb,1.5 ms,<1ms,2.5 MS\nü,N/A,\\N,--\n", "the unit is ms"),
    "Go's durations": (",a,b,ü\na,0s,1500µs,1s\nb,1.5ms,0s,2.5ms\n", "the unit is ms for all"),
    "Markdown": ("| | a | ü |\n|---|---|---|\n| a | - | 4 |\n| ü | 4 | - |\n", "2 points"),
    "melted": ("p,q,value\na,b,1.5\na,ü,\nb,a,1.5\nb,ü,2.5\n", "3 points"),
    "stacked": (",level_0,level_1,0\n0,a,b,1.5\n1,b,ü,2.5\n", "3 points"),
    "rows in JSON": (
        '[{"a": 0, "ü": 4, "index": "a"}, {"a": 4, "ü": 0, "index": "ü"}]',
        "2 points",
    ),
    "long, both ways": ("from,to,ms\na,ü,3\nü,a,5\na,a,1\n", "averaged"),
    "long, repeated": ("from,to,ms\na,ü,3\na,ü,5\na,ü,NULL\n", "more than once"),
    "long, a triangle": ("Var1,Var2,value\na,ü,4\nü,a,0\n", "one triangle"),
}
LISTS = {
    "another name": ("source,target,latency_ms\na,b,1.5\nb,ü,2.5\n", "'latency_ms'"),
    "an unknown name": ("source,target,w\na,b,1.5\nb,ü,2.5\n", "taken from 'w'"),
    "an index": (",From Region,To Region,RTT (ms)\n0,a,b,1.5\n1,b,ü,2.5\n", "'RTT (ms)'"),
    "a choice": ("src,dst,min_ms,avg_ms\na,ü,1,4\n", "from 'avg_ms', not 'min_ms'"),
    "dashes": ("from,to,ms\na,b,1.5\nb,ü,2.5 ms\na,ü,–\n", "'ms'"),
    "unknown ends": ("here,there,km\na,b,1.5\nb,ü,2.5\n", "taken as source and target"),
    "no header": ("# roads\na b 1.5\nb ü 2.5\n", "no header"),
    "psql": (" src | dst | ms\n-----+-----+---\n a   | ü   | 4\n(1 row)\n", "'ms'"),
    "nested": (json.dumps(NESTED), "3 points"),
    "wrapped": (json.dumps({"meta": {"unit": "ms"}, "data": NESTED}, indent=1), "3 points"),
    "after a comment": ("// in ms\n" + json.dumps(NESTED, indent=1), "3 points"),
    "a title": ("Round trips from each site, measured to all others\n" + EDGES, "3 points"),
    "with NaN": (json.dumps(NESTED).replace("null", "NaN"), "3 points"),
    "nested objects": ('{"a": {"ü": {"avg": 4, "max": 9}}, "ü": {}}', "'avg'"),
    "split": ('{"columns":["a","ü"],"index":["a","ü"],"data":[[0,4],[4,0]]}', "2 points"),
    "records": (json.dumps(RECORDS), "'rtt'"),
    "lines": ("\n".join(map(json.dumps, RECORDS)), "'rtt'"),
    "node-link": (json.dumps({"nodes": [{"id": "a"}], "graph": {}, "links": RECORDS}), "'rtt'"),
    "xz": (lzma.compress(EDGES.encode()), "'weight'"),
}


@pytest.mark.parametrize(
    ("kind", "form"), [*(("matrix", f) for f in SQUARES | LISTS), *(("graph", f) for f in LISTS)]
)
def test_published_forms_are_read_and_the_notes_say_how(tmp_path, kind, form):
    content, note = (SQUARES | LISTS)[form]
    distance, notes = build(tmp_path, kind, content)
    assert distance == 40
    assert note in notes


def test_parquet(tmp_path):
    table = pyarrow.table({"from": ["a", "b"], "to": ["b", "ü"], "ms": [1.5, 2.5]})
    pyarrow.parquet.write_table(table, tmp_path / "pairs")
    assert build(tmp_path, "matrix", (tmp_path / "pairs").read_bytes())[0] == 40


def test_a_zero_in_a_full_matrix_is_a_distance(tmp_path):
    distance, notes = build(tmp_path, "matrix", ",a,b,ü\na,0,5,0\nb,5,0,5\nü,0,5,0\n")
    assert distance == 0 and "1 pairs are at distance zero" in notes


def test_the_weight_key_wins_over_any_guess(tmp_path):
    edges = "source,target,weight,Toll\na,b,1,3\nb,ü,1,4\n"
    assert build(tmp_path, "graph", edges, weight="toll")[0] == 70
    assert build(tmp_path, "graph", EDGES, weight=False)[0] == 20
    with pytest.raises(ConfigError, match=r"no 'fare'.*'weight', 'Toll'"):
        build(tmp_path, "graph", edges, weight="fare")


@pytest.mark.parametrize(("name", "distance"), [("length", 40), ("LinkSpeedRaw", 20), ("key", 20)])
def test_only_an_attribute_that_can_be_a_length_is_taken(tmp_path, name, distance):
    assert build(tmp_path, "graph", GRAPHML.replace('"weight"', f'"{name}"'))[0] == distance


def test_islands_are_left_out_with_a_warning(tmp_path, caplog):
    space, notes = load(tmp_path, "graph", EDGES.replace("weight\n", "weight\nx,y,1\n"))
    assert space.distance(space.parse("a"), space.parse("ü")) == 40
    assert "2 point(s), such as 'x'" in notes and "'x'" in caplog.text
    with pytest.raises(BadLocation, match="no path"):
        space.parse("y")


@pytest.mark.parametrize("attribute", ["label", "name"])
def test_a_repeated_label_costs_only_its_own_nodes_their_name(tmp_path, attribute):
    twin = '<node id="3"><data key="l">b</data></node><edge source="1" target="3"/></graph>'
    text = GRAPHML.replace("</graph>", twin).replace('"label"', f'"{attribute}"')
    space, notes = load(tmp_path, "graph", text)
    assert space.parse("a") == space.parse(0) and "repeated, such as 'b'" in notes
    assert space.distance(space.parse("ü"), space.parse("3")) == 40
    with pytest.raises(BadLocation):
        space.parse("b")


def test_a_label_that_is_another_nodes_id_keeps_its_meaning(tmp_path):
    space, _ = load(tmp_path, "graph", GRAPHML.replace(">a<", ">2<"))
    assert space.distance(space.parse("2"), space.parse("ü")) == 40


def test_pools_share_one_table_and_no_copy_of_it_is_made(tmp_path):
    count, path = 1500, tmp_path / "ring.csv"
    path.write_text("source,target\n" + "".join(f"{n},{(n + 1) % count}\n" for n in range(count)))
    build(tmp_path, "graph", EDGES)  # so that imports are not measured
    builder = SpaceBuilder()
    tracemalloc.start()
    spaces = [
        builder.build(FiniteSettings(kind="graph", file=path, **keys))
        for keys in ({}, {"max_difference": 3}, {"seconds_per_unit": 2})
    ]
    spaces[2].tree(Random(1), 1.0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert spaces[0] is spaces[1] and spaces[2].distance(0, 5) == 10
    assert peak < 1.5 * 8 * count**2


@pytest.mark.parametrize(
    ("space", "message"),
    [
        ({"kind": "product", "parts": {"elo": {"kind": "line"}}}, "parts.elo"),
        ({"kind": "euclidean", "dimensions": 2, "seconds_per_unit": [1, 2]}, "needs one unit"),
    ],
)
def test_max_difference_needs_a_unit(space, message):
    with pytest.raises(ConfigError, match=message):
        Matcher({"pools": {"p": {"space": space | {"max_difference": 5}, "penalty": 9}}})
