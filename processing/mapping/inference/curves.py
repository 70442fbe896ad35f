"""Likelihoods and probabilities of the Moho, as rows of values on one axis of depth."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.fft import irfft, rfft, rfftfreq

from processing.arrays import Floats, Integers
from processing.summary import Mode, Summary

STEP_KM = 0.5
MOHO_KM = np.arange(STEP_KM / 2, 128, STEP_KM)

_PAD = 128
_DIP = 0.5  # two peaks are separate when the curve between them falls below this share of the lower one
_LEAST_RIVAL = 0.05


def tally(depths_km: Floats) -> Floats:
    """The share of each row's depths in each cell. A depth is split between two cells, which keeps the mean."""
    rows, count = depths_km.shape
    cell, part = _cells(depths_km)
    cell = (cell + len(MOHO_KM) * np.arange(rows)[:, None]).ravel()
    size = rows * len(MOHO_KM)
    shares = np.bincount(cell, 1 - part.ravel(), size) + np.bincount(cell + 1, part.ravel(), size)
    return shares.reshape(rows, -1) / count


def read_at(curves: Floats, depths_km: Floats) -> Floats:
    """Each curve at its own row of depths."""
    cell, part = _cells(depths_km)
    return np.take_along_axis(curves, cell, 1) * (1 - part) + np.take_along_axis(curves, cell + 1, 1) * part


def _cells(depths_km: Floats) -> tuple[Integers, Floats]:
    position = ((depths_km - MOHO_KM[0]) / STEP_KM).clip(0, len(MOHO_KM) - 1.001)
    cell = position.astype(int)
    return cell, position - cell


def blur(curves: Floats, sd_km: ArrayLike) -> Floats:
    """Each row convolved with a Gaussian of its own sd. A curve is taken to go on level beyond the axis."""
    padded = np.pad(curves, ((0, 0), (_PAD, _PAD)), "edge")
    # The cosine makes it the Gaussian's counterpart on a lattice, which stays positive however narrow it is.
    damping = np.cos(2 * np.pi * rfftfreq(padded.shape[1])) - 1
    gain = np.exp((np.reshape(sd_km, (-1, 1)) / STEP_KM) ** 2 * damping)
    return irfft(rfft(padded) * gain)[:, _PAD:-_PAD].clip(1e-12)


def bell(mean_km: ArrayLike, sd_km: ArrayLike) -> Floats:
    """Gaussian probabilities, a row for each mean."""
    return normalised(
        np.exp(-0.5 * ((MOHO_KM - np.reshape(mean_km, (-1, 1))) / np.reshape(sd_km, (-1, 1))) ** 2) + 1e-30
    )


def normalised(curves: Floats) -> Floats:
    return curves / curves.sum(axis=-1, keepdims=True)


def moments(probability: Floats) -> tuple[Floats, Floats]:
    """Mean and sd."""
    mean = probability @ MOHO_KM
    return mean, np.sqrt(np.maximum(probability @ MOHO_KM**2 - mean**2, 0))


def quantiles(probability: Floats, shares: ArrayLike) -> Floats:
    """(row, share)."""
    edges = np.append(0, MOHO_KM + STEP_KM / 2)
    below = np.pad(probability.cumsum(axis=1), ((0, 0), (1, 0)))
    return np.array([np.interp(np.asarray(shares, float), row, edges) for row in below]).reshape(
        len(below), np.size(shares)
    )


def summary_of(probability: Floats) -> Summary:
    (mean, sd), (p05, median, p95) = moments(probability), quantiles(probability[None], (0.05, 0.5, 0.95))[0]
    return Summary(*map(float, (median, mean, sd, p05, p95)))


def _peaks(probability: Floats) -> tuple[Integers, Floats]:
    """The number of the peak that each cell belongs to, and each peak's weight."""
    left, right = np.maximum.accumulate(probability, 1), np.maximum.accumulate(probability[:, ::-1], 1)[:, ::-1]
    lowest = (probability < np.roll(probability, 1, 1)) & (probability <= np.roll(probability, -1, 1))
    peak = (lowest & (probability < _DIP * np.minimum(left, right))).cumsum(axis=1)
    rows, most = len(peak), peak.max(initial=0) + 2
    weights = np.bincount((peak + most * np.arange(rows)[:, None]).ravel(), probability.ravel(), rows * most)
    return peak, np.asarray(weights, float).reshape(rows, most)


def modes_of(probability: Floats) -> tuple[Mode, ...]:
    """The separate peaks that hold 5 % or more of one curve, heaviest first."""
    (peak,), (weights,) = _peaks(probability[None])
    heavy = [n for n in np.argsort(-weights, kind="stable") if weights[n] >= _LEAST_RIVAL]
    return tuple(Mode(summary_of(normalised(probability * (peak == n))), float(weights[n])) for n in heavy)


def rivals(probability: Floats, answer_km: Floats) -> tuple[Floats, Floats]:
    """Depth and weight of each row's heaviest peak but the one that holds `answer_km`: NaN and 0 if under 5 %."""
    peak, weights = _peaks(probability)
    np.put_along_axis(weights, np.take_along_axis(peak, _cells(answer_km[:, None])[0], 1), 0, 1)
    weight = weights.max(axis=1)
    depth_km = (probability * (peak == weights.argmax(axis=1)[:, None])) @ MOHO_KM / weight.clip(1e-12)
    return np.where(weight >= _LEAST_RIVAL, depth_km, np.nan), np.where(weight >= _LEAST_RIVAL, weight, 0.0)
