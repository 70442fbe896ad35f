"""The station page, and the pages around it."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_fits
from tests.browser.made_up_portal import AWKWARD, AWKWARD_CODE

DRAWN_LAST = {"stations/SY.S0": "#event-map image", "api/v1/docs": ".opblock"}


def reads_out(page, selector, pattern):
    page.hover(f"{selector} > svg")
    expect(page.locator(f"{selector} .readout")).to_have_text(re.compile(pattern))


def test_every_plot_reads_out_its_values(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    expect(page.locator("#verdict")).to_contain_text("The crust here is about 31 km thick")
    reads_out(page, "#moho", "chance that it is shallower")
    for quantity in ("vp", "vs", "vp_vs"):
        reads_out(page, f"#{quantity}", r"^At [\d.]+ km: V\S+ \d\.\d\d.*\n90 %: \d\.\d\d to \d\.\d\d")
    reads_out(page, "#fit .stack > :first-child .fit", r"Observed .* ± .*\nPredicted")
    reads_out(page, "#event-map", r"^2020-\d\d-\d\d .* M 6\.1\n")
    page.check("[name=gather][value='1']")
    expect(page.locator("#gather > svg")).to_have_attribute("aria-label", re.compile("RR"))
    reads_out(page, "#gather", "back-azimuth")


def test_profiles_against_time_and_the_best_set_with_its_warning(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    page.get_by_label("Two-way time").check()
    page.press("#vp > svg", "ArrowDown")
    expect(page.locator("#vp .readout")).to_contain_text(re.compile(r"At [\d.]+ s: Vp 6\.\d\d km/s"))
    expect(page.locator("#best-warning")).to_be_hidden()
    page.get_by_label("Best-fitting set").check()
    expect(page.get_by_text("This set is no posterior")).to_be_visible()


def test_downloads_other_results_and_the_way_back(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    for link in page.locator("#downloads a.button").all():
        assert page.request.get(portal + link.get_attribute("href")).ok
    page.click("#others >> text=Deep sounding")
    expect(page.locator("#verdict")).to_contain_text("Don't rely on this depth")
    page.click("text=Show on the map")
    expect(page.locator("#inspector h2")).to_have_text("XX.FAR")


def test_peoples_text_stays_text(page, portal):
    page.goto(f"{portal}/stations/?search=YY.")
    page.click("tbody a")
    expect(page.locator("h1")).to_have_text(f"YY.{AWKWARD_CODE}")
    expect(page.locator("#recipe li")).to_have_text(AWKWARD)
    page.click("text=Each record, and why")
    expect(page.locator("#rejections td").nth(2)).to_have_text(AWKWARD)
    expect(page.locator("img[src=x]")).to_have_count(0)


@pytest.mark.parametrize(
    "path", ["stations/SY.S0", "stations", "atlases", "atlases/pacific", "method", "credits", "cite", "api/v1/docs"]
)
def test_pages_fit_a_phone(page, portal, path):
    page.set_viewport_size({"width": 360, "height": 700})
    assert page.goto(f"{portal}/{path}/").ok
    page.wait_for_selector(DRAWN_LAST.get(path, "h1"))
    assert_fits(page, 360)


def test_a_printed_synthetic_station_keeps_its_plots_and_its_warning(page, portal):
    page.goto(f"{portal}/stations/SY.S0/")
    page.emulate_media(media="print")
    expect(page.locator("nav")).to_be_hidden()
    expect(page.locator("#synthetic-banner")).to_be_visible()
    expect(page.locator(".plot > svg:visible")).to_have_count(8)
