"""The manual as it is shown: it is short, its links lead somewhere, and its tables are whole."""

import re
from collections import Counter
from urllib.parse import unquote, urlsplit

import pytest

from tests.support.machine import ROOT
from tests.support.manual import PAGES, text_of

MOST_WORDS = 23_000
ALL_PAGES = [*PAGES, "CONTRIBUTING.md", "CHANGELOG.md"]


def prose(path):
    return re.sub(r"```.*?```", "", path.read_text("utf-8"), flags=re.DOTALL)


def anchors(path):
    """As GitHub makes them, with a number after a heading that is repeated."""
    headings = re.findall(r"^#+ +(.*)", prose(path), re.MULTILINE)
    names = Counter(re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings)
    return {f"{name}-{n}" if n else name for name, count in names.items() for n in range(count)}


def broken_links(page):
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`\n]*`", "", prose(page))):
        parts = urlsplit(link)
        target = page.parent / unquote(parts.path) if parts.path else page
        if parts.scheme:
            continue
        if not target.exists() or (parts.fragment and parts.fragment not in anchors(target)):
            yield link


def ragged_rows(page):
    """GitHub drops the cells that have no heading, and says nothing."""
    for table in re.findall(r"(?:^\|.*\n?)+", prose(page), re.MULTILINE):
        heading, *rows = table.replace(r"\|", "").splitlines()
        yield from (row for row in rows if row.count("|") != heading.count("|"))


@pytest.mark.parametrize("page", ALL_PAGES)
def test_links_resolve(page):
    assert list(broken_links(ROOT / page)) == []


@pytest.mark.parametrize("page", ALL_PAGES)
def test_each_row_of_a_table_has_a_cell_for_each_heading(page):
    assert list(ragged_rows(ROOT / page)) == []


def test_the_manual_stays_short():
    """The reference of commands is generated, and does not count."""
    words = {page: len(text_of(page).split()) for page in PAGES if page != "docs/commands.md"}
    assert sum(words.values()) <= MOST_WORDS, words


def test_the_readme_lists_every_page():
    assert [page for page in ALL_PAGES[1:] if f"]({page}) |" not in text_of("README.md")] == []


def test_a_cell_too_many_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("| a | b |\n| --- | --- |\n| `x \\| y` | |\n| 1 | 2 | 3 |")
    assert list(ragged_rows(page)) == ["| 1 | 2 | 3 |"]


def test_a_missing_file_or_heading_is_noticed(tmp_path):
    page = tmp_path / "a.md"
    page.write_text("## 1. A `key`\n[a](#1-a-key) [b](a.md#gone) [c](b.md) [d](https://x.test/y)")
    assert list(broken_links(page)) == ["a.md#gone", "b.md"]
