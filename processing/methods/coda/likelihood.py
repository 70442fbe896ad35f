"""The likelihood of LANES models at once: spectra, whitening, projection on the cosines, and misfit."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth.kernel import LANES, RR, THICKNESS, ZR_IMAGINARY, ZR_REAL, ZZ, surface_spectra
from processing.methods.coda.coordinates import AMPLITUDE_ZZ, COVER, LAG_DECAY, MODEL_ERROR, TILT, TRANSITION, Prior
from processing.methods.coda.cover import unit
from processing.methods.coda.prior import transition_km

NUISANCE = ("amplitude_zz", "amplitude_rr", "amplitude_zr", "lag_decay", "tilt", "model_error")
_DECAY, _TILT, _ERROR = range(3, 6)
_NOISE_LEVEL_WEIGHT = 40.0  # degrees of freedom of the prior on the overall noise level, which is integrated out
_MAX_DECAY = 0.18  # halves an echo at 70 % of the last fitted lag
_BED_RELIEF = 0.005  # echoes come from beside the station too, where the top layer is thicker or thinner by this share
_F = np.float32


class Target(NamedTuple):
    """A station's data as compiled code takes it. Arrays are float32 and padded to four channels."""

    step_hz: float
    window_steps: int
    slowness_s_km: Floats  # (bin, LANES)
    channel_count: Integers  # (bin,): 1 for ZZ alone, else 4
    projection: Floats  # (channel, cosine, frequency)
    mix: Floats  # (bin, cosine, mode, channel)
    data: Floats  # (bin, cosine, mode)
    structure: Floats  # (bin, cosine, mode)
    log_determinant: Floats  # at even steps of log model error, from its least to its greatest
    data_count: int
    amplitude: tuple[float, float]
    model_error: tuple[float, float]
    power: float  # the likelihood's exponent
    top_only: bool


class Workspace(NamedTuple):
    """What `score` reads (`models`, `nuisance`) and its scratch arrays. Lanes are the last axis."""

    models: Floats
    nuisance: Floats
    spectra: Floats
    whitened: Floats
    cosines: Floats
    lanes: Floats


@compiled
def workspace(target: Target, prior: Prior) -> Workspace:
    _, cosines, frequencies = target.projection.shape
    return Workspace(
        np.ones((4, 2 if target.top_only else COVER + prior.crust_layers + 3, LANES), np.float32),
        np.ones((len(NUISANCE), LANES), np.float32),
        np.zeros((frequencies, 4 * LANES), np.float32),
        np.zeros((4, frequencies, LANES), np.float32),
        np.zeros((4, cosines, LANES), np.float32),
        np.zeros(8 * LANES, np.float32),
    )


@inlined
def load_lane(state: Floats, model: Floats, prior: Prior, target: Target, work: Workspace, lane: int) -> None:
    """Put a decoded state in a lane. Three equal steps stand for the gradient at the Moho."""
    models, nuisance, mantle = work.models, work.nuisance, COVER + prior.crust_layers
    if target.top_only:
        for quantity in range(4):
            models[quantity, 0, lane], models[quantity, 1, lane] = model[quantity, 0], model[quantity, COVER]
        models[THICKNESS, 0, lane] *= 1 + _BED_RELIEF * state[TRANSITION]
    else:
        for quantity in range(4):
            for n in range(mantle):
                models[quantity, n, lane] = model[quantity, n]
            above, step = model[quantity, mantle - 1], (model[quantity, mantle] - model[quantity, mantle - 1]) / 3
            for n in range(3):
                models[quantity, mantle + n, lane] = above + (n + 1) * step
        step_km = transition_km(state, prior, model) / 3
        models[THICKNESS, mantle - 1, lane] -= step_km
        models[THICKNESS, mantle, lane] = models[THICKNESS, mantle + 1, lane] = step_km

    low, high = target.amplitude
    for n in range(3):  # a station with weak echoes has them weak on every component
        shared = state[AMPLITUDE_ZZ] if n == 0 else 0.6 * state[AMPLITUDE_ZZ] + 0.8 * state[AMPLITUDE_ZZ + n]
        nuisance[n, lane] = low + (high - low) * unit(shared)
    nuisance[_DECAY, lane] = _MAX_DECAY * unit(state[LAG_DECAY])
    nuisance[_TILT, lane] = 0.3 + 0.5 * state[TILT]
    nuisance[_ERROR, lane] = unit(state[MODEL_ERROR])


