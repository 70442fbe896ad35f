"""From a wrong table to a corrected release, with a sign-in that expires on the way."""

import pytest
from playwright.sync_api import expect

from tests.browser.conftest import serving
from tests.browser.server import sign_in
from tests.browser.test_contributing import look

pytestmark = pytest.mark.slow

TABLE = "site,lon,lat,moho,synthetic\nT1,178.5,-18,{},true\nT2,181,-16,41,true\nT3,179,-15,410,true\n"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving("tests.browser.pacific_portal", tmp_path_factory.mktemp("pacific")) as served:
        yield served


def test_a_table_is_replaced_amended_and_retracted(address, page, new_page, tmp_path):
    sender, curator = page, new_page()
    for visitor, name, start in ((sender, "test-user", "contribute"), (curator, "test-curator", "review")):
        visitor.on("dialog", lambda dialog: dialog.accept())
        visitor.goto(f"{address}/account/sign-in/?next=/{start}/")
        look(visitor, "Sign in")
        sign_in(visitor, name)

    def send(name, moho_km):
        (tmp_path / name).write_text(TABLE.format(moho_km))
        sender.wait_for_load_state()
        sender.get_by_label("Files", exact=True).set_input_files(tmp_path / name)
        sender.get_by_role("button", name="Send").click()

    def accept_and_publish(name, number):
        expect(sender.locator("#state")).to_have_text("Awaiting review")
        curator.goto(sender.url)
        expect(curator.locator("#changes")).to_contain_text("The Moho would move")
        curator.get_by_role("button", name="Accept").click()
        look(curator, "Accept 1 contribution?")
        curator.get_by_role("button", name="Accept and make public").click()
        expect(curator.locator("#content")).to_contain_text(f"takes {name}")
        curator.goto(f"{address}/review/")
        curator.get_by_role("button", name="Publish Pacific test").click()
        curator.get_by_role("link", name=f"Release {number}").click()

    sender.get_by_label("Table of Moho depths").check()
    sender.get_by_label("Licence").fill("CC0-1.0")
    sender.get_by_label("Citation").fill("A made-up survey (2062)")
    sender.context.clear_cookies(name="sessionid")
    send("wrong.csv", 59.8)
    expect(sender.locator("#content")).to_contain_text("Your sign-in has expired")
    sign_in(sender, "test-user")
    expect(sender.get_by_label("Citation")).to_have_value("A made-up survey (2062)")
    send("wrong.csv", 59.8)
    expect(sender.get_by_text("410 km is outside")).to_be_visible()
    accept_and_publish("wrong.csv", 3)

    sender.reload()
    look(sender, "wrong.csv")
    sender.get_by_role("link", name="Correct or retract").click()
    sender.get_by_role("link", name="Send a new version").click()
    sender.get_by_label("Reason").fill("T1 is at 39.8 km, not 59.8.")
    look(sender, "Add your stations")
    send("right.csv", 39.8)
    accept_and_publish("right.csv", 4)
    expect(curator.locator("#changes")).to_contain_text("Taken out for a corrected version: wrong.csv")

    sender.get_by_role("link", name="Correct or retract").click()
    sender.get_by_label("Citation").fill("A made-up survey (2026)")
    sender.locator("#amend").get_by_label("Reason").fill("The year was wrong.")
    sender.get_by_role("button", name="Ask for the change").click()
    expect(sender.locator("#requests")).to_contain_text("Awaiting a curator")
    look(sender, "right.csv")
    curator.goto(f"{address}/review/")
    look(curator, "Review")
    curator.get_by_role("button", name="Agree").click()
    curator.get_by_role("link", name="Release 4").click()
    expect(curator.locator("#notices")).to_contain_text("The citation is now: A made-up survey (2026).")
    look(curator, "Pacific test")

    curator.locator("#notices").get_by_role("link", name="History").click()
    curator.locator("#retract").get_by_label("Reason").fill("The survey never took place.")
    curator.get_by_role("button", name="Retract").click()
    expect(curator.locator("#standing")).to_contain_text("The survey never took place.")
    look(curator, "right.csv, from")
    sender.get_by_role("link", name="Corrections").click()
    look(sender, "Corrections")
    sender.get_by_role("link", name="Account").click()
    look(sender, "test-user")
