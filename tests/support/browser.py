from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from tests.support.machine import program


@contextmanager
def opened(url):
    """A page in headless Chromium, which must show no error and ask nobody else for anything."""
    chromium, problems = program("chromium"), []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: problems.append(error))
        page.on("console", lambda message: message.type == "error" and problems.append(message))
        page.on("request", lambda sent: sent.url.startswith(url) or problems.append(sent.url))
        page.goto(url)
        yield page
    assert not problems
