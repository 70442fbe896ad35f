"""The other methods' panels, and picking on a synthetic array. The picks are the test's own, and marked automatic."""

import re
import time

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_fits
from tests.browser.conftest import serving
from tests.browser.server import sign_in

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    with serving("tests.browser.array_portal", tmp_path_factory.mktemp("array")) as address:
        yield address


def click_on(page, selector, index, down=0):
    """In the middle of one such line, or so many pixels below. A line has no area, so Playwright won't click it."""
    script = "([marks, i]) => [...document.querySelectorAll(marks)].at(i)?.getBoundingClientRect().toJSON()"
    page.wait_for_load_state()
    box = page.wait_for_function(script, arg=[selector, index]).json_value()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + down)


def follow(page, link, heading):
    page.get_by_role("link", name=link).click()
    expect(page.locator("h1")).to_contain_text(heading)


def test_every_method_draws_its_panels_on_a_phone(page, array):
    page.set_viewport_size({"width": 390, "height": 700})
    page.goto(f"{array}/stations/SY.S0000/")
    expect(page.locator("#methods")).to_contain_text("The methods disagree")
    expect(page.locator("#methods li strong")).to_have_text("Coda inversion")
    pages = ("Daylight imaging", 9, "km"), ("Deep sounding (VDSS)", 5, "s²"), ("Noise autocorrelation", 4, "Hz")
    for method, plots, last_unit in pages:
        page.locator("#methods").get_by_role("link", name=method).click()
        expect(page.locator("#imaging h2")).to_have_text(method)
        expect(page.locator("#imaging .panel > svg")).to_have_count(plots)
        page.locator("#imaging .panel > svg").last.hover()
        expect(page.locator("#imaging .readout").last).to_contain_text(re.compile(rf"\({last_unit}\): \d"))
        assert_fits(page, 390)


def test_from_a_click_on_a_strip_to_the_difference_map(page, new_page, array):
    page.goto(f"{array}/picks/")
    page.get_by_role("link", name="Array (synthetic)").click()
    expect(page.locator("#strip .prior-moho")).to_have_count(3)
    page.get_by_role("link", name="Sign in to pick").click()
    sign_in(page, "test-user")
    follow(page, "141°E", "141°E")
    click_on(page, "#strip .prior-moho", -1)
    expect(page.get_by_label("Stack", exact=True)).to_have_value("141,-32")
    assert float(page.input_value("[name=moho_km]")) == pytest.approx(34, abs=0.6)
    page.get_by_label("Quality").select_option("weak")
    page.get_by_label("A program or a model").check()
    page.get_by_role("button", name="Save the pick").click()
    expect(page.locator("#strip .dot.pending")).to_have_count(1)
    follow(page, "31°S", "31°S")
    click_on(page, "#strip .suggestion", 0, down=40)
    page.get_by_role("button", name="Take the suggestion").click()
    page.get_by_role("button", name="Save the pick").click()
    expect(page.locator("#history tbody tr")).to_contain_text(re.compile("automatic.*pending", re.S))
    expect(page.locator("#strip .dot.pending")).to_have_count(1)

    curator = new_page()
    curator.goto(f"{array}/picks/review/")
    sign_in(curator, "test-curator")
    expect(curator.locator("[name=picks]")).to_have_count(2)
    for box in curator.locator("[name=picks]").all():
        box.check()
    curator.get_by_role("button", name="Accept the ticked picks").click()
    expect(curator.get_by_text("2 picks accepted.")).to_be_visible()

    page.reload()
    expect(page.locator("#strip .dot.accepted")).to_have_count(1)
    follow(page, "What the picks changed", "What the picks changed")
    deadline = time.monotonic() + 120
    while page.get_by_text("A new draft is being gridded").count():
        assert time.monotonic() < deadline
        page.reload()
    expect(page.get_by_text("includes the reviewed picks")).to_be_visible()
    expect(page.locator(".panel image")).to_have_count(2)
    expect(page.locator(".panel").last.locator(".dot")).to_have_count(2)


def test_only_the_button_saves_a_pick_and_only_once_and_a_replaced_pick_says_so(new_page, array):
    page = new_page()
    page.goto(f"{array}/picks/review/")
    sign_in(page, "test-curator")
    strip = f"{array}/picks/atlases/array/?longitude=141"

    def own():
        return [
            each for each in page.request.get(f"{array}/api/v1/picks/").json()["results"] if "curator" in each["owner"]
        ]

    for count in (1, 2):
        page.goto(strip)
        for _ in range(count):
            page.press("#strip > svg", "ArrowDown")
        page.keyboard.press("Enter")
        expect(page.locator("[name=moho_km]")).to_be_focused()
        page.keyboard.press("Enter")
        page.get_by_label("A program or a model").check()
        assert len(own()) == count - 1
        sent = page.evaluate("Object.fromEntries(new FormData(document.getElementById('pick')))")
        page.get_by_role("button", name="Save the pick").dblclick()
        expect(page.get_by_text("is saved")).to_be_visible()
        assert page.request.post(strip, form=sent).ok and len(own()) == count
    page.reload()
    for pick in own():
        page.check(f"[name=picks][value='{pick['id']}']")
    page.get_by_role("button", name="Accept the ticked picks").click()
    later, earlier = own()
    row = page.locator("#history tr", has=page.locator(f"[value='{earlier['id']}']"))
    expect(row.locator(".badge")).to_have_text(["automatic", f"replaced by pick {later['id']}"])
