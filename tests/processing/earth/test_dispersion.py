import disba
import numpy as np
import pytest

from processing.earth.dispersion.curves import dispersion_curve, dispersion_curves
from processing.earth.model import LayeredModel
from processing.earth.rocks import density_from_vp
from processing.errors import InputError

PERIOD_S = np.geomspace(1, 60, 12)
CRUST = LayeredModel([35, 0], [6.3, 8.1], [3.6, 4.6], [2.8, 3.3])


def drawn_model(random, slow_zone, sediment):
    vs, thickness, ratio = np.sort(random.uniform(3, 4, 8)), random.uniform(2, 9, 8), random.uniform(1.65, 1.85, 8)
    vs[-1], thickness[-1] = random.uniform(4.3, 4.7), 0
    if slow_zone:
        vs[random.integers(2, 6)] = random.uniform(2, 3)
    if sediment:
        vs[:2], thickness[0] = random.uniform([0.25, 1.5], [1.5, 2.8]), random.uniform(0.05, 3)
        ratio[0] = max(1.7 / vs[0], 2)
    return np.array([thickness, vs * ratio, vs, density_from_vp(vs * ratio)])


@pytest.mark.slow
@pytest.mark.parametrize("wave", ["Rayleigh", "Love"])
@pytest.mark.parametrize(("kind", "peer"), [("phase", disba.PhaseDispersion), ("group", disba.GroupDispersion)])
@pytest.mark.parametrize(("slow_zone", "sediment"), [(False, False), (True, False), (False, True), (True, True)])
def test_the_kernel_agrees_with_disba(wave, kind, peer, slow_zone, sediment):
    random = np.random.default_rng([slow_zone, sediment])
    models = np.array([drawn_model(random, slow_zone, sediment) for _ in range(20)])
    # With its usual step, disba passes over the fundamental of the slowest sediments.
    expected = [peer(*model, dc=0.0005)(PERIOD_S, wave=wave.lower()).velocity for model in models]
    assert np.abs(dispersion_curves(models, PERIOD_S, wave, kind) - expected).max() < 0.002


@pytest.mark.parametrize("wave", ["Rayleigh", "Love"])
def test_a_root_depends_on_neither_the_other_periods_nor_the_other_lanes(wave):
    random = np.random.default_rng(3)
    models = np.array([drawn_model(random, n % 2, n % 3) for n in range(200)])
    together = dispersion_curves(models, PERIOD_S, wave)
    alone = np.hstack([dispersion_curves(models, period_s, wave) for period_s in PERIOD_S])
    assert np.abs(together - alone).max() < 0.001
    assert (dispersion_curves(models[::-1], PERIOD_S, wave)[::-1] == together).all()


def test_a_poisson_half_space_has_rayleighs_speed_and_no_love_wave():
    model = LayeredModel([0], [3 * np.sqrt(3)], [3], [2.7])
    for kind in ("phase", "group"):
        assert dispersion_curve(model, [1, 30], kind=kind) == pytest.approx(3 * np.sqrt(2 - 2 / np.sqrt(3)), abs=1e-3)
    assert np.isnan(dispersion_curve(model, [1, 30], "Love")).all()


def test_love_waves_in_one_layer_solve_loves_equation():
    period_s = np.array([40, 5, 20, 10])
    speed = dispersion_curve(CRUST, period_s, "Love")
    inside, below = np.sqrt(3.6**-2 - speed**-2), np.sqrt(speed**-2 - 4.6**-2)
    turn = np.arctan(3.3 * 4.6**2 * below / (2.8 * 3.6**2 * inside))
    assert 2 * np.pi / period_s * 35 * inside == pytest.approx(turn, rel=2e-3)


def test_curvature_speeds_up_long_waves_by_their_depth_over_the_radius():
    shells = LayeredModel([35, *[25] * 12, 0], [6.3, *[8.1] * 13], [3.6, *[4.6] * 13], [2.8, *[3.3] * 13])
    short, long = dispersion_curve(shells, [5, 60], spherical=True) / dispersion_curve(shells, [5, 60]) - 1
    assert 0 < short < 0.003 and 0.008 < long < 0.016


@pytest.mark.parametrize("arguments", [([10, -1],), ([np.nan],), ([10], "Stoneley"), ([10], "Love", "signal")])
def test_an_impossible_request_is_refused(arguments):
    with pytest.raises(InputError):
        dispersion_curve(CRUST, *arguments)


@pytest.mark.parametrize("wave", ["Rayleigh", "Love"])
def test_cutting_layers_into_many_changes_nothing(wave):
    model = drawn_model(np.random.default_rng(1), True, True)
    cut = np.repeat(model, 25, axis=1) / [[25], [1], [1], [1]]
    period_s = [0.2, 1, 5, 30]
    assert dispersion_curves(cut[None], period_s, wave) == pytest.approx(
        dispersion_curves(model[None], period_s, wave), abs=0.002
    )
