import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.kernels.lanes import LANES
from processing.earth.kernels.p_wave import surface_spectra
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.errors import InputError

CRUST = LayeredModel([35, 0], [6.4, 8.1], [3.65, 4.5], [2.8, 3.3])
TOPS = {"bedrock": (5.8, 3.4, 2.65), "slow sediment": (1.8, 0.4, 1.9), "ice": (3.87, 1.95, 0.917)}


def random_model(random, layers, top):
    vp = np.append(random.uniform(4.5, 7.4, layers), random.uniform(7.7, 8.5))
    columns = np.array(
        [random.uniform(0, 80 / layers, layers + 1), vp, vp / random.uniform(1.6, 2, layers + 1), 0.77 + 0.32 * vp]
    )
    columns[:, 0] = random.uniform(0.05, 4), *TOPS[top]
    return LayeredModel(*columns)


def test_vertical_incidence_doubles_at_the_surface_and_moves_nothing_sideways():
    response = plane_wave_response(LayeredModel([0], [8], [4.5], [3.3]), 0.0, [0.0, 1.0])
    assert response.z == pytest.approx(2)
    assert response.r == pytest.approx(0)


def test_arrivals_have_the_times_and_signs_of_ray_theory():
    p, frequency_hz = 0.06, np.fft.rfftfreq(8192, 0.02)
    response = plane_wave_response(CRUST, p, frequency_hz)
    z, r = np.fft.irfft(np.array([response.z, response.r]) * np.exp(-((frequency_hz / 3) ** 2)))
    p_s, s_s = (35 * np.sqrt(speed**-2 - p**2) for speed in (6.4, 3.65))
    assert 0.02 * np.array([z.argmax(), z.argmin()]) == pytest.approx([p_s, 3 * p_s], abs=0.02)
    after = int((p_s + 2) / 0.02)
    assert 0.02 * (after + r[after : after + 400].argmax()) == pytest.approx(s_s, abs=0.02)


@given(st.floats(0.01, 0.99), st.sampled_from([("P", 0.07), ("SV", 0.11), ("SV", 0.14), ("SV", 0.2)]))
def test_cutting_a_layer_in_two_changes_nothing(share, incidence):
    cut = LayeredModel([35 * share, 35 * (1 - share), 0], [6.4, 6.4, 8.1], [3.65, 3.65, 4.5], [2.8, 2.8, 3.3])
    wave, slowness_s_km = incidence
    whole, parts = (plane_wave_response(each, slowness_s_km, [0.1, 1, 50], wave) for each in (CRUST, cut))
    assert parts.z == pytest.approx(whole.z, abs=1e-8)
    assert parts.r == pytest.approx(whole.r, abs=1e-8)


@pytest.mark.parametrize("speed_km_s", [8.1, 6.4])
def test_sv_is_continuous_through_a_critical_slowness(speed_km_s):
    at, beside = (plane_wave_response(CRUST, 1 / speed_km_s + gap, [0.2], "SV") for gap in (0, 1e-11))
    assert at.z == pytest.approx(beside.z, abs=1e-3)


def test_attenuation_follows_the_travel_time():
    uniform = LayeredModel([60, 0], [6, 6], [3.5, 3.5], [2.7, 2.7])
    response = plane_wave_response(uniform, 0.0, [2.0], quality_p=200, quality_s=100)
    assert abs(response.z[0]) == pytest.approx(2 * np.exp(-np.pi * 2 * 10 / 200), rel=1e-3)


def test_slowness_in_degrees_is_named():
    with pytest.raises(InputError, match="s/deg"):
        plane_wave_response(CRUST, 6.4, [1.0])


@pytest.mark.parametrize(
    ("layer", "cause"),
    [
        ((-1, 6, 3, 2.7), "negative"),
        ((1, 6000, 3000, 2.7), "km/s"),
        ((1, 3, 6, 2.7), "swapped"),
        ((1, 6, 3, 2700), "g/cm3"),
    ],
)
def test_impossible_layers_are_refused(layer, cause):
    with pytest.raises(InputError, match=f"Layer 1.*{cause}"):
        LayeredModel(*zip(layer, (0, 8, 4.5, 3.3), strict=True))


@pytest.mark.parametrize("top", TOPS)
@pytest.mark.parametrize("layers", [1, 4, 11])
def test_kernel_matches_the_exact_response_in_every_lane(layers, top):
    random = np.random.default_rng(layers)
    models = [random_model(random, layers, top) for _ in range(LANES)]
    lanes = np.stack([[m.thickness_km, m.vp_km_s, m.vs_km_s, m.density_g_cm3] for m in models], axis=-1)
    slowness_s_km, spectra = random.uniform(0.04, 0.08, LANES), np.empty((256, 4 * LANES), "f4")
    surface_spectra(lanes.astype("f4"), slowness_s_km.astype("f4"), 0.02, spectra)
    for lane, model in enumerate(models):
        exact = plane_wave_response(model, slowness_s_km[lane], 0.02 * np.arange(256))
        cross = exact.r * exact.z.conj()
        expected = np.column_stack([abs(exact.z) ** 2, abs(exact.r) ** 2, cross.real, cross.imag])
        assert np.abs(spectra[:, lane::LANES] - expected).max() < 1e-3 * expected.max()
