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
_WINDOW = {"width": 1280, "height": 800}


# Not for the whole session: while Playwright runs, Django refuses database access in its thread.
@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    expect.set_options(timeout=_PATIENCE_MS)
    with chromium() as running:
        yield running


def _watched_page(browser, faults, width=_WINDOW["width"], height=_WINDOW["height"], **options):
    """Notes every console error and request to another host. Routing them instead would turn off the cache."""

    def check_host(request):
        if urlsplit(request.url).hostname not in ("127.0.0.1", None):
            faults.append(f"request to {request.url}")

    page = browser.new_page(viewport={"width": width, "height": height}, reduced_motion="reduce", **options)
    page.set_default_timeout(_PATIENCE_MS)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.stack))
    page.on("request", check_host)
    return page


@pytest.fixture
def new_page(browser):
    """Opens pages that share nothing, for visitors who sign in or have another device."""
    faults, pages = [], []

    def opened(*size, **options):
        pages.append(_watched_page(browser, faults, *size, **options))
        return pages[-1]

    yield opened
    found = list(faults)
    for page in pages:
        page.close()
    assert not found


@pytest.fixture(scope="module")
def _kept_page(browser):
    faults = []
    return _watched_page(browser, faults), faults


@pytest.fixture
def page(_kept_page):
    """One tab serves a whole module: starting one costs more than most tests do."""
    page, faults = _kept_page
    faults.clear()
    page.set_viewport_size(_WINDOW)
    page.emulate_media(media="null")
    yield page
    assert not faults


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
