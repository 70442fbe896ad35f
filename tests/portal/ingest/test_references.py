import numpy as np
import pytest
from django.core.management import call_command

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish
from portal.ingest.references import store_reference
from portal.models import ReferencePoint, ReferenceSet
from processing.sphere import Region
from tests.portal.factories import made_up_points, stored_result

pytestmark = pytest.mark.django_db


@pytest.mark.slow
def test_real_domains_and_grids_load_once_and_can_be_asked(shared_data, client):
    reference = shared_data / "reference"
    for _ in range(2):
        call_command("load", reference / "domains", reference / "crust1", reference / "ausmoho-points")
    sizes = dict(ReferenceSet.objects.values_list("slug", "size"))
    assert sizes == {"domains-sep2011": 16, "crust1": 180 * 360, "ausmoho-points": 1174}
    domains = client.get("/api/v1/references/domains-sep2011/features/").json()["features"]
    assert {domain["geometry"]["type"] for domain in domains} <= {"Polygon", "MultiPolygon"} and len(domains) == 16
    tibet = client.get("/api/v1/references/crust1/point/?lat=32&lon=88").json()
    assert 60 < tibet["values"]["moho"] < 80

    for number in range(3):
        stored_result(f"C{number}", -30 - number, 152, synthetic=False)
    # Away from the stations, a field takes on the reference's relief.
    for mapping, land_deg in (("spline", 151), ("field", 152)):
        release, _ = publish(define_atlas("coast", Region(148, 158, -36, -26), mapping=mapping))
        land_km, tasman_sea_km = release.grid.sample("moho", [land_deg, 154.5], -32)
        assert land_km == pytest.approx(38, abs=1) and np.isnan(tasman_sea_km)
        assert "CRUST1.0" in " ".join(release.credits)


def test_an_edited_table_replaces_the_old_one():
    store_reference(made_up_points(moho_km=30))
    store_reference(made_up_points(moho_km=35))
    assert set(ReferencePoint.objects.visible_to(None).values_list("moho_km", flat=True)) == {35}
    assert list(ReferenceSet.objects.order_by("id").values_list("review", flat=True)) == ["replaced", "accepted"]


def test_a_release_keeps_the_points_that_it_was_made_from(client, pacific):
    store_reference(made_up_points(moho_km=30))
    publish(define_atlas("pacific", point_sets=["made-up"]))
    store_reference(made_up_points(moho_km=35))
    behind = client.get("/api/v1/releases/pacific-v1/point/?lat=-18&lon=180").json()["points"]
    assert {point["moho_km"] for point in behind} == {30}
    assert set(ReferencePoint.objects.visible_to(None).values_list("moho_km", flat=True)) == {35}
    store_reference(made_up_points(moho_km=30))
    assert set(ReferencePoint.objects.visible_to(None).values_list("moho_km", flat=True)) == {30}


def test_a_simulation_s_truth_never_passes_for_observed(mohoscope, tmp_path):
    assert mohoscope("simulate", "--stations", 1, "--events", 1, "--out", tmp_path).returncode == 0
    call_command("load", tmp_path)
    assert not ReferenceSet.objects.filter(synthetic=False).exists()