@compiled
def score(target: Target, work: Workspace, log_likelihood: Floats) -> None:
    """Fill `log_likelihood` (LANES,) for the loaded lanes."""
    low, high = target.model_error
    lanes, nuisance = work.lanes, work.nuisance
    variance, first_gain, gain_step, misfit = np.empty((4, LANES), np.float32)
    for i in range(LANES):
        variance[i] = low * low * math.exp(2 * math.log(high / low) * nuisance[_ERROR, i])
        first_gain[i], gain_step[i] = gains(nuisance[_TILT, i], target.projection.shape[1])
        misfit[i] = 0
    for b in range(len(target.data)):
        whitened_spectra(target, work, b)
        for channel in range(target.channel_count[b]):
            np.dot(target.projection[channel], work.whitened[channel], work.cosines[channel])
        _add_misfit(target, b, work.cosines, variance, first_gain, gain_step, lanes, misfit)
    for i in range(LANES):
        log_likelihood[i] = log_density(target, misfit[i], nuisance[_ERROR, i])


@compiled
def log_density(target: Target, misfit: float, error_position: float) -> float:
    """Student's t. `error_position` runs from 0 at the least model error to 1 at the greatest."""
    table = target.log_determinant
    position = error_position * (len(table) - 1.0)
    node = min(int(position), len(table) - 2)
    log_determinant = table[node] + (position - node) * (table[node + 1] - table[node])
    log_misfit = math.log(1 + misfit / _NOISE_LEVEL_WEIGHT)
    return -0.5 * target.power * (log_determinant + (target.data_count + _NOISE_LEVEL_WEIGHT) * log_misfit)


@inlined
def gains(tilt: float, cosines: int) -> tuple[float, float]:
    """The first cosine's gain and the ratio to the next: high frequencies fade by exp(-tilt) across the band."""
    return math.exp(0.5 * tilt), math.exp(-tilt / cosines)


@compiled
def whitened_spectra(target: Target, work: Workspace, b: int) -> None:
    """Fill `work.whitened` for one slowness bin, with each channel's amplitude factor and the decay applied."""
    surface_spectra(work.models, target.slowness_s_km[b], target.step_hz, work.spectra)
    _whiten(work.spectra, target.window_steps // 2, target.channel_count[b], work.nuisance, work.lanes, work.whitened)


@inlined
def _whiten(spectra: Floats, reach: int, channels: int, nuisance: Floats, sums: Floats, whitened: Floats) -> None:
    """Smoothing over adjacent frequencies fades late lags, as attenuation and the window's finite length do."""
    last, width = len(spectra) - 1, _F(2 * reach + 1)
    for i in range(2 * LANES):
        sums[i] = 0
    for k in range(-reach, reach + 1):
        row = spectra[abs(k)]
        for i in range(2 * LANES):
            sums[i] += row[i]
    decay = nuisance[_DECAY]
    for k in range(last + 1):
        rows = spectra[abs(k - 1)], spectra[k], spectra[last - abs(last - k - 1)]
        for i in range(LANES):
            sums[2 * LANES + i] = width * nuisance[0, i] / sums[ZZ + i]
        _smooth_row(rows, ZZ, decay, sums, 2 * LANES, whitened[0, k])
        if channels > 1:
            for i in range(LANES):
                sums[2 * LANES + i] = width * nuisance[1, i] / sums[RR + i]
                sums[3 * LANES + i] = width * nuisance[2, i] / np.sqrt(sums[ZZ + i] * sums[RR + i])
            _smooth_row(rows, RR, decay, sums, 2 * LANES, whitened[1, k])
            _smooth_row(rows, ZR_REAL, decay, sums, 3 * LANES, whitened[2, k])
            _smooth_row(rows, ZR_IMAGINARY, decay, sums, 3 * LANES, whitened[3, k])
        entering, leaving = spectra[last - abs(last - k - reach - 1)], spectra[abs(k - reach)]
        for i in range(2 * LANES):
            sums[i] += entering[i] - leaving[i]


@inlined
def _smooth_row(
    rows: tuple[Floats, Floats, Floats], at: int, decay: Floats, scales: Floats, scale_at: int, out: Floats
) -> None:
    below, row, above = rows
    for i in range(LANES):
        out[i] = scales[scale_at + i] * (row[at + i] + decay[i] * (below[at + i] + above[at + i] - _F(2) * row[at + i]))


@inlined
def _add_misfit(
    target: Target,
    b: int,
    cosines: Floats,
    variance: Floats,
    first_gain: Floats,
    gain_step: Floats,
    gain: Floats,
    misfit: Floats,
) -> None:
    for i in range(LANES):
        gain[i] = first_gain[i]
    for k in range(cosines.shape[1]):
        zz, rr, even, odd = cosines[0, k], cosines[1, k], cosines[2, k], cosines[3, k]
        for mode in range(target.channel_count[b]):
            mix, datum, structure = target.mix[b, k, mode], target.data[b, k, mode], target.structure[b, k, mode]
            m0, m1, m2, m3 = mix[0], mix[1], mix[2], mix[3]
            for i in range(LANES):
                residual = datum - gain[i] * (m0 * zz[i] + m1 * rr[i] + m2 * even[i] + m3 * odd[i])
                misfit[i] += residual * residual / (_F(1) + variance[i] * structure)
        for i in range(LANES):
            gain[i] *= gain_step[i]
