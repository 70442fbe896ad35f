import numpy as np
import pytest
from django.contrib.gis.geos import Polygon
from django.core import serializers
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from pyproj import Geod

from portal.models import Density, Station
from portal.models.places import place
from tests.portal.factories import stored_result

pytestmark = pytest.mark.django_db
reusing_rows = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])


@pytest.fixture
def globe():
    rng = np.random.default_rng(1)
    latitudes, longitudes = rng.uniform(-90, 90, 300), rng.uniform(-180, 180, 300)
    Station.objects.bulk_create(
        Station(key=str(number), synthetic=True, **place(*where))
        for number, where in enumerate(zip(latitudes, longitudes, strict=True))
    )
    return latitudes, longitudes


def numbers(stations):
    return sorted(int(key) for key in stations.values_list("key", flat=True))


@reusing_rows
@given(latitude=st.floats(-90, 90), longitude=st.floats(-360, 360), radius=st.floats(0, 180))
def test_a_circle_holds_what_geodesics_say_even_over_poles_and_180(globe, latitude, longitude, radius):
    arcs = np.degrees(Geod(a=1, b=1).inv(np.full(300, longitude), np.full(300, latitude), globe[1], globe[0])[2])
    assert numbers(Station.objects.near(latitude, longitude, radius)) == list(np.flatnonzero(arcs <= radius))


@reusing_rows
@given(west=st.integers(-180, 179), width=st.integers(1, 359), wrapped=st.booleans())
def test_a_box_runs_eastwards_however_its_edge_is_written(globe, west, width, wrapped):
    east = (west + width + 180) % 360 - 180 if wrapped else west + width
    inside = ((globe[1] - west) % 360 <= width) & (abs(globe[0]) <= 50)
    assert numbers(Station.objects.in_box(west, east, -50, 50)) == list(np.flatnonzero(inside))


def test_a_station_on_180_is_inside_a_box_that_ends_there():
    Station.objects.create(key="1", **place(0, 180))
    assert numbers(Station.objects.in_box(170, 180, -1, 1)) == numbers(Station.objects.in_box(-180, -170, -1, 1)) == [1]


def test_geodjango_lookups_work_on_this_database(globe):
    found = Station.objects.filter(location__within=Polygon.from_bbox((0, 0, 60, 60)))
    assert numbers(found) == numbers(Station.objects.in_box(0, 60, 0, 60)) != []
    assert all(station.location.coords == (station.longitude_deg, station.latitude_deg) for station in found)


def test_arrays_survive_a_dump():
    density = stored_result().densities.get(quantity="vp")
    (restored,) = serializers.deserialize("json", serializers.serialize("json", Density.objects.filter(pk=density.pk)))
    np.testing.assert_array_equal(restored.object.arrays["probability"], density.arrays["probability"])
