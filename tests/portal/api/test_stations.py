import csv
import io

import pytest
from obspy import read_inventory

from tests.portal.factories import stored_result

URL = "/api/v1/stations/"


def codes(client, query):
    return " ".join(feature["properties"]["code"] for feature in client.get(f"{URL}?{query}").json()["features"])


@pytest.mark.slow
def test_filters_by_fdsn_names_box_and_radius(client, release):
    stored_result("WRAB", -19.9, 134.4, network="AU", grade="C", events=50, synthetic=False)
    expected = {
        "": "WRAB P0 P1 P2 P3 P4",
        "net=A?": "WRAB",
        "network=sy&sta=p0,*3": "P0 P3",
        "sta=P.": "",
        "search=u.wr": "WRAB",
        "minlon=179&maxlon=-177": "P1 P2 P3 P4",
        "minlongitude=179&maxlongitude=183&maxlat=-17": "P1 P3 P4",
        "lat=-18&lon=-178&maxradius=2": "P1 P4",
        "latitude=-18&longitude=182&minradius=3": "WRAB P0",
        "starttime=2021-01-01": "WRAB",
        "end=2019-12-31T23:59:59": "",
        "grade=C,D": "WRAB",
        "method=vdss": "",
        "synthetic=false": "WRAB",
        "atlas=pacific&page_size=2&page=3": "P4",
        "release=pacific-latest&sta=*1,WRAB": "P1",
    }
    assert {query: codes(client, query) for query in expected} == expected


@pytest.mark.django_db
def test_geojson_is_longitude_first_with_the_best_result(client):
    best = stored_result(latitude_deg=-25, longitude_deg=200, grade="B")
    stored_result(latitude_deg=-25, longitude_deg=200, grade="C", recipe="other")
    page = client.get(URL).json()
    (feature,) = page["features"]
    assert (page["type"], page["count"], feature["type"]) == ("FeatureCollection", 1, "Feature")
    assert feature["geometry"] == {"type": "Point", "coordinates": [-160, -25]}
    assert feature["properties"]["moho_km"] == vars(best.moho) and feature["properties"]["synthetic"]
    assert client.get(feature["properties"]["url"]).json() == feature


def test_a_box_that_looks_swapped_is_answered_with_a_note(client, pacific):
    meant = client.get(f"{URL}?minlon=-179&maxlon=179").json(), client.get(f"{URL}?minlon=179&maxlon=-179").json()
    assert ["note" in page for page in meant] == [False, False]
    for route in (URL, "/api/v1/results/"):
        page = client.get(f"{route}?minlon=179&maxlon=177").json()
        assert page["count"] == 4 and "runs 358 degrees eastwards from 179 to 177" in page["note"]
    assert client.get(f"{URL}?minlon=179&maxlon=177&format=csv")["Mohoscope-Note"] == page["note"]


def test_obspy_reads_the_text(client, pacific):
    (network,) = read_inventory(io.BytesIO(client.get(f"{URL}?format=text").content), format="STATIONTXT")
    assert (len(network), network[0].longitude, network[0].elevation) == (5, 178, 250)
    assert "Synthetic" in network[0].site.name
    assert [client.get(f"{URL}?format=text&net=XX{more}").status_code for more in ("", "&nodata=404")] == [204, 404]


@pytest.mark.django_db
def test_odd_codes_stay_text(client):
    result = stored_result('a|b\n"c"/é', network="=1+1")
    (row,) = csv.DictReader(io.StringIO(client.get(f"{URL}?format=csv").getvalue().decode()))
    assert row["station"].startswith("'=") and float(row["moho_km"]) == pytest.approx(result.moho_km, abs=1e-3)
    assert [line.count("|") for line in client.get(f"{URL}?format=text").text.splitlines()] == [7, 7]
    assert client.get(f"{URL}{result.station.key}/").status_code == 200


def test_a_paged_table_links_to_the_next_page(client, pacific):
    response = client.get(f"{URL}?format=csv&page_size=2")
    assert len(response.getvalue().splitlines()) == 3 and "page=2" in response["Link"]
