"""Long work comes in steps, between which other pools run. load_tests/bench times the pauses."""

import asyncio
from itertools import chain

import pytest

from streaming_matcher import turns
from streaming_matcher.config.loading import validate
from streaming_matcher.errors import ConfigError
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.monitoring.prometheus import families
from streaming_matcher.service.distances_apart import ReaderApart
from streaming_matcher.service.reloading import configure
from tests.support.home import Home


def test_other_tasks_run_between_the_turns(monkeypatch):
    monkeypatch.setattr(turns, "TURN", -1)
    order = []

    async def both():
        await asyncio.gather(*(turns.in_turns(map(order.append, name * 3)) for name in "ab"))

    asyncio.run(both())
    assert "".join(order) == "ababab"


def test_a_restore_and_a_reload_take_a_step_for_a_few_ids_or_one_request():
    home = Home(penalty=1e6, max_distance=0.5)
    home.fetch(*({"id": n, "location": 0} for n in range(20_000)))
    assert home.restart() > 20_000 / 2000
    home.fetch(*({"id": f"waits-{n}", "location": n} for n in range(500)))
    assert home.restart() > 500
    home.configure(seed=2)
    assert len(list(home.renewal())) >= 500


def test_a_scrape_comes_in_small_pieces():
    pools = {f"pool-{n}": {"space": {"kind": "line"}} for n in range(300)}
    metrics = Metrics(validate({"pools": pools}).pools, lambda: True)
    pieces = list(chain.from_iterable(families(metrics)))
    assert max(map(len, pieces)) < 5000 < 100_000 < sum(map(len, pieces))


def test_a_reload_reads_a_graph_in_another_process_and_only_if_it_has_changed(tmp_path):
    file, reads = tmp_path / "roads.csv", []
    file.write_text("from,to,seconds\na,b,3\nb,c,4\n")
    pool = {"space": {"kind": "graph", "file": str(file)}}
    first = configure(validate({"pools": {"p": pool}}))

    def reload(**changes):
        def read(*arguments):
            reads.append(arguments[0])
            return ReaderApart().read(*arguments)

        return (
            configure(validate({"pools": {"p": pool | changes}}), first, read)
            .blueprints["p"]
            .format
        )

    assert (reload(seed=2).space.distance(0, 2), reads) == (7, [])
    file.write_text("from,to,seconds\na,b,3\nb,c,5\n")
    assert (reload().space.distance(0, 2), reads) == (8, [file])
    file.write_text("from,to,seconds\na,b,3\nb,c,far\n")
    with pytest.raises(ConfigError, match=r"pools\.p: .*roads\.csv.*far"):
        reload()
    file.write_text(",a,b\n")
    with pytest.raises(ConfigError, match=r"pools\.p: .*roads\.csv"):
        reload()
