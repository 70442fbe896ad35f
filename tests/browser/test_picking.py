"""The other methods' panels, and picking on a synthetic array. The picks are the test's own, and marked automatic."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.array_portal import PASSWORD
from tests.browser.conftest import serving


@pytest.fixture(scope="module")
def array(tmp_path_factory):
    with serving("tests.browser.array_portal", tmp_path_factory.mktemp("array")) as address:
        yield address


def sign_in(page, name):
    page.fill("[name=username]", name)
    page.fill("[name=password]", PASSWORD)
    page.press("[name=password]", "Enter")


def test_every_method_draws_its_panels_on_a_phone(new_page, array):
    page = new_page(390, 800)
    page.goto(f"{array}/stations/SY.S0000/")
    expect(page.locator("#methods")).to_contain_text("The methods disagree")
    page.get_by_role("link", name="Coda inversion").click()
    for method, plots in (("Daylight imaging", 9), ("Deep sounding (VDSS)", 4), ("Noise autocorrelation", 2)):
        page.locator("#methods").get_by_role("link", name=method).click()
        expect(page.locator("#imaging .panel > svg")).to_have_count(plots)
        page.locator("#imaging .panel > svg").last.hover()
        expect(page.locator("#imaging .readout").last).to_contain_text(re.compile(r"\(km\): \d"))
        assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_from_a_click_on_a_strip_to_the_difference_map(new_page, array):
    page = new_page()
    page.goto(f"{array}/picks/")
    page.get_by_role("link", name="Array (synthetic)").click()
    expect(page.locator("#strip .prior-moho")).to_have_count(3)
    page.get_by_role("link", name="Sign in to pick").click()
    sign_in(page, "test-picker")
    page.get_by_role("link", name="141°E").click()
    rule = page.locator("#strip .prior-moho").last
    expect(rule).to_be_attached()
    box = rule.bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    expect(page.get_by_label("Stack", exact=True)).to_have_value("141,-32")
    assert float(page.input_value("[name=moho_km]")) == pytest.approx(34, abs=0.6)
    page.get_by_label("Quality").select_option("weak")
    page.get_by_label("A program or a model").check()
    page.get_by_role("button", name="Save the pick").click()
    page.get_by_role("link", name="31°S").click()
    page.locator("#strip .suggestion").first.wait_for(state="attached")
    box = page.locator("#strip .suggestion").first.bounding_box()
    page.mouse.click(box["x"] + 5, box["y"] + 40)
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
    page.get_by_role("link", name="What the picks changed").click()
    for _ in range(100):
        if page.get_by_text("includes the reviewed picks").count():
            break
        page.wait_for_timeout(500)
        page.reload()
    expect(page.locator(".panel image")).to_have_count(2)
    expect(page.locator(".panel").last.locator(".dot")).to_have_count(2)
