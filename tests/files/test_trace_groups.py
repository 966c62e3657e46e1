"""Every format reads `search` and `group`, but only where a pool has a group."""

import json

import pytest

from tests.support.in_process import cli
from tests.support.machine import RATINGS_TOML, json_lines

GROUPS = ("chess", "NA")
ASK = {"timestamp": 1, "pool": "p", "location": 1}
CANCEL = {"timestamp": 2, "type": "cancel", "player": "ada"}


@pytest.mark.parametrize(
    ("names", "columns"),
    [
        (("search", "group"), {}),
        (("Search", "GROUP"), {}),
        (("seek_id", "lobby"), {"search": "seek_id", "group": "lobby"}),
    ],
)
@pytest.mark.parametrize("name", GROUPS)
def test_a_search_is_a_name_and_a_groups_cancel_gets_no_pool(save, read, names, columns, name):
    search, group = names
    save(ASK | {search: 7.0}, ASK, CANCEL | {group: name}, CANCEL)
    first, second, to_all, to_one = read(None, groups=GROUPS, pool="p", columns=columns)
    assert str(first.pop("search")) == "7" and first == ASK | {"id": "1"}
    assert second == ASK | {"id": "2"}
    assert (to_all, to_one) == (CANCEL | {"group": name}, CANCEL | {"pool": "p"})


def test_a_cancel_by_id_still_gets_its_pool(save, read):
    save(ASK | {"id": "a"}, CANCEL | {"id": "a", "group": "chess"})
    assert read(None, groups=GROUPS, pool="p")[1]["pool"] == "p"


def test_with_no_group_the_columns_are_the_users_own(read):
    rows = "timestamp,type,player,location,search,group\n1,,ada,1,x,y\n2,cancel,ada,,x,y\n"
    assert read(rows, pool="p") == [ASK | {"id": "1", "player": "ada"}, CANCEL | {"pool": "p"}]


def test_a_column_that_holds_another_field_is_not_read_twice(save, read):
    save(ASK | {"group": "ada"})
    assert read(None, groups=GROUPS, columns={"player": "group"}) == [
        ASK | {"id": "1", "player": "ada"}
    ]


def test_a_dumped_key_does_not_narrow_a_groups_cancel(read):
    values = ASK, CANCEL | {"group": "chess"}
    dump = [{"topic": "t", "offset": 0, "key": "p", "payload": json.dumps(v)} for v in values]
    assert read("\n".join(map(json.dumps, dump)), groups=GROUPS)[1] == values[1]


def test_replay_says_where_each_pools_requests_were_matched(tmp_path):
    grouped = RATINGS_TOML + 'policy = "immediate"\ngroup = "chess"\n'
    (config := tmp_path / "a.toml").write_text(grouped + grouped.replace("blitz", "rapid"))
    rows = (
        "timestamp,type,pool,group,player,search,location\n"
        "0,,,,ada,1,0\n1,,,,bo,2,0\n2,,rapid,,ada,1,0\n"
        "3,,,,cy,3,0\n3,,rapid,,cy,3,0\n4,cancel,,chess,cy,,\n"
    )
    said = cli("replay", "-", "-c", config, "--pool", "blitz", input=rows)
    assert [each.get("reason") for each in json_lines(said.stdout)] == [
        *(None, "matched_elsewhere", "cancel", "cancel")
    ]
    assert said.stderr.splitlines()[-2:] == [
        "pool 'blitz' of group 'chess': 2 matched here (67%), 0 matched elsewhere (0%), "
        "1 cancelled (33%)",
        "pool 'rapid' of group 'chess': 0 matched here (0%), 1 matched elsewhere (50%), "
        "1 cancelled (50%)",
    ]
