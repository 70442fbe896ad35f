"""Surveys by plan. Every centre is replaced by a server on loopback, so no real one is asked."""

import csv
import json

import pytest

from portal.surveys.batches import atlas_for, left_out
from processing.errors import InputError
from processing.fdsn.plan import plan_file, read_plan
from processing.records import Station
from tests.fdsn_server import serving
from tests.production.quick import QuickDeployment

PLAN = """
region = "20/30/-32/-24"
catalogue = "{0.url}"
earthquakes = [3, "all"]
[[networks]]
codes = ["*"]
centre = "{1.url}"
start = 1997
end = 1997
citation = "A temporary array"
[[networks]]
codes = ["XA"]
centre = "{0.url}"
start = 1997
end = 1997
permanent = true
"""


@pytest.fixture
def centres(shared_data):
    with serving(shared_data / "waveforms/kaapvaal") as one, serving(shared_data / "waveforms/kaapvaal") as other:
        yield one, other


@pytest.fixture
def survey(tmp_path):
    with QuickDeployment(tmp_path, MOHOSCOPE_PRODUCTION="", XDG_CACHE_HOME=str(tmp_path)) as portal:

        def survey(*arguments, check=True):
            return portal.run("mohoscope", "survey", *arguments, "--hold", "0", check=check)

        survey.jobs = lambda: [*map(json.loads, portal.run("mohoscope", "jobs", "--json").stdout.splitlines())]
        yield survey


@pytest.mark.slow
def test_a_plan_takes_the_best_earthquakes_of_permanent_stations_first_and_a_bad_centre_stops_no_other(
    centres, survey, tmp_path
):
    permanent, temporary = centres
    permanent.keep("XA", "SA29")
    temporary.keep("XA", "SA22", "SA29")
    (tmp_path / "my_region.toml").write_text(PLAN.format(*centres))
    survey("my_region.toml", "--no-wait")
    stage = ["Inverting XA.SA29", "Drafting My Region", "Inverting XA.SA22", "Drafting My Region"]
    assert [job["label"] for job in survey.jobs()] == 2 * stage
    assert "SA22" in (asked := str(temporary.requests["dataselect"])) and "SA29" not in asked
    assert len(permanent.requests["dataselect"][0]) == 3 * 3
    survey("my_region.toml", "--no-wait")
    assert sum(job["kind"] != "publish" for job in survey.jobs()) == 4
    permanent.faults["station"] = [400]
    again = survey("my_region.toml", "--no-wait", check=False)
    assert again.returncode == 1 and "XA: The list of stations could not be fetched" in again.stderr
    assert "already here" in again.stderr and "Submitted" in again.stderr


@pytest.mark.slow
def test_the_shipped_plan_is_costed_at_centres_of_ones_choice(centres, survey, tmp_path):
    """The stations are southern Africa's, moved to Australia for the count alone: no waveform is fetched."""
    for server, network, year in zip(centres, ("AU", "6F"), (1997, 2009), strict=True):
        server.keep(network, "SA22", "SA29")
        for station in server.inventory[0]:
            for each in (server.inventory[0], station, *station):
                each.start_date, each.end_date = (start := station[0].start_date.replace(year=year)), start + 3e7
            for each in (station, *station):
                each.longitude = each.longitude + 112
    centres[0].events += [row | {"time": "2009" + row["time"][4:]} for row in centres[0].events]
    others = "--centre", f"EARTHSCOPE={centres[0].url}", "--centre", f"AUSPASS={centres[1].url}"
    done = survey("australia", *others, "--catalogue", centres[0].url, "--dry-run", "--json")
    stages = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(each["centre"], each["earthquakes"]) for each in stages] == [
        (server.url, best) for best in (30, 300) for server in centres
    ]
    assert all(each["stations"] == 2 and each["requests"] and each["size_bytes"] > 1e5 for each in stages[:2])
    assert not any(server.requests["dataselect"] for server in centres) and not (tmp_path / "portal.sqlite3").exists()


@pytest.mark.slow
def test_a_survey_fetches_the_windows_of_its_recipe(centres, survey, tmp_path):
    at = "--centre", centres[0].url, "--catalogue", centres[0].url
    survey("XA.SA78", "--start", "1997", "--end", "1998", *at, "--recipe", "vdss", "--no-wait")
    assert {path.name.split(".")[1] for path in tmp_path.glob("waveforms/*/*.mseed")} == {"vdss"}


def test_the_shipped_plan_names_australias_networks():
    plan = read_plan(plan_file("australia"))
    at = {code: network.centre for network in plan.networks for code in network.codes}
    assert at["AU"] == at["II"] == "EARTHSCOPE" and at["S1"] == at["6F"] == "AUSPASS" and "SH?" in plan.channels
    assert plan.pace(plan.networks[-1]).connections < plan.pace(plan.networks[0]).connections
    assert plan_file("AU") is plan_file("II.WRAB") is None


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("region = ", "regoin = ", "region is missing. regoin is not a key"),
        ('["6F"]', '"6F"', r"networks\[4\].codes must be a list"),
        ("end = 2011", "end = 2001", "network BILBY: The start"),
        ("[30, 300]", "[30, 3]", "earthquakes is refused"),
        ("connections = 2", "connections = 0", "centres.AUSPASS.connections"),
        ('"USGS"', '"NOWHERE"', "not a data centre"),
        ("[[networks]]", "[[networks]", "not TOML"),
    ],
)
def test_a_bad_plan_is_refused_by_its_key(tmp_path, old, new, words):
    (path := tmp_path / "mine.toml").write_text(plan_file("australia").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"mine\.toml.*{words}"):
        read_plan(path)


@pytest.mark.django_db
@pytest.mark.parametrize("every", [1, 9])
def test_an_atlas_around_au_leaves_out_antarctica_and_niue(shared_data, every):
    with (shared_data / "reference/stations/stations.csv").open() as file:
        rows = {row["station_code"]: row for row in csv.DictReader(file) if row["network_code"] == "AU"}
    codes = {*[*rows][::every], "MAW", "NIUE"}
    stations = [Station("AU", code, float(rows[code]["latitude"]), float(rows[code]["longitude"])) for code in codes]
    region = (atlas := atlas_for("au", stations)).region
    assert region.south > -50 and 100 < region.west < 118 and 150 < region.east < 172
    assert "AU.NIUE" in left_out(atlas, stations)[0]
    assert all(
        region.contains(each.longitude_deg, each.latitude_deg)
        for each in stations
        if -44 < each.latitude_deg < -11 and 112 < each.longitude_deg < 154
    )
