from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.machine import program


@contextmanager
def opened(url):
    """A page in headless Chromium, which must show no error and ask nobody else for anything.

    A request that fails is no error here, since the page is to ride that out.
    """
    chromium, problems = program("chromium"), []
    site = url.partition("#")[0]
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: _is_an_error(message) and problems.append(message))
        page.on("request", lambda sent: sent.url.startswith(site) or problems.append(sent.url))
        page.goto(url)
        yield page
    assert not problems, problems


def cells_of(rows):
    return rows.evaluate_all("rows => rows.map(row => [...row.cells].map(c => c.textContent))")


def _is_an_error(message):
    return message.type == "error" and "net::ERR_" not in message.text
