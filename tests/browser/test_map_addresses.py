"""What an address keeps, the Back button, the world view, and what the map does when something fails."""

import csv
import re

import pytest
import xarray as xr
from playwright.sync_api import expect

from tests.browser.chromium import open_map, pixel_of
from tests.browser.made_up_portal import sloping_moho_km
from tests.browser.test_map import depth_shown, search

pytestmark = pytest.mark.slow


def downloaded(page, text):
    with page.expect_download() as download:
        page.click(f"text={text}")
    return download.value.path()


def test_a_copied_address_keeps_its_release_once_there_is_a_newer_one(page, portal):
    open_map(page, f"{portal}/?atlas=pacific&point=-17,-178")
    newest_km, copied = depth_shown(page), page.url
    assert "model=releases/pacific-v2" in copied
    open_map(page, copied)
    expect(page.locator("#model")).to_have_value("")
    expect(page.locator("#surprises")).to_be_empty()

    # What was copied while the first release was the latest.
    open_map(page, copied.replace("pacific-v2", "pacific-v1"))
    then = page.request.get(f"{portal}/api/v1/releases/pacific-v1/point/?lat=-17&lon=-178").json()["values"]["moho"]
    assert depth_shown(page) == pytest.approx(then, abs=0.06) and abs(then - newest_km) > 0.2
    page.click("#surprises >> text=Show the latest")
    expect(page.locator("#inspector .figure-value")).to_contain_text(f"{newest_km:.1f}")


def test_a_copied_address_keeps_its_result_and_says_that_it_was_replaced(page, portal):
    first, _, current, _ = page.request.get(f"{portal}/api/v1/results/?station=FAR").json()["results"]
    open_map(page, f"{portal}/?station=XX.FAR")
    assert f"result={current['id']}" in page.url
    open_map(page, page.url.replace(f"result={current['id']}", f"result={first['id']}"))
    expect(page.locator("#inspector")).to_contain_text("This result was replaced")
    assert depth_shown(page) == pytest.approx(first["moho_km"]["median"], abs=0.06)


@pytest.mark.parametrize(
    "query, said",
    [
        ("model=releases/australia-v9", "no release or model “australia-v9” here. This is Australia, release 1"),
        ("atlas=atlantis", "no atlas “atlantis”"),
        ("compare=references/gone", "“gone” can't be compared"),
        ("station=NO.NE", "no station “NO.NE”"),
    ],
)
def test_what_an_address_names_in_vain_is_said(page, portal, query, said):
    open_map(page, f"{portal}/?{query}")
    expect(page.locator("#surprises")).to_contain_text(said)
    page.click("#surprises button")
    expect(page.locator("#surprises")).to_be_empty()


def test_back_and_forward_retrace_the_steps(page, portal):
    open_map(page, portal)
    start = pixel_of(page, -24, 128)
    search(page, "24 S 128 E")
    expect(page.locator("#inspector .figure-value")).to_be_visible()
    page.select_option("#atlas", "pacific")
    page.select_option("#layer", "vp")
    expect(page.locator("#legend h2")).to_contain_text("at 20 km")
    for depth in ("22.5", "25"):
        page.press("#depth", "ArrowRight")
        expect(page.locator("#legend h2")).to_contain_text(f"at {depth} km")

    for legend in ("at 20 km", "Synthetic: Moho depth"):
        page.go_back()
        expect(page.locator("#legend h2")).to_contain_text(legend)
    page.go_back()
    expect(page.locator("#atlas")).to_have_value("australia")
    assert depth_shown(page) == pytest.approx(sloping_moho_km(128), abs=0.3)
    page.go_back()
    expect(page.locator("#inspector")).to_be_hidden()
    assert pixel_of(page, -24, 128) == pytest.approx(start, abs=2)
    page.go_forward()
    expect(page.locator("#inspector")).to_contain_text("24.00°S, 128.00°E")


def test_the_distance_to_data_is_that_of_the_nearest_listed(page, portal):
    open_map(page, f"{portal}/?point=-25.2,134.2")
    nearest = page.inner_text("#inspector tbody tr:first-child td:nth-child(2)")
    assert nearest == "30 km"
    expect(page.locator("#inspector .facts")).to_contain_text(f"within 150 km1Distance to data{nearest}")


