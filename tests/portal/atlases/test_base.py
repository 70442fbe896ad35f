"""An atlas whose first release was gridded elsewhere, from published depths that the portal lacks."""

from dataclasses import replace

import numpy as np
import pytest

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish, publish_grid
from portal.ingest.origin import Origin
from portal.ingest.references import store_reference
from portal.models import ReferenceSet
from processing.errors import InputError
from processing.mapping.estimates import DEPTHS_KM
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.sphere import Region
from tests.portal.factories import made_up_points, stored_result

pytestmark = pytest.mark.django_db

BOX = Region(174, -174, -22, -12)


@pytest.fixture
def atlas():
    lattice, atlas = Lattice.over(BOX, 0.5), define_atlas("here", BOX, synthetic=True, point_sets=["made-up"])
    layers = {name: np.full(lattice.shape, km) for name, km in (("moho", 30), ("moho_sd", 4), ("distance", 50))}
    layers |= {name: np.full((25, *lattice.shape), km_s) for name, km_s in (("vp", 6.3), ("vp_sd", 0.2))}
    publish_grid(atlas, Grid(lattice, layers, Provenance("Base", synthetic=True), DEPTHS_KM), ["Other people."], 99)
    return atlas


def test_each_release_updates_the_first_with_all_trusted_work_once(atlas):
    stored_result("GOOD", -17, 176, moho_km=40), stored_result("WEAK", -17, -176, moho_km=50, grade="C")
    second, _ = publish(atlas)
    near_km, far_km = second.grid.sample("moho", [176, -176], -17)
    assert 33 < near_km < 39 and far_km == pytest.approx(30, abs=0.1)
    assert (second.stations_mapped, second.points_mapped, second.credits[0]) == (1, 99, "Other people.")
    assert "builds on the map that here-v1 made" in second.notes[1] and not publish(atlas)[1]
    stored_result("MORE", -13, -175, moho_km=30)
    assert publish(atlas)[0].grid.sample("moho", 176, -17) == pytest.approx(near_km, abs=0.05)


def test_once_the_depths_are_loaded_they_are_mapped_and_vp_stays(atlas):
    store_reference(made_up_points(moho_km=22))
    release, _ = publish(atlas)
    assert release.points_mapped == 3 and release.grid.sample("moho", 180, -18) == pytest.approx(22, abs=1)
    assert release.grid.at_depth(20).sample("vp", 180, -18) == pytest.approx(6.3)


def test_depths_outside_the_atlas_do_not_pass_for_those_that_it_lacks(client, atlas, people):
    near = made_up_points(name="sent")
    far = tuple(replace(near.points[0], longitude_deg=step, latitude_deg=0) for step in range(100))
    store_reference(replace(near, points=near.points + far), Origin(people["owner"]))
    ReferenceSet.objects.update(review="accepted")
    answer = client.get(f"/api/v1/releases/{publish(atlas)[0].key}/point/?lat=-13&lon=175").json()
    assert not answer["distance_exact"] and answer["values"]["distance"] < 100


def test_it_stands_in_for_no_other_set(atlas):
    with pytest.raises(InputError, match="needs the points 'other'"):
        publish(define_atlas("here", point_sets=["made-up", "other"]))
