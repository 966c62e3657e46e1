"""GraphML, as a table of pairs."""

import re
import warnings
from collections import Counter
from io import BytesIO
from typing import Any
from xml.etree.ElementTree import ParseError

from streaming_matcher.errors import ConfigError, quoted
from streaming_matcher.files.distances.measurements import Notes, check_count
from streaming_matcher.files.distances.records import table_of
from streaming_matcher.files.tables import Table, column_key
from streaming_matcher.files.text import TextFile, tidy
from streaming_matcher.files.unpacking import Packed


def is_graphml(file: Packed) -> bool:
    return b"<graphml" in file.start(100_000).replace(b"\0", b"")


def read_graphml(file: Packed, notes: Notes) -> tuple[Table, list[str], dict[str, str]]:
    """The edges and the nodes, by id, and the id for each name that a request may use."""
    graph = _parse(file)
    check_count(len(graph), file.path)
    defaults = graph.graph.get("edge_default", {})
    edges = [
        defaults | attributes | {"source": source, "target": target}
        for source, target, attributes in graph.edges(data=True)
    ]
    header = list(dict.fromkeys(["source", "target", *(key for edge in edges for key in edge)]))
    ids = [tidy(node) for node in graph]
    labels = [_label(attributes) for _, attributes in graph.nodes(data=True)]
    return table_of(lambda: edges, file.path, header), ids, _names(ids, labels, notes)


def _parse(file: Packed) -> Any:
    import networkx  # slow to import

    # An editor that saves as UTF-16 leaves the declaration as it was, so only others are believed.
    declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", file.start(200), re.I)
    content = TextFile(file, declared[1].decode() if declared else None).whole()
    body = re.sub(rb"\A\s*<\?xml[^>]*>", b"", content)
    try:
        with warnings.catch_warnings(action="ignore"):  # of ports and untyped keys
            return networkx.read_graphml(BytesIO(body), force_multigraph=True)
    except (
        ParseError,
        networkx.NetworkXError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RecursionError,
    ) as error:
        raise ConfigError(f"{file.path} is not valid GraphML: {error!s:.200}") from None


def _label(attributes: dict[str, object]) -> tuple[str, str]:
    """Its `label`, and its `name`, which is where igraph puts it."""
    found = {column_key(key): tidy(str(value)) for key, value in attributes.items()}
    return found.get("label", ""), found.get("name", "")


def _names(ids: list[str], spellings: list[tuple[str, str]], notes: Notes) -> dict[str, str]:
    has_labels = any(label for label, _ in spellings)
    labels = [label if has_labels else name for label, name in spellings]
    counts = Counter(labels)
    by_id = {id: id for id in ids}
    by_label = {a: id for a, id in zip(labels, ids, strict=True) if a and counts[a] == 1}
    if has_labels and len(by_label) == len(ids):
        if any(by_id.get(label, id) != id for label, id in by_label.items()):
            notes.add("nodes go by their label only, as some labels are other nodes' ids")
            return by_label
        notes.add("nodes go by their label, or their id")
        return by_label | by_id
    notes.add("nodes go by their id" + (", or by a label that only one has" if by_label else ""))
    if repeated := [label for label, count in counts.items() if label and count > 1]:
        notes.add(f"{len(repeated)} label(s) are repeated, such as {quoted(repeated[0])}")
    return by_label | by_id
