"""Atlases that map all their stations as one inference."""

import csv

import numpy as np
import pytest
from django.core.management import call_command

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.results import save_result
from portal.models import MapEvidence
from portal.pages.catalogue import layer_guide
from processing import Region, map_stations
from tests.processing.mapping.made_up import ambiguous_result

pytestmark = pytest.mark.django_db

BOX = Region(128, 136, -28, -22)


@pytest.fixture
def results():
    """Nine stations that each allow 42 km, and a depth of their own as well."""
    return [
        ambiguous_result(f"S{n}", -26 + n // 3 * 0.6, 131 + n % 3 * 0.6, (42, rival_km), seed=n)
        for n, rival_km in enumerate((22, 25, 28, 31, 34, 49, 52, 55, 58))
    ]


@pytest.fixture
def atlas(results):
    for result in results:
        save_result(result)
    return define_atlas("array", BOX, synthetic=True, spacing_deg=1)


@pytest.mark.slow
def test_a_new_atlas_maps_weak_stations_just_as_the_command_does(atlas, results):
    release, _ = publish(atlas)
    direct = map_stations(results, BOX, spacing_deg=1)
    assert (release.rule["mapping"], release.stations_mapped) == ("field", 9)
    for name, values in direct.grid.layers.items():
        np.testing.assert_array_equal(release.grid.layers[name], values)
    stored = [member.with_neighbours["moho_km"] for member in release.members.order_by("result__station__key")]
    assert stored == [station.as_json()["moho_km"] for station in direct.stations]
    assert all(abs(moho["median"] - 42) < 2 for moho in stored)


@pytest.mark.slow
def test_the_same_inputs_give_the_same_release_even_if_read_from_their_files(atlas):
    first, _ = publish(atlas)
    assert publish(atlas) == (first, False)
    MapEvidence.objects.all().delete()  # as for results that an earlier version stored
    again, _ = publish(define_atlas("twin", BOX, synthetic=True, spacing_deg=1))
    assert MapEvidence.objects.count() == 9
    assert all(again.grid.layers[name].tobytes() == values.tobytes() for name, values in first.grid.layers.items())
    assert [each.with_neighbours for each in again.members.all()] == [e.with_neighbours for e in first.members.all()]


@pytest.mark.slow
def test_page_card_api_and_table_give_both_depths(client, atlas):
    release, _ = publish(atlas)
    member = release.members.get(result__station__key="SY.S0")
    alone, together = member.result, member.with_neighbours
    assert (alone.grade, together["grade"] in "AB") == ("C", True)
    for address in ("/stations/SY.S0/", f"/_map/station-card?result={alone.pk}&release={release.key}"):
        first, second = client.get(address).text.split("Moho depth from this station alone")
        assert "Moho depth with its neighbours" in first
        assert f">{together['moho_km']['median']:.1f} <small>" in first and f">{alone.moho_km:.1f} <small>" in second

    listed = client.get(f"/api/v1/stations/?release={release.key}").json()["features"][0]["properties"]
    one = client.get("/api/v1/stations/SY.S0/").json()["properties"]
    for answer in (listed, one, client.get(f"/api/v1/results/{alone.pk}/").json()):
        assert answer["with_neighbours"] == together | {"release": release.key}
        assert (answer["moho_km"]["median"], answer["grade"]) == (alone.moho_km, "C")

    lines = release.files.get(name="array-v1-stations.csv").file.read().decode().splitlines()
    row = next(csv.DictReader(line for line in lines if not line.startswith("#")))
    assert float(row["with_neighbours_moho_km"]) == pytest.approx(together["moho_km"]["median"], abs=1e-3)
    assert float(row["moho_km"]) == pytest.approx(alone.moho_km, abs=1e-3)


@pytest.mark.slow
def test_the_list_and_a_points_stations_give_the_depth_that_the_map_shows(client, atlas):
    assert "with neighbours" not in client.get("/stations/").text
    publish(atlas)
    release, _ = publish(define_atlas("array", spacing_deg=2))
    answers = dict(release.members.values_list("result", "with_neighbours"))
    page = client.get("/stations/?sort=-together")
    depths = [together["moho_km"]["median"] for _, together, *_ in page.context["rows"]]
    assert depths == sorted((each["moho_km"]["median"] for each in answers.values()), reverse=True)
    assert "Moho alone" in page.text and f"{depths[0]:.1f} ± " in page.text
    near = client.get(f"/api/v1/releases/{release.key}/point/?lat=-25.4&lon=131.6").json()["stations"]
    assert len(near) == 9
    for each in near:
        assert each["with_neighbours"] == {name: answers[each["result"]][name] for name in ("moho_km", "grade")}


def test_the_true_mohos_error_is_not_explained_as_a_measurements():
    assert layer_guide()["moho_true_sd"]["meaning"] != layer_guide()["moho_sd"]["meaning"]


@pytest.mark.slow
def test_the_rule_switches_to_the_spline_and_back_with_the_usual_grades(client, atlas):
    publish(atlas)
    call_command("atlas", "array", "--mapping", "spline")
    atlas.refresh_from_db()
    spline, _ = publish(atlas)
    assert (atlas.grades, spline.grid, spline.stations_mapped) == ("AB", None, 0)
    assert "mapping from field to spline" in spline.changes[-1]["text"]
    feature = client.get("/api/v1/stations/?release=array-v2").json()["features"][0]
    assert feature["properties"]["with_neighbours"] is None
    assert define_atlas("array", mapping="field").grades == "ABCD"
    assert define_atlas("array", grades="ABC") and define_atlas("array", mapping="spline").grades == "ABC"
