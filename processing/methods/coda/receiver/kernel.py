"""The compiled score of receiver functions: R/Z, its projection on the cosines, and a misfit at the best scale."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth.kernels.lanes import LANES, VS, aligned, unit
from processing.earth.kernels.p_wave import ZR_IMAGINARY, ZR_REAL, ZZ, surface_spectra
from processing.earth.kernels.products import project

NUISANCE = ("rf_lag_decay", "rf_tilt", "rf_model_error")
DECAY, TILT, ERROR = range(3)
_WATER_LEVEL = 0.01  # of |Z|² on bare mantle, which is about 4
_LOWEST_CRUST = -4  # of the layers, above the Moho's gradient and the half-space
_F = np.float32


class FittedReceivers(NamedTuple):
    """Stacks as compiled code takes them. Bins of one family share a pulse and an unknown scale."""

    step_hz: float
    frequencies: int
    slowness_s_km: Floats  # (bin, LANES)
    family: Integers  # (bin,)
    log_reversal: Floats  # (family,): the log prior odds that its sign is reversed
    projection: Floats  # (bin,) tiled (cosine, 2 × frequency): real and imaginary parts alternate
    data: Floats  # (bin, cosine), in units of the scatter
    structure: Floats  # (bin, cosine): the variance of model error, at a share of 1
    log_determinant: Floats  # at even steps of log model error, from its least to its greatest
    data_count: int
    level_weight: float
    power: float
    max_lag_decay: float
    tilt: tuple[float, float]  # its mean and sd
    model_error: tuple[float, float]
    min_moho_step_km_s: float


@compiled
def uniform(normal: Floats) -> Floats:
    """What the kernel makes of a row of standard normal unknowns."""
    return np.array([unit(each) for each in normal])


@compiled
def ratios(fitted: FittedReceivers, layers: Floats, nuisance: Floats, b: int) -> Floats:
    """One bin's R/Z, flat for `project`. Smoothing over adjacent frequencies fades late lags, as attenuation does."""
    count = fitted.frequencies
    spectra, decay = aligned(4 * LANES * (count + 1)).reshape(count + 1, 4 * LANES), aligned(LANES)
    surface_spectra(layers, fitted.slowness_s_km[b], fitted.step_hz, spectra)
    for i in range(LANES):
        decay[i] = fitted.max_lag_decay * unit(nuisance[DECAY, i])
    for row in spectra:
        for i in range(LANES):
            scale = _F(1) / (row[ZZ + i] + _F(4 * _WATER_LEVEL))
            row[ZR_REAL + i], row[ZR_IMAGINARY + i] = scale * row[ZR_REAL + i], scale * row[ZR_IMAGINARY + i]
    out = aligned(4 * fitted.projection.shape[2] * LANES)
    out[:] = 0
    for k in range(count):
        _smooth(spectra[abs(k - 1)], spectra[k], spectra[k + 1], decay, out[2 * LANES * k :])
    return out


@inlined
def _smooth(below: Floats, row: Floats, above: Floats, decay: Floats, out: Floats) -> None:
    for part in range(2):
        at = ZR_IMAGINARY if part else ZR_REAL
        for i in range(LANES):
            out[part * LANES + i] = row[at + i] + decay[i] * (below[at + i] + above[at + i] - _F(2) * row[at + i])


@compiled
def products(fitted: FittedReceivers, layers: Floats, nuisance: Floats) -> Floats:
    """Data by data, data by prediction, and prediction by prediction, over their variances: (family, 3, lane)."""
    (low, high), (tilt_mean, tilt_sd), cosines = fitted.model_error, fitted.tilt, fitted.data.shape[1]
    variance, first_gain, gain_step, gain = aligned(LANES), aligned(LANES), aligned(LANES), aligned(LANES)
    for i in range(LANES):
        tilt = tilt_mean + tilt_sd * nuisance[TILT, i]
        variance[i] = low * low * math.exp(2 * math.log(high / low) * unit(nuisance[ERROR, i]))
        first_gain[i], gain_step[i] = math.exp(0.5 * tilt), math.exp(-tilt / cosines)
    sums = np.zeros((len(fitted.log_reversal), 3 * LANES), np.float32)
    predicted = aligned(4 * fitted.projection.shape[1] * LANES)
    for b in range(len(fitted.data)):
        project(fitted.projection[b], ratios(fitted, layers, nuisance, b), predicted)
        gain[:] = first_gain
        own = sums[fitted.family[b]]
        for k in range(cosines):
            datum, structure, row = fitted.data[b, k], fitted.structure[b, k], predicted[k * LANES :]
            for i in range(LANES):
                weight, value = _F(1) / (_F(1) + variance[i] * structure), gain[i] * row[i]
                own[i] += weight * datum * datum
                own[LANES + i] += weight * datum * value
                own[2 * LANES + i] += weight * value * value
                gain[i] *= gain_step[i]
    return sums.reshape(-1, 3, LANES)


@compiled
def add_score(fitted: FittedReceivers, layers: Floats, nuisance: Floats, total: Floats) -> None:
    """Student's t. Each family's scale is integrated out, under a prior that expects echoes of the data's own size."""
    sums, table = products(fitted, layers, nuisance), fitted.log_determinant
    for i in range(LANES):
        position = unit(nuisance[ERROR, i]) * (len(table) - 1.0)
        node = min(int(position), len(table) - 2)
        cost, misfit = table[node] + (position - node) * (table[node + 1] - table[node]), 0.0
        for family in range(len(sums)):
            data, overlap, echoes = sums[family, 0, i], sums[family, 1, i], sums[family, 2, i]
            misfit += data - overlap * overlap / echoes * data / (1.0 + data)
            cost += math.log(1.0 + data)
            if overlap < 0:
                total[i] += fitted.log_reversal[family]
        cost += (fitted.data_count + fitted.level_weight) * math.log(1 + max(misfit, 0.0) / fitted.level_weight)
        total[i] -= 0.5 * fitted.power * cost
        # Receiver functions are all but blind to Vp. A step in that alone could hide anywhere below the true Moho.
        if layers[VS, -1, i] - layers[VS, _LOWEST_CRUST, i] < fitted.min_moho_step_km_s:
            total[i] = -np.inf
