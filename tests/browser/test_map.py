"""The journeys that people make on the map."""

import csv
import io
import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect

from portal.pages.colours import palette
from tests.browser.chromium import assert_fits, click_at, open_map, pixel_of
from tests.browser.made_up_portal import AWKWARD, AWKWARD_CODE, FAR_STATION, PATCH, sloping_moho_km

pytestmark = pytest.mark.slow


def search(page, text):
    page.fill("#search", text)
    page.keyboard.press("Enter")


def depth_shown(page):
    return float(page.inner_text("#inspector .figure-value").split()[0])


def values_drawn(page, places, low, high):
    """What the colours on screen say at some places, read back through the Moho's colour map."""
    spots = [pixel_of(page, *place) for place in places]
    page.wait_for_function("[...document.images].every((picture) => picture.complete)")
    # Names and borders would lie over some of the places.
    picture = page.screenshot(style=".leaflet-borders-pane { display: none }")
    screen = np.asarray(Image.open(io.BytesIO(picture)).convert("RGB"), float)
    pixels = [screen[round(y), round(x)] for x, y in spots]
    errors = np.linalg.norm(np.array(pixels)[:, None] - palette("moho", 255), axis=-1)
    assert errors.min(axis=1).max() < 12, "a colour is not on the scale"
    return low + (high - low) * errors.argmin(axis=1) / 254


def scale_of(page, portal, model):
    about = page.request.get(f"{portal}/_map/layer?model={model}&layer=moho").json()
    return about["low"], about["high"]


def test_a_geologist_finds_the_crust_under_a_place_and_takes_it_away(page, portal):
    open_map(page, portal)
    expect(page.locator("#legend")).to_contain_text(re.compile(r"Moho depth \(km\).*Typically ± \d\.\d km"))
    expect(page.locator("#synthetic-banner")).to_be_hidden()
    search(page, "26°30′S 134°E")
    assert depth_shown(page) == pytest.approx(sloping_moho_km(134), abs=0.3)
    expect(page.locator("#inspector")).to_contain_text(re.compile(r"between \d+ and \d+ km nine times in ten"))
    expect(page.locator("#inspector table")).to_contain_text("Test2020")

    page.click("text=Download for QGIS")
    page.check("#cut-to-view")
    with page.expect_download() as download:
        page.click("text=GeoTIFF")
    with rasterio.open(download.value.path()) as picture:
        assert next(picture.sample([(134, -26.5)]))[0] == pytest.approx(depth_shown(page), abs=0.06)
        assert picture.count == 2 and picture.bounds.left > 115


def test_towns_are_found_by_name_and_say_where_a_point_is(page, portal):
    open_map(page, portal)
    # Those in the open atlas come first.
    firsts = {"richmond": "New South Wales", "Perth, United K": "United Kingdom", "isa": "Isa", "zurich": "Zürich"}
    firsts |= {"Mt. Isa": "Mount Isa", "st petersburg": "St. Petersburg"}
    firsts |= {"Alice Springs, NT": "Alice Springs", "Perth WA": "Western Australia", "alice": "Alice Springs"}
    firsts |= {"Alice, TX": "Texas", "Broken Hill NSW, Australia": "Broken Hill", "spain": "country"}
    for typed, first in firsts.items():
        page.fill("#search", typed)
        expect(page.locator("#suggestion-0")).to_contain_text(first)
    page.fill("#search", "Nowhere at all")
    expect(page.locator("#no-match")).to_be_visible()
    search(page, "alice spr")
    expect(page.locator("#inspector")).to_contain_text("Alice Springs23.70°S, 133.88°E")
    expect(page.locator("#search")).to_be_empty()
    assert depth_shown(page) == pytest.approx(sloping_moho_km(133.88), abs=0.3)
    search(page, "-23.2, 133.88")
    expect(page.locator("#inspector")).to_contain_text("56 km N of Alice Springs")
    page.click("text=What these numbers mean")
    expect(page.get_by_text("Measurements within 150 km: How many")).to_be_visible()


