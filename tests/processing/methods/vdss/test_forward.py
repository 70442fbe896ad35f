import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.methods.vdss.forward import layer_terms, spectra_of
from processing.methods.vdss.layered import layered_spectra
from processing.methods.vdss.migration import delay_s_km, regress
from processing.methods.vdss.traces import pseudo_s_weights
from tests.processing.soundings import LONG_S, MOHO_KM, RECIPE, SHORT_S, depths_km, one_layer

FREQUENCY_HZ = np.arange(1, 66) / 100
SETTINGS = RECIPE.deconvolution


def by_general_code(model, slowness_s_km):
    response = plane_wave_response(model, slowness_s_km, FREQUENCY_HZ, "SV")
    return -response.z / (pseudo_s_weights(slowness_s_km, SETTINGS) @ [response.z, response.r])


@given(st.floats(6.1, 6.9), st.floats(1.6, 1.9), st.floats(7.7, 8.6), st.floats(0.11, 0.141))
def test_the_compiled_layer_matches_the_general_code_on_both_sides_of_critical(vp, vp_vs, pn, slowness_s_km):
    thickness_km = np.linspace(20, 65, 19)
    terms = layer_terms(np.array([[vp, vp_vs, pn]]), slowness_s_km, SETTINGS)
    real, imaginary = np.split(spectra_of(*terms, thickness_km, FREQUENCY_HZ)[0], 2)
    for lane in (0, 9, 18):
        expected = by_general_code(one_layer(thickness_km[lane], vp, vp_vs, pn), slowness_s_km)
        np.testing.assert_allclose(real[:, lane] + 1j * imaginary[:, lane], expected, atol=1e-3)


@given(st.floats(0.11, 0.141))
def test_many_layers_match_the_general_code_even_when_one_is_evanescent(slowness_s_km):
    model = LayeredModel([2, 20, 20, 0], [4, 6.2, 7.3, 8.1], [2, 3.6, 4, 4.5], [2.3, 2.7, 3, 3.3])
    found = layered_spectra(np.array(list(vars(model).values()))[:, None], slowness_s_km, FREQUENCY_HZ, SETTINGS)
    np.testing.assert_allclose(found[0], by_general_code(model, slowness_s_km), atol=1e-5)


@given(st.floats(0.11, 0.141))
def test_pseudo_s_holds_all_of_s_and_none_of_p(slowness_s_km):
    half_space = LayeredModel(0, SETTINGS.surface_vp_km_s, SETTINGS.surface_vs_km_s, 2.7)
    p, s = (plane_wave_response(half_space, slowness_s_km, [0.1], wave) for wave in ("P", "SV"))
    weights = pseudo_s_weights(slowness_s_km, SETTINGS)
    assert abs(weights @ [p.z, p.r]) < 1e-12
    np.testing.assert_allclose(abs(weights @ [s.z, s.r]), np.hypot(abs(s.z), abs(s.r)))


@pytest.mark.parametrize(("pulse_s", "shallow_km"), [(SHORT_S, (2, 3.5)), (LONG_S, (4, 6))])
def test_the_zero_crossing_is_biased_as_in_the_paper_and_the_search_is_not(pulse_s, shallow_km):
    crossing_km, _, search_km = np.transpose([depths_km(each, pulse_s) for each in (13.9, 14.8, 15.7)])
    assert crossing_km[0] > MOHO_KM + 2 and crossing_km[1] == pytest.approx(MOHO_KM, abs=0.7)
    assert shallow_km[0] < MOHO_KM - crossing_km[2] < shallow_km[1]
    np.testing.assert_allclose(search_km, MOHO_KM, atol=0.21)


def test_the_regression_inverts_exact_times_and_declines_impossible_ones():
    slowness_s_km, random = np.linspace(0.125, 0.141, 17), np.random.default_rng(0)
    time_s = 42 * delay_s_km(slowness_s_km, 6.5)
    found = regress(slowness_s_km, time_s, random)
    assert np.median(found.moho_km) == pytest.approx(42, abs=0.05)
    assert np.median(found.rocks) == pytest.approx(6.5, abs=0.01)
    assert regress(slowness_s_km, time_s[::-1], random) is None
    assert regress(slowness_s_km[:2], time_s[:2], random) is None
