import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import chromium, chromium_path

# Generous, because other tests share the machine.
_PATIENCE_MS = 90_000


# Not for the whole session: while Playwright runs, Django refuses database access in its thread.
@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with chromium() as running:
        yield running


@pytest.fixture
def new_page(browser):
    """Opens pages, and fails the test on any console error or request to another host."""
    faults, pages = [], []

    def check_host(route):
        if urlsplit(route.request.url).hostname == "127.0.0.1":
            return route.continue_()
        faults.append(f"request to {route.request.url}")
        return route.abort()

    def opened(width=1280, height=800, **options):
        page = browser.new_page(viewport={"width": width, "height": height}, **options)
        page.set_default_timeout(_PATIENCE_MS)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.route("**", check_host)
        pages.append(page)
        return page

    yield opened
    found = list(faults)
    for page in pages:
        page.unroute_all(behavior="ignoreErrors")
        page.close()
    assert not found


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="session")
def portal(tmp_path_factory):
    """The address of a server that holds what made_up_portal.py describes."""
    with serving("tests.browser.made_up_portal", tmp_path_factory.mktemp("portal")) as address:
        yield address


@contextmanager
def serving(module, home):
    own = {"MOHOSCOPE_HOME": str(home), "DATABASE_URL": "", "REDIS_URL": ""}
    command = [sys.executable, "-m", module]
    root = Path(__file__).parents[2]
    with subprocess.Popen(command, cwd=root, env=os.environ | own, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            assert address.startswith("http://"), "the server did not start"
            yield address
        finally:
            server.kill()
