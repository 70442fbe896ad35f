import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.simulation.continent import Continent
from processing.simulation.crusts import given_crust
from processing.simulation.station import Scenario, station_and_truth
from processing.sphere import Region

MOHO_KM = {"continent": (22, 58), "basin": (22, 58), "ice": (22, 58), "oceanic": (7, 16), "thick": (62, 76)}


@given(st.integers(0, 2**40), st.integers(0, 99_999), st.sampled_from(list(MOHO_KM)))
def test_the_moho_is_the_middle_of_the_rise_to_mantle_speed(seed, index, site):
    station, truth = station_and_truth(seed, index, Scenario(site=site))
    base_km = np.cumsum(truth.model.thickness_km)
    edges = [np.abs(base_km - truth.moho_km - side * truth.transition_km / 2) for side in (-1, 1)]
    assert max(edge.min() for edge in edges) < 1e-9
    assert truth.model.vp_km_s[edges[0].argmin()] < truth.model.vp_km_s[edges[1].argmin() + 1] > 7.5
    assert MOHO_KM[site][0] <= truth.moho_km <= MOHO_KM[site][1]
    assert station.synthetic and station.network == "SY" and len(station.code) == 5


def test_continental_crusts_are_as_varied_as_promised():
    truths = [station_and_truth(0, index, Scenario())[1] for index in range(400)]
    assert {truth.main_layers for truth in truths} == set(range(2, 10))
    assert np.mean([truth.crust_vp_km_s for truth in truths]) == pytest.approx(6.35, abs=0.08)
    assert np.mean([truth.crust_vp_vs for truth in truths]) == pytest.approx(1.76, abs=0.02)
    for feature in ("transition_km", "cover_km", "low_velocity_zone"):
        assert 0.15 < np.mean([getattr(truth, feature) > 0 for truth in truths]) < 0.7


def test_means_are_taken_over_time_not_depth():
    truth = given_crust(LayeredModel([4, 30, 20, 0], [4, 6, 8, 8.2], [2, 3.75, 4.5, 4.6], [2.3, 2.8, 3.3, 3.3]))
    assert (truth.moho_km, truth.cover_km, truth.cover_twoway_s) == (34, 4, 2)
    assert (truth.crust_vp_km_s, truth.crust_vp_vs) == pytest.approx((34 / 6, 10 / 6))


def test_a_bare_half_space_is_refused():
    with pytest.raises(InputError, match="no crust"):
        given_crust(LayeredModel([0], [8], [4.5], [3.3]))


def test_stations_of_a_continent_stand_on_its_smooth_field_even_across_180():
    continent = Continent(Region(170, -170, -30, -10), seed=3)
    made = [station_and_truth(3, index, Scenario(continent=continent)) for index in range(40)]
    latitude, longitude = np.array([(station.latitude_deg, station.longitude_deg) for station, _ in made]).T
    assert continent.region.contains(longitude, latitude).all() and 15 < (longitude < 0).sum() < 25
    moho_km = continent.moho_km(latitude, longitude)
    assert [truth.moho_km for _, truth in made] == pytest.approx(moho_km)
    assert np.abs(continent.moho_km(latitude, longitude + 0.1) - moho_km).max() < 0.6 < moho_km.std()


def test_a_step_parts_two_flat_halves_even_across_180():
    continent = Continent(Region(170, -170, -30, -10), depth_km=45, relief_km=0, step_km=15)
    assert continent.moho_km(-20, [171, 179.9, -179.9, -171]).tolist() == [37.5, 37.5, 52.5, 52.5]


@pytest.mark.parametrize("shape", [{"depth_km": 20}, {"relief_km": -1}, {"step_km": 60}, {"depth_km": np.nan}])
def test_a_moho_outside_the_earths_range_is_refused(shape):
    with pytest.raises(InputError, match="15-85 km"):
        Continent(Region(0, 1, 0, 1), **shape)


def test_a_layered_site_reflects_more_inside_its_crust_than_at_its_moho():
    stronger = []
    for index in range(50):
        truth = station_and_truth(0, index, Scenario(site="layered"))[1]
        model, depth_km = truth.model, np.cumsum(truth.model.thickness_km)[:-1]
        rise = np.diff(np.log(model.vp_km_s * model.density_g_cm3))
        at_moho = np.abs(depth_km - truth.moho_km) <= truth.transition_km / 2 + 1e-6
        stronger.append(rise[(depth_km > 10) & ~at_moho].max() > rise[at_moho].sum())
    assert np.mean(stronger) > 0.7
