import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.mapping.combine import as_one, at_reflection_points, disagreements, pooled
from processing.mapping.estimates import Estimate
from processing.summary import Summary

STATION = Estimate(140, -30, 40, 2)


@given(st.lists(st.tuples(st.floats(10, 70), st.floats(0.2, 10)), min_size=1, max_size=5))
def test_pooling_never_claims_more_than_the_best_and_repeats_add_nothing(found):
    depths, sds = zip(*found, strict=True)
    depth, sd = pooled(depths, sds)
    assert min(depths) - 1e-9 <= depth <= max(depths) + 1e-9 and sd >= min(sds) - 1e-9
    assert pooled(depths * 3, sds * 3) == pytest.approx((depth, sd))


def test_the_surer_method_counts_for_more_and_disagreement_widens():
    one = as_one([Estimate(140, -30, 40, 1), Estimate(140, -30, 50, 2)])
    assert (one.moho_km, one.moho_sd_km, one.weight) == pytest.approx((42, (1.6 + 16) ** 0.5, 1))


def corridor(longitude, moho_km=40.0, traces=5):
    return {"longitude_deg": longitude, "latitude_deg": -30, "moho_km": {"median": moho_km, "sd": 2}, "traces": traces}


def test_directions_share_one_weight():
    west, east = at_reflection_points(STATION, [corridor(139.5, 38, 15), corridor(140.5, 44, 5)])
    assert (west.longitude_deg, west.moho_km, west.weight, east.moho_km, east.weight) == (139.5, 38, 0.75, 44, 0.25)


@pytest.mark.parametrize("bad", [None, [], "text", [{}], [corridor(10)], [corridor(140, None)], [corridor(140, 40, 0)]])
def test_malformed_directions_fall_back_on_the_station(bad):
    assert at_reflection_points(STATION, bad) == [STATION]


def test_only_intervals_that_do_not_overlap_disagree():
    mohos = {name: Summary(km, km, 1.8, km - 3, km + 3) for name, km in (("a", 40), ("b", 45), ("c", 47))}
    assert disagreements(mohos) == [("a", "c")]
