"""The web page in headless Chromium, against the real service."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.harness import PATIENCE_SECONDS
from tests.system.page.driving import press

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)

expect.set_options(timeout=1000 * PATIENCE_SECONDS)


@pytest.fixture(scope="package")
def browser():
    if CHROMIUM is None:
        pytest.skip("the page's tests need chromium on PATH")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]
    # Chromium's own address bar is a web page, which would be loaded for every test.
    quiet.append("--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=quiet)


@pytest.fixture
def blank_page(browser):
    """A test also fails if a script throws, breaks the content policy, opens an alert or calls another host."""
    faults, hosts = [], set()
    with browser.new_context(viewport={"width": 1400, "height": 900}, locale="en-GB") as context:
        context.set_default_timeout(1000 * PATIENCE_SECONDS)
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda message: "Content Security" in message.text and faults.append(message.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: hosts.add(request.url.split("/")[2]))
        yield page
    assert faults == []
    assert len(hosts) == 1


@pytest.fixture
def page(blank_page, service_url):
    """As a newcomer finds it: ready to mark a book."""
    blank_page.goto(service_url)
    return blank_page


@pytest.fixture
def pricer(page):
    """At the other task, with its first preset."""
    press(page, "Price tranches")
    return page
