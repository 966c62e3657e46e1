"""A player who seeks in several pools through a gateway, where no pool runs on its home."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from load_tests.rig.deployment import Deployment
from load_tests.rig.gateway import Gateway, path_of
from streaming_matcher.gateway.index import Index
from streaming_matcher.gateway.notes import Note, Served
from streaming_matcher.service.routes import partition_for
from tests.support.http_calls import Poll

pytestmark = pytest.mark.xdist_group("gateway-groups")

# Only equal ratings meet, and they meet at once.
EXACT = {"policy": "immediate", "penalty": 1e6, "max_distance": 0.01}
GROUP, SOUGHT, PARTITIONS = "games", ("bullet", "blitz", "rapid"), 4


@pytest.fixture(scope="module")
def gateway(local_broker, tmp_path_factory):
    homes = [partition_for(name.encode(), PARTITIONS) for name in (GROUP, *SOUGHT)]
    assert len(set(homes)) == len(homes)
    pools = {name: EXACT | {"group": GROUP} for name in SOUGHT} | {"alone": EXACT}
    with Deployment(local_broker.address, tmp_path_factory.mktemp("groups")) as deployment:
        deployment.configure(pools, partitions=PARTITIONS)
        service, gateway = deployment.start(), deployment.start(Gateway)
        service.wait_until_ready()
        yield gateway.wait_until_ready()
        assert not any("Traceback" in each.log() for each in deployment.instances)


def result(answer):
    return answer["outcome"].get("reason", "match")


def test_one_pool_matches_and_the_held_polls_and_a_late_put_are_told(gateway):
    ada = {"player": "ada", "location": 1, "search": "s"}
    for pool in ("bullet", "blitz"):
        assert gateway.put(pool, "a", ada)[:2] == (
            202,
            {"state": "waiting", "pool": pool, "id": "a"},
        )
    paths = path_of("bullet", "a", wait=60), path_of("bullet", "ada", "players", wait=60)
    polls = [Poll(gateway, path) for path in paths]
    assert result(gateway.put("blitz", "partner", {"location": 1}, wait=60).json) == "match"
    answers = [poll.reply()[1] for poll in polls]
    answers += [gateway.put("rapid", "a", ada, wait=60).json, gateway.player("rapid", "ada").json]
    answers += [gateway.put("bullet", "a", ada).json, gateway.delete("bullet", "a").json]
    for answer in answers:
        assert (answer["id"], result(answer)) == ("a", "matched_elsewhere")
        assert answer["outcome"]["requests"][0]["search"] == "s"


def test_puts_that_race_get_one_match_and_are_never_404(gateway):
    def seek(pool, name, body):
        assert gateway.put(pool, f"{name}-partner", {"location": body["location"]}).status == 202
        assert gateway.put(pool, name, body).status == 202
        assert gateway.read(pool, name).status == 200
        return result(gateway.read(pool, name, wait=60).json)

    with ThreadPoolExecutor(len(SOUGHT)) as threads:
        for number in range(100, 110):
            body = {"player": number, "location": number, "search": "same-for-all"}
            results = [threads.submit(seek, pool, f"r{number}", body) for pool in SOUGHT]
            assert sorted(r.result() for r in results) == ["match", *["matched_elsewhere"] * 2]


def test_a_late_put_hides_no_newer_request_of_its_player(gateway):
    def put(pool, id, search, wait=None):
        return gateway.put(pool, id, {"player": "bo", "location": 2, "search": search}, wait).json

    def match(pool, id):
        assert result(gateway.put(pool, f"{id}-partner", {"location": 2}, wait=60).json) == "match"

    def latest():
        answer = gateway.player("rapid", "bo").json
        return answer["id"], answer["state"]

    put("blitz", "first", search=1)
    match("blitz", "first")
    put("rapid", "second", search=2)
    assert result(put("rapid", "late", search=1, wait=60)) == "matched_elsewhere"
    assert latest() == ("second", "waiting")
    match("rapid", "second")
    for id in ("later", "later-still"):
        assert result(put("rapid", id, search=1, wait=60)) == "matched_elsewhere"
        assert latest() == ("second", "finished")

    put("blitz", "third", search=3)
    match("blitz", "third")
    for id, search in (("third", 3), ("latest", 1)):
        assert result(put("rapid", id, search, wait=60)) == "matched_elsewhere"
        assert latest() == ("third", "finished")


def test_a_gateway_that_reads_the_match_last_says_the_same():
    index = Index()
    index.set_windows(dict.fromkeys(SOUGHT, 600))
    index.set_groups(dict.fromkeys(SOUGHT, GROUP))
    for note in (
        Note("match", 2, "rapid", requests=(Served("second", "bo", search="2"),)),
        Note("cancelled", 3, "rapid", "matched_elsewhere", None, (Served("late", "bo", (), "1"),)),
        Note("match", 1, "blitz", requests=(Served("first", "bo", search="1"),)),
    ):
        index.take(note, 0, 0)
    assert index.find("rapid", "bo", is_player=True).id == "second"
    assert index.find("rapid", "late").id == "late"


def test_a_delete_ends_one_request_and_leaves_the_others(gateway):
    for pool in SOUGHT:
        gateway.put(pool, "c", {"player": "cy", "location": 3, "search": "s"})
    for pool in SOUGHT:
        assert gateway.player(pool, "cy").json["state"] == "waiting"
        assert result(gateway.delete(pool, "c", wait=60).json) == "cancel"


def test_a_search_in_a_pool_with_no_group_is_warned_of(gateway):
    [warning] = gateway.put("alone", "d", {"location": 4, "search": "s"}).json["warnings"]
    assert warning.endswith('"search" in a request; it needs a pool that has a group')
