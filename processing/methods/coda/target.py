"""Turning binned stacks into the arrays that the compiled likelihood reads."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp

from processing.arrays import Floats
from processing.correlation.settings import Correlation
from processing.correlation.stacking import SlownessBin
from processing.correlation.whitening import FrequencyGrid
from processing.earth.kernel import LANES
from processing.methods.coda.likelihood import Target, log_density
from processing.methods.coda.noise import cosine_basis, estimate_noise
from processing.methods.coda.settings import LikelihoodSettings

_PERIOD_IN_LAGS = 2.2  # later multiples wrap around into the fitted lags, but by then they are weak
_ERROR_NODES = 65


@dataclass(frozen=True, eq=False)
class Problem:
    """One station's stacks, with the operators that predict and weigh them."""

    components: tuple[str, ...]
    bins: list[SlownessBin]
    lag_s: Floats
    grid: FrequencyGrid
    cosine_hz: Floats
    target: Target

    @property
    def slowness_s_km(self) -> float:
        squares, weights = zip(*((each.slowness_s_km**2, each.weight.sum()) for each in self.bins), strict=True)
        return float(np.sqrt(np.average(squares, weights=weights)))

    def log_evidence_without_echoes(self) -> float:
        """How well noise and model error alone explain the stacks."""
        positions = np.linspace(0, 1, _ERROR_NODES)
        low, high = self.target.model_error
        data, structure = self.target.data, self.target.structure
        misfits = [float((data**2 / (1 + (low * (high / low) ** at) ** 2 * structure)).sum()) for at in positions]
        densities = [log_density(self.target, misfit, at) for misfit, at in zip(misfits, positions, strict=True)]
        return float(logsumexp(densities) - np.log(len(positions)))


def build_problem(
    components: tuple[str, ...],
    bins: list[SlownessBin],
    lag_s: Floats,
    correlation: Correlation,
    settings: LikelihoodSettings,
) -> Problem:
    # The rings of a lone top layer are strong, and cheap to predict, so they get more room before they wrap.
    period_s = _PERIOD_IN_LAGS * lag_s[-1] * (1.5 if settings.fit == "top" else 1)
    grid = FrequencyGrid.resolving(correlation, period_s)
    cosine_hz, basis = cosine_basis(bins, lag_s, correlation.band_hz)
    mix = np.zeros((len(bins), len(basis), 4, 4))
    data, structure = np.zeros((2, len(bins), len(basis), 4))
    for b, (each, noise) in enumerate(zip(bins, estimate_noise(bins, basis), strict=True)):
        modes = len(each.channels)
        mix[b, :, :modes][..., each.channels] = noise.mix
        data[b, :, :modes] = np.einsum("kmc,ck->km", noise.mix, each.stack @ basis.T)
        structure[b, :, :modes] = noise.structure
    errors = np.geomspace(*settings.model_error, _ERROR_NODES)
    target = Target(
        step_hz=grid.step_hz,
        window_steps=grid.window_steps,
        slowness_s_km=_single([[each.slowness_s_km] * LANES for each in bins]),
        channel_count=np.array([1 if each.channels == (0,) else 4 for each in bins]),
        projection=_single(basis @ grid.to_lags(lag_s)),
        mix=_single(mix),
        data=_single(data),
        structure=_single(structure),
        log_determinant=np.log1p(np.outer(errors**2, structure)).sum(axis=1),
        data_count=len(basis) * sum(len(each.channels) for each in bins),
        amplitude=settings.amplitude,
        model_error=settings.model_error,
        power=settings.power * (settings.joint_power if any(len(each.channels) > 1 for each in bins) else 1.0),
        top_only=settings.fit == "top",
    )
    return Problem(components, bins, lag_s, grid, cosine_hz, target)


def _single(values: Floats | list[list[float]]) -> Floats:
    return np.ascontiguousarray(values, np.float32)
