"""The station page, and the pages around it."""

import csv
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.chromium import assert_fits, open_map
from tests.browser.made_up_portal import AWKWARD, AWKWARD_CODE

pytestmark = pytest.mark.slow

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
    reads_out(page, "#gathers figure:first-child .panel", r"Time after P.*\nBack-azimuth")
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


def test_an_image_of_better_grade_leaves_the_posterior_on_the_card_and_the_page(page, portal):
    open_map(page, f"{portal}/?station=XX.FAR")
    expect(page.locator("#card-vp .posterior")).to_be_visible()
    page.goto(f"{portal}/stations/xx.far/")
    expect(page.locator("#others")).to_contain_text("Daylight imaging")
    expect(page.locator("#fit .model").first).to_be_visible()


def test_the_moho_plot_reads_one_half_at_the_median(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    median_km = page.request.get(f"{portal}/api/v1/stations/XX.FAR/").json()["properties"]["moho_km"]["median"]
    box, readings = page.locator("#moho > svg").bounding_box(), {}
    sweep = """(svg, xs) => xs.map((clientX) => {
        svg.dispatchEvent(new PointerEvent("pointermove", { clientX }));
        return svg.nextSibling.textContent;
    })"""
    for text in page.locator("#moho > svg").evaluate(sweep, list(range(int(box["x"]), int(box["x"] + box["width"])))):
        readings[float(text.split()[0])] = float(re.search(r"(\d+) % chance", text)[1])
    depths_km = sorted(readings)
    assert np.interp(median_km, depths_km, [readings[each] for each in depths_km]) == pytest.approx(50, abs=1.5)


def test_after_back_the_switches_say_what_is_drawn(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    page.get_by_label("Two-way time").check()
    page.check("[name=gather][value='1']")
    page.goto(f"{portal}/method/")
    page.go_back(wait_until="networkidle")
    drawn = [page.get_attribute(f"{plot} > svg", "aria-label") for plot in ("#vp", "#gather")]
    assert page.get_by_label("Two-way time").is_checked() == ("two-way" in drawn[0])
    assert page.is_checked("[name=gather][value='1']") == ("RR" in drawn[1])


def test_the_earthquakes_used_are_listed_and_saved(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    expect(page.locator("#arrivals tbody tr")).to_have_count(12)
    with page.expect_download() as download:
        page.click("#arrivals-csv")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert len(rows) == 12 and (rows[0]["time"][:10], rows[0]["magnitude"]) == ("2020-01-10", "6.1")


def test_a_replaced_result_says_so_and_what_held_it_below_a(page, portal):
    page.goto(f"{portal}/stations/XX.FAR/")
    expect(page.locator("#verdict")).not_to_contain_text("replaced")
    page.locator("#others").get_by_text("Coda inversion").click()
    expect(page.locator("#deciding")).to_have_text("Held below A by this: Too few. Too wide.")
    page.click("#verdict >> text=a later run")
    expect(page.locator("#verdict")).to_contain_text("Grade A")


def test_the_table_is_filtered_and_sorted_and_its_downloads_follow(page, portal):
    page.goto(f"{portal}/stations/")
    page.get_by_label("Network", exact=True).select_option("SY")
    page.get_by_label("Grade", exact=True).select_option("A,B")
    page.click("text=Search")
    for first in ("SY.S0", "SY.S4"):
        page.click("thead >> text=Moho")
        expect(page.locator("tbody th").first).to_contain_text(first)
    expect(page.locator("tbody tr")).to_have_count(5)
    page.fill("[name=search]", "s3")
    page.click("text=Search")
    expect(page.locator("tbody tr")).to_have_count(1)
    table, places = (
        page.request.get(portal + page.get_attribute(f"text='{name}'", "href")) for name in ("CSV", "GeoJSON")
    )
    (row,) = csv.DictReader(table.text().splitlines())
    assert row["station"] == "SY.S3" and float(row["vp_vs"]) == pytest.approx(1.75, abs=0.01)
    assert [each["id"] for each in places.json()["features"]] == ["SY.S3"]