def test_the_area_in_view_follows_the_window_and_is_not_offered_off_the_grid(page, portal):
    open_map(page, f"{portal}/?centre=-27,134/6")
    page.click("text=Download for QGIS")
    page.check("#cut-to-view")
    link = page.locator("#downloads a.button").first
    wide = link.get_attribute("href")
    page.set_viewport_size({"width": 800, "height": 800})
    expect(link).not_to_have_attribute("href", wide)
    west, east = map(float, re.search(r"region=([\d.]+)%2F([\d.]+)", link.get_attribute("href")).groups())
    assert west < 134 < east < west + 14
    search(page, "10 N 20 E")
    expect(page.locator("#downloads")).to_have_text(re.compile("^None of this model is in view"))


def test_a_comparison_is_downloaded_as_a_grid_and_along_a_section(page, portal):
    open_map(page, f"{portal}/?compare=references/patch&section=-22,120,-22,140")
    page.click("text=Download for QGIS")
    with xr.open_dataset(downloaded(page, "netCDF"), engine="netcdf4") as grid:
        assert grid.difference.sel(longitude=140, latitude=-22) == pytest.approx(30 - sloping_moho_km(140), abs=0.3)
        assert grid.title.startswith("Patch model minus Australia")
    *_, last = csv.DictReader(downloaded(page, "Save the Moho as CSV").read_text().splitlines())
    assert (last["compared_moho_km"], last["compared_model"]) == ("30", "references/patch")


def test_a_layer_that_fails_says_so_offers_no_download_and_can_be_tried_again(browser, portal):
    page = browser.new_page()
    open_map(page, portal)
    page.route("**/_map/layer?*", lambda route: route.fulfill(status=503))
    page.select_option("#layer", "moho_sd")
    expect(page.locator("#trouble")).to_contain_text("The layer could not be loaded")
    expect(page.locator("#downloads a")).to_have_count(0)
    page.unroute_all()
    page.click("text=Try again")
    expect(page.locator("#legend h2")).to_have_text("Moho depth uncertainty (km)")
    expect(page.locator("#trouble")).to_be_hidden()
    expect(page.locator("#downloads")).to_contain_text("Moho depth uncertainty")
    page.close()


def test_a_sections_ends_are_set_by_name(page, portal):
    open_map(page, portal)
    page.click("#draw-section")
    for town in ("Kalgoorlie", "Alice Springs, NT"):
        page.fill("#search", town)
        expect(page.locator("#suggestion-0")).to_contain_text(town[:5])
        page.keyboard.press("Enter")
    expect(page.locator("#section-ends")).to_have_text(re.compile(r"A 30\.7\d°S, 121\.4\d°E to B 23\.70°S, 133\.88°E"))
    search(page, "Perth WA to Sydney")
    expect(page.locator("#section-ends")).to_have_text(re.compile(r"A 31\.9\d°S, 115\.8\d°E to B 33\.9\d°S, 151"))


def test_on_a_phone_held_sideways_a_section_leaves_room_for_the_map(new_page, portal):
    page = new_page(812, 375, has_touch=True, is_mobile=True)
    open_map(page, f"{portal}/?section=-22,120,-30,140")
    expect(page.locator("#section .plot > svg")).to_be_in_viewport(ratio=0.95)
    frame = page.locator(".map-frame").bounding_box()
    assert frame["height"] > 250 and frame["width"] > 300


def test_the_sidebar_credits_everyone(page, portal):
    open_map(page, portal)
    page.click("#about-model summary")
    expect(page.locator("#about-model li:visible")).to_contain_text(["O'Brien", "A second contributor"])


def test_the_pictures_lead_to_a_stations_vp_and_fit_and_to_the_world(page, portal):
    open_map(page, portal)
    page.click("#gallery >> text=The world")
    expect(page.locator("#legend")).to_contain_text("Every atlas and station, on one scale")
    expect(page.locator("#station-count")).to_have_text("2")
    expect(page.locator(".atlas-name")).to_have_text(["Australia"])
    page.click(".atlas-name button")
    expect(page.locator("#atlas")).to_have_value("australia")
    page.click("#gallery >> text=Pacific test")
    expect(page.locator("#card-vp .posterior")).to_be_visible()
    expect(page.locator("#card-fit .model")).to_be_visible()
    page.click("#gallery >> text=XX.FAR")
    expect(page.locator("#vp image")).to_be_visible()
