"""The installed Chromium, for the tests, the screenshots and the benchmark."""

import shutil
from contextlib import contextmanager

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]


def chromium_path():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium_path(), args=_FLAGS)
        yield browser
        browser.close()


def open_map(page, address):
    page.goto(address)
    page.wait_for_selector("#content[aria-busy=false]")


def pixel_of(page, latitude, longitude):
    """Where Leaflet draws a place, in the window, once the map has come to rest."""
    return page.wait_for_function(
        """([latitude, longitude]) => {
            const map = window[JSON.parse(document.getElementById("config").textContent).map];
            const moving = document.querySelector(".leaflet-pan-anim, .leaflet-zoom-anim");
            if (moving || map.getSize().y !== map.getContainer().clientHeight) return null;
            const turn = 360 * Math.round((map.getCenter().lng - longitude) / 360);
            const at = map.latLngToContainerPoint([latitude, longitude + turn]);
            const corner = map.getContainer().getBoundingClientRect();
            return [corner.left + at.x, corner.top + at.y];
        }""",
        arg=[latitude, longitude],
    ).json_value()


def click_at(page, latitude, longitude):
    page.mouse.click(*pixel_of(page, latitude, longitude))


def assert_fits(page, width):
    """Waits, since plots are redrawn a frame after the window changes."""
    page.set_viewport_size({"width": width, "height": 700})
    page.wait_for_function(f"document.readyState == 'complete' && document.documentElement.scrollWidth <= {width}")
