import pytest

from streaming_matcher.config.space_builder import SpaceBuilder
from streaming_matcher.config.space_settings import FiniteSettings
from streaming_matcher.errors import ConfigError

MATRIX = ",a,b,ü\na,9,1,30\nb,2,0,2.5\nü,30,2.5,0\n"
EDGES = "source,target,weight\na,b,1.5\nb,ü,2.5\n"
GRAPHML = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label" attr.type="string"/>
<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph edgedefault="undirected">
<node id="0"><data key="l">a</data></node><node id="1"><data key="l">b</data></node>
<node id="2"><data key="l">ü</data></node><edge source="0" target="1"/>
<edge source="1" target="2"><data key="w">3</data></edge></graph></graphml>"""


def build(tmp_path, kind, content):
    path = tmp_path / "file"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    builder = SpaceBuilder()
    space = builder.build(FiniteSettings(kind=kind, file=path, seconds_per_unit=10))
    return space.distance(space.parse("a"), space.parse("ü")), "\n".join(builder.notes[path])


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
        ("matrix", MATRIX + "c,1,1,1\n", "not square"),
        ("matrix", "", "empty"),
        ("matrix", "0,1,2\n1,0,3\n2,3,0\n", "same names as the first column"),
        ("graph", EDGES + "x,y,1\n", "no path leads from 'a' to 'x'"),
        ("graph", EDGES.replace("1.5", "inf"), "line 2: 'inf' is not a weight"),
        ("graph", GRAPHML[:-20], "not valid GraphML"),
        ("graph", "source,target\n" + "".join(f"0,{n}\n" for n in range(10_001)), "1 to 10000"),
    ],
    ids=range(8),
)
def test_a_bad_file_says_why(tmp_path, kind, content, message):
    with pytest.raises(ConfigError, match=message):
        build(tmp_path, kind, content)