def test_a_section_in_the_address_comes_into_sight_and_can_be_saved(page, portal):
    open_map(page, f"{portal}/?section=-10,120,-33,140")
    with page.expect_download() as download:
        page.click("text=Save the Moho as CSV")
    rows = list(csv.DictReader(download.value.path().read_text().splitlines()))
    assert rows[0]["moho_km"] == "" and (rows[-1]["datum"], rows[-1]["synthetic"]) == ("surface", "false")
    assert float(rows[-1]["moho_km"]) == pytest.approx(sloping_moho_km(140), abs=0.3)
    frame = page.locator(".map-frame").bounding_box()
    assert frame["y"] < pixel_of(page, -10, 120)[1] < pixel_of(page, -33, 140)[1] < frame["y"] + frame["height"]
    box = page.locator("#section .plot > svg > svg").evaluate("({ viewBox: { baseVal: b } }) => [b.width, b.height]")
    stretch = (box[1] / 60) / (box[0] / float(rows[-1]["distance_km"]))
    expect(page.locator("#section")).to_contain_text(f"Vertical exaggeration ×{stretch:.2g}")


def test_a_moho_below_the_last_slice_of_speeds_stays_on_the_section(new_page, portal):
    def deepened(route):
        reply = route.fetch().json()
        reply["values"]["moho"] = [74.0] * len(reply["distance_km"])
        route.fulfill(json=reply)

    page = new_page()
    page.route("**/section/?*", deepened)
    open_map(page, f"{portal}/?atlas=pacific&section=-17,176.5,-17,-176.5&slice=vp")
    speeds, moho = (page.locator(f"#section .plot {part}").bounding_box() for part in ("image", "path.data"))
    frame = page.locator("#section .plot > svg").bounding_box()
    assert speeds["y"] + speeds["height"] < moho["y"] < frame["y"] + frame["height"] - 30


def test_the_raster_lies_where_the_map_says(page, portal):
    """Unwarped, the patch would be drawn about 1.4° too far south."""
    open_map(page, f"{portal}/?model=references/patch&centre=-27,131/5")
    steps = [(1, 0), (-1, 0), (0, 1), (0, -1)]
    inside, outside = ([(PATCH[0] + arc * up, PATCH[1] + arc * east) for up, east in steps] for arc in (0.85, 1.65))
    drawn = values_drawn(page, inside + outside, *scale_of(page, portal, "references/patch"))
    assert drawn == pytest.approx([50] * 4 + [30] * 4, abs=0.5)


def test_a_place_without_data_gets_no_depth(page, portal):
    open_map(page, portal)
    click_at(page, -42, 135)
    expect(page.locator("#inspector")).to_contain_text("No measurement is near enough")
    expect(page.locator("#inspector .figure-value")).to_have_count(0)


def test_a_station_outside_the_atlas_is_two_clicks_from_its_page_and_shares_the_scale(page, portal):
    open_map(page, portal)
    expect(page.locator("#station-group summary")).to_have_text(
        "Stations 2, all outside this atlas", use_inner_text=True
    )
    page.click("#elsewhere >> text=XX.FAR")
    moho_km = depth_shown(page)
    drawn = values_drawn(page, [FAR_STATION], *scale_of(page, portal, "releases/australia-v1"))
    assert drawn == pytest.approx([moho_km], abs=0.4)
    page.keyboard.press("Escape")
    expect(page.locator("#inspector")).to_be_hidden()
    click_at(page, *FAR_STATION)
    expect(page.locator("#card-moho .posterior")).to_be_visible()
    page.click("text=Open the station page")
    expect(page.locator("h1")).to_have_text("XX.FAR")


def test_filters_choose_stations_and_weak_ones_are_not_trusted(page, portal):
    open_map(page, f"{portal}/?station=XX.FAR")
    expect(page.locator("#inspector")).to_contain_text("Grade A")
    page.click("#station-group summary")
    page.select_option("#method", "vdss")
    expect(page.locator("#inspector")).to_contain_text("Don't rely on this depth")
    page.select_option("#method", "")
    expect(page.locator("#station-count")).to_have_text("2")
    page.select_option("#network", "YY")
    expect(page.locator("#station-count")).to_have_text("1 of 2")
    page.uncheck("#grades [value=D]")
    expect(page.locator("#station-count")).to_have_text("0 of 2")


