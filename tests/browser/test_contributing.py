"""From signing up to a release."""

import os

import pytest
from playwright.sync_api import expect

from processing.results.result_file import write_result
from tests.browser.chromium import assert_fits, open_map
from tests.browser.conftest import serving
from tests.browser.server import sign_in
from tests.portal.factories import made_up_result

pytestmark = pytest.mark.slow

CITATION = 'O\'Brien <img src=x onerror="alert(1)"> (2026). A made-up survey'


@pytest.fixture(scope="module")
def own_portal(tmp_path_factory):
    """Other tests' portal must not change under them."""
    with serving("tests.browser.pacific_portal", tmp_path_factory.mktemp("pacific")) as address:
        yield address


def look(page, heading):
    """Wait for the page with this heading, which must fit a phone. SCREENSHOTS names a folder for pictures."""
    expect(page.locator("h1")).to_contain_text(heading)
    folder = os.environ.get("SCREENSHOTS")
    for width in (1280, 360) if folder else (360,):
        assert_fits(page, width)
        if folder:
            page.screenshot(path=f"{folder}/{heading}-{width}.png", full_page=True)


def sign_up(page, address, name):
    page.goto(f"{address}/method/")
    page.get_by_role("link", name="Contribute").click()
    look(page, "Add your stations")
    page.get_by_role("link", name="Make an account").click()
    page.get_by_label("Username").fill(name)
    for field in ("password1", "password2"):
        page.fill(f"[name={field}]", "slow waves at noon")
    look(page, "Make an account")
    page.get_by_role("button", name="Sign up").click()
    expect(page.locator("#send")).to_be_visible()
    page.wait_for_load_state()


def test_a_map_with_nothing_on_it_says_so(page, own_portal):
    open_map(page, f"{own_portal}/?atlas=*")
    expect(page.locator("#about-model")).to_contain_text("There is no atlas yet")
    expect(page.locator("#legend:visible, #hint:visible, #download-group:visible")).to_have_count(0)


def test_from_signing_up_to_a_release(own_portal, page, new_page, mohoscope, tmp_path):
    address, sender, curator = own_portal, page, new_page(360)
    write_result(made_up_result("NEW", -16, 178, moho_km=35), tmp_path / "SY.NEW.default.nc")
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF")

    sign_up(sender, address, "ada")
    sender.get_by_label("Result files").check()
    sender.get_by_label("Files", exact=True).set_input_files([tmp_path / "SY.NEW.default.nc", tmp_path / "cut.nc"])
    sender.get_by_label("Licence").fill("CC-BY-4.0")
    sender.get_by_label("Citation").fill(CITATION)
    look(sender, "Add your")
    sender.get_by_role("button", name="Send").click()
    expect(sender.locator("#state")).to_have_text("Awaiting review")
    expect(sender.locator("#report")).to_contain_text("This is not a Mohoscope result file")
    expect(sender.locator("#changes")).to_contain_text("km deeper")
    expect(sender.locator("#decision")).to_have_count(0)
    assert curator.request.get(f"{address}/api/v1/stations/?station=NEW").json()["count"] == 0

    curator.goto(f"{address}/review/")
    sign_in(curator, "test-curator")
    curator.get_by_role("link", name="SY.NEW.default.nc and 1 more").click()
    look(curator, "and 1 more")
    curator.get_by_role("link", name="Review SY.NEW").click()
    expect(curator.locator("#neighbours")).to_contain_text("SY.S0")
    curator.wait_for_function("[...document.images].filter((picture) => picture.naturalWidth > 500).length == 3")
    look(curator, "SY.NEW")
    curator.get_by_label("Reason").fill("It fits.")
    curator.get_by_role("button", name="Accept").click()
    look(curator, "Accept 1 contribution?")
    curator.get_by_role("button", name="Accept and make public").click()
    expect(curator.locator("#state")).to_have_text("Accepted")

    curator.get_by_role("link", name="Review", exact=True).click()
    look(curator, "Review")
    curator.on("dialog", lambda dialog: dialog.accept())
    curator.get_by_role("button", name="Publish Pacific test").click()
    curator.get_by_role("link", name="Release 3").click()
    expect(curator.locator("#content")).to_contain_text(f"{CITATION}. Licence: CC-BY-4.0.")
    assert "made-up survey" not in curator.request.get(f"{address}/releases/pacific-v2/").text()

    sender.reload()
    expect(sender.locator("#report")).to_contain_text("It fits.")
    sender.get_by_role("link", name="Jobs").click()
    look(sender, "Your jobs")
    sender.get_by_role("link", name="Account").click()
    sender.get_by_label("Name of a new token").fill("laptop")
    sender.get_by_role("button", name="Make a token").click()
    expect(sender.locator("#secret")).to_be_visible()
    look(sender, "ada")
    (tmp_path / "depths.csv").write_text("site,lon,lat,moho,synthetic\nT1,178.5,-18,33,true\nT2,181,-16,41,true\n")
    credit = "--licence", "CC0-1.0", "--citation", "Made up"
    env = os.environ | {"MOHOSCOPE_TOKEN": sender.inner_text("#secret")}
    assert (
        "1 awaiting review"
        in mohoscope("upload", tmp_path / "depths.csv", "--portal", address, *credit, env=env).stdout
    )
    sender.get_by_role("link", name="Your uploads").click()
    sender.get_by_role("link", name="depths.csv").click()
    sender.get_by_role("link", name="Preview").click()
    expect(sender.locator("#changes")).to_contain_text("The Moho would move")
    sender.wait_for_function("[...document.images].every((picture) => picture.complete)")
    look(sender, "depths.csv")
