import numpy as np
import pytest
from obspy.geodetics import gps2dist_azimuth
from obspy.taup import TauPyModel

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.sphere import KM_PER_DEGREE


@pytest.mark.slow
@pytest.mark.parametrize(("low_deg", "high_deg", "within_s", "within_s_deg"), [(30, 92, 0.06, 0.03), (12, 30, 0.7, 4)])
def test_the_table_matches_taup_between_its_nodes(low_deg, high_deg, within_s, within_s_deg):
    model, random = TauPyModel("ak135"), np.random.default_rng(1)
    phases = ["P", "S", "pP", "sP"] if low_deg >= 30 else ["P", "S"]
    for distance_deg, depth_km in zip(random.uniform(low_deg, high_deg, 12), 700 * random.random(12) ** 3, strict=True):
        arrivals = model.get_travel_times(depth_km, distance_deg, [*phases, "p", "s"])
        for phase in phases:
            first = next(each for each in arrivals if each.name in (phase, phase.lower()))
            ours = travel_time(phase, distance_deg, depth_km)
            assert ours.time_s == pytest.approx(first.time, abs=within_s)
            assert ours.slowness_s_km * KM_PER_DEGREE == pytest.approx(first.ray_param_sec_degree, abs=within_s_deg)


def test_there_is_no_time_where_the_phase_does_not_arrive():
    times_s = travel_time("P", [60, 150, 100, 5, 60, 60, np.nan], [10, 10, 10, 10, 1000, -1, 10]).time_s
    assert np.isfinite(times_s).tolist() == [True] + [False] * 6


def test_geometry_matches_the_ellipsoid():
    for station, event in np.random.default_rng(2).uniform((-80, -180), (80, 360), (30, 2, 2)):
        distance_deg, back_azimuth_deg = distance_and_back_azimuth(*station, *event)
        metres, azimuth_deg, _ = gps2dist_azimuth(*station, *event)
        assert distance_deg * KM_PER_DEGREE == pytest.approx(metres / 1000, rel=3e-3)
        assert distance_deg > 120 or abs((back_azimuth_deg - azimuth_deg + 180) % 360 - 180) < 0.4