def test_a_synthetic_atlas_across_180_with_depths_a_profile_and_a_section(page, portal):
    open_map(page, portal)
    page.select_option("#atlas", "pacific")
    expect(page.locator("#synthetic-banner")).to_be_visible()
    expect(page.locator("#station-count")).to_have_text("5")
    expect(page.locator("#legend .ticks")).not_to_contain_text("45")
    places = [(-16.4, 178.2), (-16.4, -178.2)]
    point = f"{portal}/api/v1/releases/pacific-v2/point/"
    stored = [page.request.get(point, params={"lat": a, "lon": b}).json()["values"]["moho"] for a, b in places]
    assert values_drawn(page, places, *scale_of(page, portal, "releases/pacific-v2")) == pytest.approx(stored, abs=0.3)

    page.select_option("#layer", "vp")
    expect(page.locator("#legend h2")).to_have_text("Synthetic: Vp (km/s) at 20 km")
    page.press("#depth", "ArrowRight")
    expect(page.locator("#legend h2")).to_contain_text("22.5 km")

    page.click("#draw-section")
    click_at(page, -17, 176.5)
    click_at(page, -17, -176.5)
    page.hover("#section .plot svg >> nth=0")
    expect(page.locator("#section .readout")).to_contain_text(
        re.compile(r"3\d\d km from A.*Moho 3\d\.\d km.*90 %", re.S)
    )

    search(page, "-16.4, 181.8")
    assert depth_shown(page) == pytest.approx(stored[1], abs=0.06)
    expect(page.locator("#inspector .plot .posterior-band")).to_be_visible()
    page.click("#inspector table >> text=SY.S3")
    expect(page.locator("#inspector h2")).to_have_text("SY.S3 Synthetic")


def test_releases_can_be_picked_and_compared(page, portal):
    open_map(page, f"{portal}/?atlas=pacific")
    page.select_option("#model", "releases/pacific-v1")
    expect(page.locator("#station-count")).to_have_text("4")
    page.select_option("#compare", "releases/pacific-v2")
    expect(page.locator("#legend")).to_contain_text("Release 2 minus Release 1")


def test_the_address_holds_the_view(page, portal):
    open_map(page, portal)
    page.select_option("#compare", "references/patch")
    page.click("#overlay-group summary")
    page.check("#overlays [value=domains]")
    search(page, "24 S 128 E")
    expect(page.locator("#inspector")).to_contain_text("Craton")
    moho_km = page.request.get(f"{portal}/api/v1/releases/australia-v1/point/?lat=-24&lon=128").json()["values"]["moho"]
    assert moho_km == pytest.approx(37, abs=0.15)
    expect(page.locator("#inspector .facts")).to_contain_text(
        f"Moho depth in Patch model30.0 kmDifference in Moho depth−{moho_km - 30:.1f} km"
    )
    assert parse_qs(urlsplit(page.url).query)["point"] == ["-24,128"]

    expect(page.locator("#legend")).to_contain_text("Patch model minus")
    texts, spot = {part: page.text_content(part) for part in ("#inspector", "#legend")}, pixel_of(page, -24, 128)
    open_map(page, page.url)
    for part, text in texts.items():
        expect(page.locator(part)).to_have_text(text)
    assert pixel_of(page, -24, 128) == pytest.approx(spot, abs=1)


def test_a_mangled_address_still_opens_the_map(page, portal):
    wrong = "atlas=no&model=no&layer=no&depth=x&compare=no&show=no&point=99,x&station=no&section=1,1,1,1&centre=x/y"
    open_map(page, f"{portal}/?{wrong}")
    expect(page.locator("#legend")).to_contain_text("Moho depth (km)")
    expect(page.locator("#inspector")).to_be_hidden()


def test_peoples_text_stays_text(page, portal):
    open_map(page, f"{portal}/?show=profiles,domains&centre=-23.5,126.5/6")
    page.mouse.move(*pixel_of(page, -23.5, 126.5))
    expect(page.locator(".leaflet-tooltip strong")).to_have_text(AWKWARD)
    click_at(page, -23.5, 126.5)
    expect(page.locator("#inspector h3")).to_have_text(AWKWARD)
    expect(page.locator("#inspector .posterior")).to_be_visible()
    search(page, "-24, 127")
    expect(page.locator("#inspector .facts")).to_contain_text(AWKWARD)
    expect(page.locator("#inspector")).to_contain_text("The nearest published Vp profile")
    search(page, "`e")
    expect(page.locator("#inspector h2")).to_have_text(f"YY.{AWKWARD_CODE}")
    expect(page.locator("img[src=x]")).to_have_count(0)


