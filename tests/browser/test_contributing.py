"""From signing up to a release, with a real server and a real worker."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from processing.formats.result_file import write_result
from tests.browser.conftest import serving
from tests.portal.factories import made_up_result

ROOT = Path(__file__).parents[2]
# The worker starts cold, on a machine that other tests share.
WORKER_MS = 200_000
CITATION = 'O\'Brien <img src=x onerror="alert(1)"> (2026). A made-up survey'


@pytest.fixture
def own_portal(tmp_path):
    """Its address and environment. Other tests' portal must not change under them."""
    env = os.environ | {"MOHOSCOPE_HOME": str(tmp_path / "home"), "DATABASE_URL": "", "REDIS_URL": ""}
    with (
        serving("tests.browser.pacific_portal", tmp_path / "home") as address,
        subprocess.Popen([sys.executable, ROOT / "manage.py", "worker"], env=env) as worker,
    ):
        try:
            yield address, env
        finally:
            worker.kill()


def look(page, name):
    """No page may be wider than its window. SCREENSHOTS names a folder for pictures of them."""
    page.wait_for_load_state("load")  # a click returns before the next page has its style sheets
    size = page.viewport_size
    for width in (1280, 360):
        page.set_viewport_size({"width": width, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=f"{folder}/{name}-{width}.png", full_page=True)
    page.set_viewport_size(size)


def sign_up(page, address, name):
    page.goto(f"{address}/method/")
    page.get_by_role("link", name="Contribute").click()
    look(page, "welcome")
    page.get_by_role("link", name="Make an account").click()
    page.get_by_label("Username").fill(name)
    for field in ("password1", "password2"):
        page.fill(f"[name={field}]", "slow waves at noon")
    look(page, "sign-up")
    page.get_by_role("button", name="Sign up").click()
    expect(page.locator("#send")).to_be_visible()


def test_from_signing_up_to_a_release(own_portal, new_page, mohoscope, tmp_path):
    (address, env), sender, curator = own_portal, new_page(), new_page(390)
    write_result(made_up_result("NEW", -16, 178, moho_km=35), tmp_path / "SY.NEW.default.nc")
    (tmp_path / "cut.nc").write_bytes(b"\x89HDF")

    sign_up(sender, address, "ada")
    sender.get_by_label("Result files").check()
    sender.get_by_label("Files", exact=True).set_input_files([tmp_path / "SY.NEW.default.nc", tmp_path / "cut.nc"])
    sender.get_by_label("Licence").fill("CC-BY-4.0")
    sender.get_by_label("Citation").fill(CITATION)
    look(sender, "send")
    sender.get_by_role("button", name="Send").click()
    expect(sender.locator("#state")).to_have_text("Awaiting review", timeout=WORKER_MS)
    expect(sender.locator("#report")).to_contain_text("This is not a Mohoscope result file")
    expect(sender.locator("#changes")).to_contain_text("km deeper", timeout=WORKER_MS)
    expect(sender.locator("#decision")).to_have_count(0)
    assert curator.request.get(f"{address}/api/v1/stations/?station=NEW").json()["count"] == 0

    sign_up(curator, address, "bo")
    assert mohoscope("curator", "bo", env=env).returncode == 0
    curator.goto(f"{address}/review/")
    curator.get_by_role("link", name="SY.NEW.default.nc and 1 more").click()
    look(curator, "upload")
    curator.get_by_role("link", name="Review SY.NEW").click()
    expect(curator.locator("#neighbours")).to_contain_text("SY.S0")
    curator.wait_for_function(
        "[...document.images].filter((picture) => picture.naturalWidth > 500).length == 3", timeout=WORKER_MS
    )
    look(curator, "entry")
    curator.get_by_label("Reason").fill("It fits.")
    curator.get_by_role("button", name="Accept").click()
    expect(curator.locator("#state")).to_have_text("Reviewed")

    curator.get_by_role("link", name="Review", exact=True).click()
    look(curator, "queue")
    curator.on("dialog", lambda dialog: dialog.accept())
    curator.get_by_role("button", name="Publish Pacific test").click()
    curator.get_by_role("link", name="Release 3").click(timeout=WORKER_MS)
    expect(curator.locator("#content")).to_contain_text(f"{CITATION}. Licence: CC-BY-4.0.")
    assert "made-up survey" not in curator.request.get(f"{address}/releases/pacific-v2/").text()

    sender.reload()
    expect(sender.locator("#report")).to_contain_text("It fits.")
    sender.get_by_role("link", name="Jobs").click()
    look(sender, "jobs")
    sender.get_by_role("link", name="Account").click()
    sender.get_by_label("Name of a new token").fill("laptop")
    sender.get_by_role("button", name="Make a token").click()
    look(sender, "account")
    (tmp_path / "depths.csv").write_text("site,lon,lat,moho,synthetic\nT1,178.5,-18,33,true\nT2,181,-16,41,true\n")
    credit = "--licence", "CC0-1.0", "--citation", "Made up"
    env["MOHOSCOPE_TOKEN"] = sender.locator("#secret").inner_text()
    assert (
        "1 awaiting review"
        in mohoscope("upload", tmp_path / "depths.csv", "--portal", address, *credit, env=env).stdout
    )
    sender.get_by_role("link", name="Your uploads").click()
    sender.get_by_role("link", name="depths.csv").click()
    sender.get_by_role("link", name="Preview").click()
    expect(sender.locator("#changes")).to_contain_text("The Moho would move")
    sender.wait_for_function("[...document.images].every((picture) => picture.complete)")
    look(sender, "table")
