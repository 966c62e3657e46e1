"""The live page in Chromium, while the service behind it is broken in one way after another."""

import pytest

from load_tests.rig.deployment import Deployment
from streaming_matcher.local.broker import LocalBroker
from tests.support.browser import cells_of, opened

RIDES = {"sides": {"rider": {}, "driver": {}}, "penalty": 1e6}
RIDER = {"id": "r", "pool": "rides", "side": "rider", "location": 0}


def wait_until_fresh(page, status="ready"):
    page.locator("body:not(.stale) #status", has_text=status).wait_for()
    assert page.locator("#age").is_hidden()


def wait_until_old(page, why):
    """Even at the foot of the page, the figures are grey, and their age is in view."""
    page.evaluate("scrollTo(0, document.body.scrollHeight)")
    age = page.locator("#age", has_text=why)
    age.wait_for()
    assert page.evaluate("scrollY") > 0 and 0 <= age.bounding_box()["y"] < 100
    assert "grayscale" in page.evaluate("getComputedStyle(document.querySelector('main')).filter")
    assert "These figures are" in age.inner_text()


@pytest.mark.slow
def test_old_figures_look_old_and_the_page_recovers(local_deployment):
    instance = local_deployment.configure({"rides": RIDES}, session_timeout=30).run()
    with opened(f"http://{instance.address}/") as page:
        page.set_viewport_size({"width": 800, "height": 400})
        status, waiting = page.locator("#status"), page.locator("section [data-column=players] dd")
        wait_until_fresh(page)

        instance.freeze()
        wait_until_old(page, "The service does not answer.")
        assert status.inner_text() == "no answer from the service" and "no answer" in page.title()
        first = page.inner_text("#age")
        page.locator("#age", has_not_text=first).wait_for()  # the age goes on
        instance.wake()
        wait_until_fresh(page)

        is_losing = [True]  # answers, of which none comes later
        page.route("**/live?*", lambda route: is_losing or route.continue_())
        wait_until_old(page, "The service does not answer.")
        is_losing.clear()
        wait_until_fresh(page)

        page.context.set_offline(True)
        wait_until_old(page, "The service cannot be reached.")
        page.context.set_offline(False)
        wait_until_fresh(page)

        page.click("#pause")
        wait_until_old(page, "You have paused this page.")
        local_deployment.send(RIDER)
        instance.wait_until_waiting(1)
        for _ in range(2):  # the first may have been asked before
            with page.expect_response("**/live?*"):
                pass
        assert waiting.inner_text() == "0"
        instance.kill()
        wait_until_old(page, "The service cannot be reached.")


@pytest.mark.slow
def test_a_stopped_broker_is_named_and_nobody_is_said_to_have_gone(tmp_path):
    with LocalBroker() as kafka, Deployment(kafka.address, tmp_path, 2) as deployment:
        instance = deployment.configure({"rides": RIDES}).run()
        deployment.send(RIDER)
        with opened(f"http://{instance.address}/") as page:
            riders = page.locator(".cohorts tr", has_text="rider").get_by_text("1", exact=True)
            riders.wait_for()
            kafka.kill()
            page.locator("#trouble", has_text="Kafka cannot be reached").wait_for()
            page.locator(".absence", has_text="stalled on Kafka").wait_for()
            assert page.inner_text("#status") == "stalled on Kafka" and riders.is_hidden()
            assert "Another instance" not in page.inner_text("body")
            kafka.start()
            wait_until_fresh(page, "ready")
            riders.wait_for()


def test_trouble_comes_first_among_many_pools(deployment):
    pools = {f"pool-{n:03}": {"penalty": 1, "policy": "immediate"} for n in range(115)}
    pools["pool-114"]["space"] = {"kind": "line", "max_difference": 0.3}
    instance = deployment.configure(pools).run()
    deployment.send(
        *({"id": n, "pool": "pool-114", "location": 1500 + n} for n in range(5)),
        {"id": "bad", "pool": "pool-113", "location": "<b>gold"},
    )
    with opened(f"http://{instance.address}/#pool=pool-050") as page:
        trouble, rows = page.locator("#trouble"), page.locator("#overview tbody tr")
        trouble.get_by_text("5 of 5 requests ended as cleared").wait_for()
        trouble.get_by_text('location must be a number, not "<b>gold"').wait_for()
        trouble.get_by_text("max_difference = 0.3 forbids").wait_for()
        assert page.inner_text("#status") == "ready, but 2 pools need a look"
        first, second, *others = cells_of(rows)
        assert first[0] == "pool-114many cleared, a limit: max_difference = 0.3"
        assert second[0] == "pool-113rejects as bad_location"
        assert (first[4], len(others), page.locator("b").count()) == ("100%5 of 5", 113, 0)

        page.locator("#overview").get_by_role("button", name="pool").click()
        rows.first.filter(has_text="pool-000").wait_for()

        deployment.config.write_text("[pools.x]\npenalti = 1")
        instance.reload("failed")
        trouble.get_by_text("unknown key 'penalti'").wait_for()
        del pools["pool-050"]
        deployment.configure(pools)
        instance.reload()
        page.locator("#missing", has_text="no pool named “pool-050”").wait_for()
        assert page.locator("section").count() == 0 and "penalti" not in trouble.inner_text()

        trouble.get_by_role("link", name="pool-114").click()
        page.locator("section .settings", has_text="max_difference = 0.3").wait_for()
        assert page.locator("#missing").is_hidden()