def test_the_keyboard_alone_reads_a_point_and_draws_a_section(page, portal):
    open_map(page, f"{portal}/?centre=-27,134/5")
    page.press(".folium-map", "Enter")
    assert depth_shown(page) == pytest.approx(sloping_moho_km(134), abs=0.3)
    page.press("#draw-section", "Enter")
    page.keyboard.press("Enter")
    page.keyboard.press("ArrowRight")
    page.wait_for_url(re.compile(r"centre=-[\d.]+,137"))
    page.keyboard.press("Enter")
    page.press("#section .plot > svg", "ArrowLeft")
    expect(page.locator("#section .readout")).to_contain_text(re.compile(r"Moho 4[01]\.\d km"))


def test_on_a_phone_and_on_paper(new_page, portal):
    page = new_page(375, 700, has_touch=True, is_mobile=True)
    open_map(page, portal)
    expect(page.locator("#controls")).to_be_hidden()
    page.tap("#show-controls")
    page.select_option("#layer", "moho_sd")
    page.tap("#show-controls")
    expect(page.locator("#legend h2")).to_have_text("Moho depth uncertainty (km)")
    page.touchscreen.tap(*pixel_of(page, -22, 140))
    assert depth_shown(page) == pytest.approx(sloping_moho_km(140), abs=0.4)
    assert_fits(page, 375)

    page.emulate_media(media="print")
    expect(page.locator(".sidebar")).to_be_hidden()
    expect(page.locator("#legend .print-only")).to_be_visible()


def test_a_domain_is_named_inside_its_outline(page, portal):
    """The middle of this horseshoe's box is outside it, and its eastern arm is the wider."""
    ring = [[0, 0], [10, 0], [10, 10], [7, 10], [7, 2], [1, 2], [1, 10], [0, 10], [0, 0]]
    page.goto(f"{portal}/method/")
    script = """async (ring) => {
        const { asDomain, domainsAt } = await import("/static/js/map/domains.js");
        const domain = asDomain({ geometry: { type: "Polygon", coordinates: [ring] }, properties: { name: "U" } });
        return [domain.label.slice(1, 3), [0.5, 5, 8.5].map((longitude) => domainsAt([domain], [5, longitude]).length)];
    }"""
    assert page.evaluate(script, ring) == [[8.5, 5], [1, 0, 1]]


def test_names_keep_off_stations_and_edges(page, portal):
    page.goto(f"{portal}/method/")
    script = """async () => {
        const { labeller } = await import("/static/js/map/labels.js");
        const context = document.createElement("canvas").getContext("2d");
        const sight = { left: 0, right: 500, top: 0, bottom: 500 };
        const view = { scale: 1, corners: [[0, 0]], width: 500, height: 500, sight };
        const places = { Free: [200, 100], Station: [200, 200], Right: [490, 300], Top: [200, 10] };
        const sides = {};
        context.fillText = (name, x) => (sides[name] = x > places[name][0] ? "right" : "left");
        const towns = Object.entries(places).map(([name, unit]) => ({ name, unit }));
        labeller(context, view, [{ unit: [230, 200] }]).towns(towns, "10px", "#000");
        return sides;
    }"""
    assert page.evaluate(script) == {"Free": "right", "Station": "left", "Right": "left"}


def test_coordinates_are_read_as_people_write_them(page, portal):
    alice_springs = [[-23.7, 133.9]]
    expected = {
        "-23.7, 133.9": alice_springs,
        "−23.7 133.9": alice_springs,
        "133.9,-23.7": alice_springs,
        "23.7S 133.9E": alice_springs,
        "133.9°e, 23.7°s": alice_springs,
        "S23.7 E133.9": alice_springs,
        "23°42′S 133°54′E": alice_springs,
        "23°42'00\"S, 133°54'00\"E": alice_springs,
        "-23°42', 133°54'": alice_springs,
        "-23,7; 133,9": alice_springs,
        "-23,7 133,9": alice_springs,
        "(-23.7, 133.9)": alice_springs,
        "-23,133": [[-23, 133]],
        "39.5 N 4.3 W": [[39.5, -4.3]],
        "-26, 28": [[-26, 28], [28, -26]],
        "95, 133": [],
        "23S 24N": [],
        "23°75′S 133°E": [],
        "NE33": [],
        "12": [],
    }
    page.goto(f"{portal}/method/")
    script = """async (texts) => {
        const { readCoordinates } = await import("/static/js/map/coordinates.js");
        return texts.map((text) => readCoordinates(text).map((place) => place.map((x) => Number(x.toFixed(6)))));
    }"""
    assert dict(zip(expected, page.evaluate(script, list(expected)), strict=True)) == expected
