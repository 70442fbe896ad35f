"""The errors of a stack: correlated along the lags, across the channels, and partly immune to stacking.

Once scaled by a smooth sd(lag), residuals are close to stationary, so a cosine transform over the lags decorrelates
them. That leaves a small covariance between the channels at each cosine's frequency. It has two parts:

- The scatter of events about their stack, which falls with their number. Much of it is the source's own signature,
  common to Z and R, so the cross terms cancel it as deconvolution does for a receiver function.
- Model error: echoes of structure that a few flat layers lack. They resemble the echoes that the model has, so this
  part is the stack's own covariance times an unknown share.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.ndimage import gaussian_filter1d

from processing.arrays import Floats
from processing.correlation.stacking import SlownessBin
from processing.methods.coda.settings import LikelihoodSettings


@dataclass(frozen=True, eq=False)
class BinErrors:
    """`mix` (cosine, mode, channel) makes modes whose variances are 1 + model_error² × `structure` (cosine, mode)."""

    mix: Floats
    structure: Floats


def cosine_basis(bins: list[SlownessBin], lag_s: Floats, band_hz: tuple[float, float]) -> tuple[Floats, Floats]:
    """The frequencies of the cosines inside the band, and the (cosine, lag) operator that scales and transforms."""
    count = len(lag_s)
    frequency_hz = np.arange(count) / (2 * count * (lag_s[1] - lag_s[0]))
    kept = np.flatnonzero((frequency_hz >= band_hz[0]) & (frequency_hz <= band_hz[1]))
    cosines = np.sqrt(2 / count) * np.cos(np.pi * np.outer(kept, np.arange(count) + 0.5) / count)

    power = np.concatenate([each.weight[:, None] * (each.gather**2).mean(axis=1) for each in bins]).mean(axis=0)
    power = gaussian_filter1d(power, count / 6, mode="reflect")
    # Whitening empties the first lags, which must not make them look precise.
    envelope = np.maximum.accumulate(power[::-1])[::-1]
    return frequency_hz[kept], cosines / np.sqrt(envelope + 1e-3 * envelope[0] + 1e-12)


def estimate_errors(bins: list[SlownessBin], basis: Floats, settings: LikelihoodSettings) -> list[BinErrors]:
    """Bins with the same channels pool their events."""
    pooled = {
        channels: _covariances([each for each in bins if each.channels == channels], basis, settings)
        for channels in {each.channels for each in bins}
    }
    found = []
    for each in bins:
        structure, vectors = map(np.array, zip(*map(eigh, *pooled[each.channels]), strict=True))
        found.append(BinErrors(np.sqrt(each.weight.sum()) * vectors.swapaxes(1, 2), np.maximum(structure, 0)))
    return found


def _covariances(bins: list[SlownessBin], basis: Floats, settings: LikelihoodSettings) -> tuple[Floats, Floats]:
    """The stacks' and the events' (cosine, channel, channel) covariances, both scaled to one event of unit weight."""
    weight = np.concatenate([each.weight for each in bins])
    identity = np.eye(len(bins[0].channels))
    residual = np.concatenate([each.gather - each.stack for each in bins]) @ basis.T
    total = _outer(np.concatenate([each.gather for each in bins]) @ basis.T, weight) / len(weight)
    fallback = (_smooth(total, settings.structure_smoothing) + 1e-6) * identity
    neighbours = 2 * np.sqrt(np.pi) * settings.scatter_smoothing
    scatter = (
        neighbours * _smooth(_outer(residual, weight), settings.scatter_smoothing) + settings.fallback_weight * fallback
    )
    scatter /= neighbours * (len(weight) - len(bins)) + settings.fallback_weight

    stacks = np.stack([each.stack for each in bins]) @ basis.T
    structure = _smooth(_outer(stacks, np.array([each.weight.sum() for each in bins])), settings.structure_smoothing)
    return structure * (1 - settings.structure_independence * (1 - identity)), scatter


def _outer(coefficients: Floats, weight: Floats) -> Floats:
    return np.einsum("e,eck,edk->kcd", weight, coefficients, coefficients)


def _smooth(covariance: Floats, width: float) -> Floats:
    return gaussian_filter1d(covariance, width, axis=0, mode="reflect")
