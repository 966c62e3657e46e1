from random import Random

from tests.support.browser import opened

HOSTILE_NAME = '<img src=x onerror="alert(1)">'


def test_the_page_draws_the_queue_and_gives_nobody_away(deployment):
    pools = {HOSTILE_NAME: {"timer_scale": 1e6, "penalty": 30}, "learning": {"policy": "adaptive"}}
    instance = deployment.configure(pools | {f"spare-{n}": {} for n in range(8)}).run()
    random = Random(1)
    private = {"player": "secret-player", "data": "secret-data"}
    for pool in pools:
        places = [7, 7, *(random.uniform(0, 900) for _ in range(8)), 1e9]
        requests = [
            {"id": f"secret-{n}", "pool": pool, "location": p} for n, p in enumerate(places)
        ]
        deployment.send(*requests[:-1], requests[-1] | private)

    with opened(f"http://{instance.address}/") as page:
        walker, adaptive = page.locator("section").nth(0), page.locator("section").nth(1)
        walker.locator(".waiting", has_text="9").wait_for()
        adaptive.locator(".picture .request").first.wait_for()
        page.click("#pause")
        assert walker.locator(".name").inner_text() == HOSTILE_NAME
        assert page.locator("img").count() == 0
        assert walker.locator(".picture .request").count() == 9
        assert walker.locator(".stilt").count() >= 9
        assert walker.locator("rect.timer").count() >= 5
        assert walker.locator(".charts polygon").count() == 3
        assert page.inner_text("#more") == "6 of 10 pools"
        assert "secret" not in page.content() + instance.get("/live")[1]

        page.click("#pause")
        page.fill("#filter", "spare-7")
        page.locator("section:only-child", has_text="spare-7").wait_for()
