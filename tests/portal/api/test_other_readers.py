"""Downloads as other people's programs read them."""

import csv
import io
from dataclasses import replace

import numpy as np
import obspy
import pytest
import rasterio
import shapely

from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from portal.ingest.results import save_result
from processing.mapping.grid import Provenance
from processing.references.sets import Domain, DomainSet
from processing.results.result import Imaging
from tests.portal.factories import made_up_result, stored_result

pytestmark = pytest.mark.django_db


def content(client, path):
    reply = client.get(f"/api/v1/{path}")
    assert reply.status_code == 200
    return reply.getvalue()


@pytest.mark.slow
@pytest.mark.parametrize("layers", ["", "&layers=vp,vp_sd,vp_vs,vp_vs_sd"])
def test_geocsv_has_one_prefix_for_each_column_and_an_author_and_a_year(client, release, layers):
    """EMC's converter cuts each key at its first underscore, and looks for every column among the prefixes."""
    lines = content(client, f"releases/{release.key}/grid/?format=geocsv{layers}").decode().splitlines()
    described = {}
    for key, _, value in (line[2:].partition(": ") for line in lines if line.startswith("#")):
        prefix, _, name = key.partition("_")
        described.setdefault(prefix, {})[name] = value
    columns = next(line for line in lines if not line.startswith("#")).split("|")
    assert sorted(each["column"] for each in described.values() if "column" in each) == sorted(columns)
    assert {"moho_sd", "vp_vs_sd"} & set(columns)
    about = described["global"]
    assert about["author_name"] and about["author_institution"] and about["year"] == str(release.created.year)


@pytest.mark.parametrize("facts, start", [({"start": "2011-03-11T00:00:00+00:00", "end": "2011-03-12"}, 2011), ({}, 0)])
def test_obspy_reads_a_station_that_used_no_earthquake(client, facts, start):
    noise = replace(made_up_result(method="noise"), arrivals=(), inversion=None, imaging=Imaging({}, {}, facts))
    row, _ = save_result(noise)
    ((station,),) = obspy.read_inventory(io.BytesIO(content(client, "stations/?format=text")), format="STATIONTXT")
    assert station.start_date.year == (start or row.created.year)


def test_geojson_rings_follow_the_right_hand_rule(client):
    holed = shapely.Polygon(shapely.box(0, 0, 9, 9, ccw=False).exterior, [shapely.box(2, 2, 4, 4).exterior])
    shapes = holed, shapely.MultiPolygon([holed, shapely.box(20, 0, 22, 2, ccw=False)])
    store_reference(DomainSet("areas", Provenance("Areas"), tuple(Domain("A", "", "", each) for each in shapes)))
    features = client.get("/api/v1/references/areas/features/").json()["features"]
    parts = shapely.get_parts([shapely.geometry.shape(each["geometry"]) for each in features])
    assert [part.exterior.is_ccw for part in parts] == [True] * 3
    assert [hole.is_ccw for part in parts for hole in part.interiors] == [False] * 2


def test_the_samples_csv_is_whole_unless_limited_and_says_which(client):
    route = f"results/{stored_result(draws=600).pk}/samples/"
    for query, count in (("", 1200), ("&limit=50", 50)):
        comment, *lines = content(client, f"{route}?format=csv{query}").decode().splitlines()
        assert f"{count} of its 1200 samples" in comment and len(list(csv.DictReader(lines))) == count
    assert client.get(f"/api/v1/{route}").json()["total"] == 1200


def test_the_apis_page_names_every_key_of_the_samples_and_where_an_id_is_found(client):
    keys = client.get(f"/api/v1/results/{stored_result().pk}/samples/").json()["samples"]
    paths = client.get("/api/v1/schema/?format=json").json()["paths"]
    described = paths["/api/v1/results/{id}/samples/"]["get"]["description"]
    assert all(f"`{key}`" in described for key in keys) and "properties.result" in described


@pytest.mark.slow
def test_a_difference_in_vp_is_downloaded_in_its_own_units(client, release):
    stored_result("MORE", -16, 179, seed=9)
    newer, _ = publish(release.atlas)
    route = f"releases/{release.key}/grid/?format=geotiff&with={newer.key}&layers=vp"
    with rasterio.open(io.BytesIO(content(client, f"{route}&depth=20"))) as picture:
        expected = newer.grid.layer("vp", 20) - release.grid.layer("vp", 20)
        assert picture.units == ("km/s",)
        np.testing.assert_allclose(picture.read(1)[::-1], expected, atol=1e-6)
    assert "depth" in client.get(f"/api/v1/{route}").json() and "layers" in client.get(f"/api/v1/{route},vs").json()
