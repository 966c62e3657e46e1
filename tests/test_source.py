"""What the engine's source promises about itself."""

import ast
import re

import pytest

from tests.support.machine import ROOT

PACKAGE = ROOT / "streaming_matcher"
ENGINE = ["model", "policies", "pools", "rules", "spaces", "timers"]
SOURCES = re.compile("tuned|flat|by judgement|derived|measured", re.IGNORECASE)
NOT_A_MATTER_OF_CHOICE = {"LOW", "HIGH", "BOTH", "EARTH_RADIUS_KM", "FIELD", "MATCHED_ELSEWHERE"}


def modules(*folders):
    for path in (path for folder in folders for path in sorted((PACKAGE / folder).rglob("*.py"))):
        yield path.name, path.read_text("utf-8").splitlines(), ast.parse(path.read_bytes())


def comment_on(node, lines):
    first = node.lineno - 1
    while lines[first - 1].startswith("#"):
        first -= 1
    return " ".join(line.partition("#")[2].strip() for line in lines[first : node.lineno])


@pytest.mark.parametrize("folder", ENGINE)
def test_each_constant_says_where_its_number_came_from(folder):
    silent = [
        (name, lines[node.lineno - 1])
        for name, lines, tree in modules(folder)
        for node in tree.body
        if isinstance(node, ast.Assign | ast.AnnAssign) and isinstance(node.value, ast.Constant)
        if re.match(r"\w+", lines[node.lineno - 1])[0] not in NOT_A_MATTER_OF_CHOICE
        if not SOURCES.search(comment_on(node, lines))
    ]
    assert silent == []


def test_only_the_dispatch_asks_for_the_class_of_a_message_a_policy_or_a_pool():
    kinds = {"Request", "Cancel", "Enquiry", "Reference"} | {
        node.name
        for _, _, tree in modules("policies")
        for node in tree.body
        if isinstance(node, ast.ClassDef)
    }
    kinds -= {"Fork", "Leaf", "Real", "Copy"}  # the two kinds of a vertex, and of a path's end
    asking = {
        name
        for name, _, tree in modules(".")
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "cast")
        if (kinds | {"Pool"}).intersection(re.findall(r"\w+", ast.unparse(node)))
    }
    assert asking == {"dispatch.py"}
