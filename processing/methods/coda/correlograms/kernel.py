"""The correlograms' likelihood for LANES models at once: spectra, whitening, projection on the cosines, and misfit.

`plain.py` says the same for one model, in a form that is meant to be read.
"""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import LANES, aligned, scratch, unit
from processing.earth.kernels.p_wave import RR, ZR_IMAGINARY, ZR_REAL, ZZ, surface_spectra
from processing.earth.kernels.products import project

NUISANCE = ("amplitude_zz", "amplitude_rr", "amplitude_zr", "lag_decay", "tilt", "model_error")
_DECAY, _TILT, _ERROR = range(3, 6)
_F = np.float32


class FittedStacks(NamedTuple):
    """A station's stacks as compiled code takes them. Arrays are float32 and padded to four channels."""

    step_hz: float
    frequencies: int
    window_steps: int
    slowness_s_km: Floats  # (bin, LANES)
    channel_count: Integers  # (bin,): 1 for ZZ alone, else 4
    projection: Floats  # (channel, cosine, frequency), tiled
    mix: Floats  # (bin, cosine, mode, channel)
    data: Floats  # (bin, cosine, mode)
    structure: Floats  # (bin, cosine, mode)
    log_determinant: Floats  # at even steps of log model error, from its least to its greatest
    data_count: int
    level_weight: float
    power: float  # the likelihood's exponent
    ranges: Floats  # (nuisance, 2): the bounds of each, but the mean and sd of the tilt
    amplitude_correlation: float


class Workspace(NamedTuple):
    """Scratch arrays, with lanes on the last axis."""

    values: Floats  # of the nuisances, but the model error as its position between its bounds
    spectra: Floats
    whitened: Floats  # (channel, frequency × lane)
    cosines: Floats  # (channel, cosine × lane)
    lanes: Floats

    @classmethod
    def of(cls, stacks: FittedStacks) -> "Workspace":
        _, rows, columns, _ = stacks.projection.shape
        spectra, whitened = scratch(stacks.frequencies, 4 * LANES), scratch(4, 4 * columns * LANES)
        return cls(scratch(len(NUISANCE), LANES), spectra, whitened, scratch(4, 4 * rows * LANES), scratch(8 * LANES))


@compiled
def add_score(stacks: FittedStacks, work: Workspace, layers: Floats, nuisance: Floats, total: Floats) -> None:
    low, high = stacks.ranges[_ERROR]
    values = work.values
    nuisance_values(stacks, nuisance, values)
    # Not rows unpacked from one array: numba forgets that those are contiguous, and leaves their loops scalar.
    variance, first_gain, gain_step, misfit = aligned(LANES), aligned(LANES), aligned(LANES), aligned(LANES)
    for i in range(LANES):
        variance[i] = low * low * math.exp(2 * math.log(high / low) * values[_ERROR, i])
        # High frequencies fade by exp(-tilt) across the band.
        first_gain[i], gain_step[i] = math.exp(0.5 * values[_TILT, i]), math.exp(-values[_TILT, i] / len(stacks.mix[0]))
        misfit[i] = 0
    for b in range(len(stacks.data)):
        whitened_spectra(stacks, work, layers, b)
        for channel in range(stacks.channel_count[b]):
            project(stacks.projection[channel], work.whitened[channel], work.cosines[channel])
        _add_misfit(stacks, b, work.cosines, variance, first_gain, gain_step, work.lanes, misfit)
    for i in range(LANES):
        total[i] += _log_density(stacks, misfit[i], values[_ERROR, i])


@compiled
def nuisance_values(stacks: FittedStacks, nuisance: Floats, values: Floats) -> None:
    """From standard normal variables to `Workspace.values`."""
    for n in range(len(NUISANCE)):
        first, second = stacks.ranges[n, 0], stacks.ranges[n, 1]
        # A station with weak echoes has them weak on every component.
        shared = stacks.amplitude_correlation if 0 < n < _DECAY else 0.0
        own = math.sqrt(1 - shared**2)
        for i in range(nuisance.shape[1]):
            position = unit(shared * nuisance[0, i] + own * nuisance[n, i])
            if n == _TILT:
                values[n, i] = first + second * nuisance[n, i]
            else:
                values[n, i] = position if n == _ERROR else first + (second - first) * position


@inlined
def _log_density(stacks: FittedStacks, misfit: float, error_position: float) -> float:
    """Student's t. `error_position` runs from 0 at the least model error to 1 at the greatest."""
    table = stacks.log_determinant
    position = error_position * (len(table) - 1.0)
    node = min(int(position), len(table) - 2)
    log_determinant = table[node] + (position - node) * (table[node + 1] - table[node])
    log_misfit = math.log(1 + misfit / stacks.level_weight)
    return -0.5 * stacks.power * (log_determinant + (stacks.data_count + stacks.level_weight) * log_misfit)


@compiled
def whitened_spectra(stacks: FittedStacks, work: Workspace, layers: Floats, b: int) -> None:
    """Fill `work.whitened` for one slowness bin, with each channel's amplitude factor and the decay applied."""
    surface_spectra(layers, stacks.slowness_s_km[b], stacks.step_hz, work.spectra)
    _whiten(work.spectra, stacks.window_steps // 2, stacks.channel_count[b], work.values, work.lanes, work.whitened)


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
        _smooth_row(rows, ZZ, decay, sums, 2 * LANES, whitened[0, k * LANES :])
        if channels > 1:
            for i in range(LANES):
                sums[2 * LANES + i] = width * nuisance[1, i] / sums[RR + i]
                sums[3 * LANES + i] = width * nuisance[2, i] / np.sqrt(sums[ZZ + i] * sums[RR + i])
            _smooth_row(rows, RR, decay, sums, 2 * LANES, whitened[1, k * LANES :])
            _smooth_row(rows, ZR_REAL, decay, sums, 3 * LANES, whitened[2, k * LANES :])
            _smooth_row(rows, ZR_IMAGINARY, decay, sums, 3 * LANES, whitened[3, k * LANES :])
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
    stacks: FittedStacks,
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
    for k in range(stacks.data.shape[1]):
        at = k * LANES
        zz, rr, even, odd = cosines[0, at:], cosines[1, at:], cosines[2, at:], cosines[3, at:]
        for mode in range(stacks.channel_count[b]):
            mix, datum, structure = stacks.mix[b, k, mode], stacks.data[b, k, mode], stacks.structure[b, k, mode]
            m0, m1, m2, m3 = mix[0], mix[1], mix[2], mix[3]
            for i in range(LANES):
                residual = datum - gain[i] * (m0 * zz[i] + m1 * rr[i] + m2 * even[i] + m3 * odd[i])
                misfit[i] += residual * residual / (_F(1) + variance[i] * structure)
        for i in range(LANES):
            gain[i] *= gain_step[i]
