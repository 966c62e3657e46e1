from random import Random

from load_tests.rig.waiting import wait_for
from tests.support.browser import cells_of, opened

HOSTILE_NAME = '<img src=x onerror="alert(1)">'
PRIVATE = {"player": "secret-player", "data": "secret-data"}
POOLS = {
    HOSTILE_NAME: {"timer_scale": 1e6, "penalty": 30},
    "guarded": {"policy": "guarded"},
    "rides": {"space": {"kind": "geo"}, "sides": {"rider": {}, "<b>": {}}, "penalty": 1e6},
    "squads": {"team_size": 5},
    "hosted": {"policy": "immediate", "penalty": 1e6, "choices": {"<b>": {}}},
    "seated": {"teams": 1, "roles": {HOSTILE_NAME: 1, "damage": 3}, "backfill": True}
    | {"min_players": 2, "empty_seat_penalty": 1, "penalty": 1e6, "max_wait": 1e6}
    | {"policy": "window", "short_after": 0, "short_every": 0, "role_start": 9, "max_distance": 1},
}


def fill(deployment):
    random = Random(1)
    places = [7, 7, *(random.uniform(0, 900) for _ in range(8))]
    for pool in HOSTILE_NAME, "guarded":
        deployment.send(
            *({"id": f"secret-{n}", "pool": pool, "location": p} for n, p in enumerate(places)),
            {"id": "secret-far", "pool": pool, "location": 1e9} | PRIVATE,
        )
    rider = {"pool": "rides", "side": "rider", "location": {"lat": 52.51234, "lon": 13.4}}
    party = [{"player": f"secret-{n}", "location": 1500 + n} for n in range(3)]
    deployment.send(
        rider | PRIVATE | {"id": "secret-rider"},
        {"id": "secret-party", "pool": "squads", "party": party},
    )
    hosts = [HOSTILE_NAME] * 7 + ["others"] * 4 + ["W" * 256] * 2 + [f"code-{n}" for n in range(7)]
    deployment.send(
        *(
            {"id": f"secret-{n}-{ping}", "pool": "hosted", "location": 0}
            | {"choices": {"<b>": {host: ping}}}
            for n, host in enumerate(hosts)
            for ping in (18, 45)
        )
    )
    game = {"type": "backfill", "id": "secret-b", "game": "secret-game"}
    seated = [
        game | {"roster": [{"player": "secret-0", "location": 900, "role": "damage"}]},
        {"id": "secret-1", "location": 0, "roles": HOSTILE_NAME},
        {"id": "secret-2", "location": 0, "roles": {HOSTILE_NAME: 0, "damage": 2}},
        {"id": "secret-3", "location": 500, "roles": "damage"},
    ]
    deployment.send(*(each | {"pool": "seated"} for each in seated))


def test_the_page_draws_every_kind_of_queue_and_gives_nobody_away(deployment):
    instance = deployment.configure(POOLS | {f"spare-{n}": {} for n in range(44)}).run()
    fill(deployment)

    with opened(f"http://{instance.address}/") as page:
        section = page.locator("section")
        waiting = section.locator("[data-column=players] dd")

        def choose(name):
            page.locator("#overview").get_by_role("link", name=name, exact=True).click()
            section.locator(".name", has_text=name).wait_for()

        def count(selector, wanted):
            wait_for(lambda: page.locator(selector).count() == wanted, f"{wanted} of {selector}")

        choose(HOSTILE_NAME)
        waiting.filter(has_text="9").wait_for()
        assert page.locator("#overview tbody tr").count() == 50
        assert section.locator(".name").inner_text() == HOSTILE_NAME
        count(".picture .request", 9)

        page.click("[data-view=algorithm]")
        section.locator(".stilt").first.wait_for(state="attached")
        assert section.locator(".stilt").count() >= 9
        assert section.locator("rect.timer").count() >= 5
        areas = ".charts > :first-child .series"
        count(areas, 3)
        choose("hosted")
        count(areas, 4)
        section.get_by_text("20 matches lately").wait_for()
        rows = cells_of(section.locator(".choices tr"))
        assert rows[:2] + rows[-1:] == [[HOSTILE_NAME, "35%"], ["others", "20%"], ["others", "10%"]]
        assert cells_of(section.locator(".choices .others")) == rows[-1:]
        assert "median of 18; 95% within 45" in section.locator(".numbers").inner_text()
        assert page.locator("img, b").count() == 0
        choose("seated")
        count(areas, 5)
        section.get_by_text("1 of 1 new match started short, with 2 empty seats").wait_for()
        section.get_by_text("1 game is asking for players now.").wait_for()
        waiting.filter(has_text="1").wait_for()
        rows = cells_of(section.locator(".roles tbody tr"))
        shown = [(name, waiting, fallback) for name, waiting, _, _, fallback in rows]
        assert shown == [(HOSTILE_NAME, "0", "0%0 of 1"), ("damage", "1", "100%1 of 1")]
        assert page.locator("img, b").count() == 0
        choose("guarded")
        assert (
            section.locator(".choices > *, :is(.roles, .starts, .backfills):visible").count() == 0
        )
        count(".picture svg", 2)

        page.click("[data-view=queue]")
        page.set_viewport_size({"width": 360, "height": 700})
        choose("rides")
        section.locator(".cohorts tr", has_text="rider").get_by_text("1", exact=True).wait_for()
        assert "latitude" in section.locator(".picture").text_content()
        assert page.locator("img, b").count() == 0
        choose("hosted")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        choose("seated")
        count(".picture .request", 1)
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        choose("squads")
        count(".picture .request", 3)
        assert waiting.inner_text() == "3\nin 1 request"
        for width in 1280, 900, 360:
            page.set_viewport_size({"width": width, "height": 700})
            table, card = (each.bounding_box() for each in (section.locator(".cohorts"), section))
            assert table["x"] + table["width"] <= card["x"] + card["width"]
        cleared = page.locator("#overview th[data-column=cleared]").bounding_box()
        assert cleared["x"] + cleared["width"] <= 360
        assert page.evaluate("document.documentElement.scrollWidth") == 360

        page.fill("#filter", "spare-43")
        section.locator(".name", has_text="spare-43").wait_for()
        assert page.inner_text("#more") == "1 of 50 pools"
        assert page.locator("#overview").is_hidden() and "squads" not in page.url

    for pool in "guarded", "rides", "squads", "hosted", "seated", "":
        figures = instance.get(f"/live?view=algorithm&pool={pool}")[1]
        assert "secret" not in figures and "52.512" not in figures
