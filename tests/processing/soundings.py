"""Noise-free S waves through one layer, and the depths that the estimators read from them."""

from datetime import UTC, datetime

import numpy as np

from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.earth.rocks import density_from_vp
from processing.methods.vdss.forward import MANTLE_VP_VS
from processing.methods.vdss.migration import echo_envelopes, pick_peak, pick_zero_crossing, to_depth
from processing.methods.vdss.recipe import VdssRecipe
from processing.methods.vdss.search import FittedBins
from processing.methods.vdss.traces import deconvolve
from processing.records import Arrival, Event, Record
from processing.sphere import KM_PER_DEGREE

MOHO_KM = 42.0
SHORT_S, LONG_S = 0.5, 1.5  # the paper doesn't give its pulse, and the bias depends on it
RECIPE = VdssRecipe(name="vdss", method="vdss")


def one_layer(
    moho_km: float = MOHO_KM, vp_km_s: float = 6.5, vp_vs: float = 1.73, pn_km_s: float = 8.1
) -> LayeredModel:
    vp = np.array([vp_km_s, pn_km_s])
    return LayeredModel([moho_km, 0], vp, vp / [vp_vs, MANTLE_VP_VS], density_from_vp(vp))


def clean_record(model: LayeredModel, slowness_s_deg: float, pulse_s: float = SHORT_S) -> Record:
    """A Gaussian pulse of SV, `pulse_s` in sd, through the general forward code."""
    rate_hz, slowness_s_km, lead_s = RECIPE.records.rate_hz, slowness_s_deg / KM_PER_DEGREE, 70.0
    frequency_hz = np.fft.rfftfreq(4096, 1 / rate_hz)
    response = plane_wave_response(model, slowness_s_km, frequency_hz, "SV")
    direct_s = model.thickness_km @ np.sqrt(model.vs_km_s**-2 - slowness_s_km**2)
    pulse = np.exp(-0.5 * (2 * np.pi * pulse_s * frequency_hz) ** 2 - 2j * np.pi * frequency_hz * (lead_s - direct_s))
    z, r = np.fft.irfft([response.z * pulse, response.r * pulse])[:, : round(130 * rate_hz)]
    event = Event(datetime(2000, 1, 1, tzinfo=UTC), 0.0, 0.0, 10.0)
    return Record(Arrival(event, 40.0, 0.0, slowness_s_km, 1e6), -lead_s, rate_hz, z, r)


def depths_km(slowness_s_deg: float, pulse_s: float) -> tuple[float, float, float]:
    """By the zero crossing, the envelope and the search over H."""
    trace, crust = deconvolve([clean_record(one_layer(), slowness_s_deg, pulse_s)], RECIPE.deconvolution), RECIPE.crust
    range_km, target = RECIPE.search.thickness_km[:2], FittedBins.of(trace, RECIPE)
    misfit = target.misfit(np.array([[crust.vp_km_s, crust.vp_vs, crust.pn_km_s]]))
    return (
        pick_zero_crossing(to_depth(trace, trace.values, crust.vp_km_s)[0], range_km),
        pick_peak(to_depth(trace, echo_envelopes(trace), crust.vp_km_s)[0], range_km),
        float(target.thickness_km[misfit.argmin()]),
    )
