import numpy as np
import pytest
from django.db import connection

from portal.models import Station
from portal.models.places import place

pytestmark = pytest.mark.django_db


def test_searches_by_box_and_by_distance_use_the_spatial_index(production):
    """The planner is left to choose, among 12,000 stations."""
    places = np.random.default_rng(0).uniform([-60, -180], [60, 180], (12_000, 2))
    Station.objects.bulk_create(Station(key=number, **place(*where)) for number, where in enumerate(places.tolist()))
    with connection.cursor() as cursor:
        cursor.execute("ANALYZE portal_station")
        cursor.execute("SELECT tablename, indexname FROM pg_indexes WHERE indexdef LIKE '%USING gist%'")
        spatial = dict(cursor.fetchall())
    assert {"portal_station", "portal_referencepoint", "portal_domain"} <= set(spatial)
    across = Station.objects.in_box(175, -175, -30, -10)
    for search in (across, Station.objects.in_box(130, 140, -30, -20), Station.objects.near(-25, 134, 3)):
        assert f" {spatial['portal_station']}" in search.explain()
    assert across.count() == ((abs(places[:, 1]) >= 175) & (abs(places[:, 0] + 20) <= 10)).sum() > 0
