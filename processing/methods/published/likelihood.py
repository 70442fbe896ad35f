"""The papers' misfit: weighted autocorrelations of unit peak, with independent Gaussian errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth import rocks
from processing.earth.kernel import DENSITY, LANES, RR, THICKNESS, VP, VS, ZZ, surface_spectra
from processing.methods.published.autocorrelation import Stack, lags, power_gain
from processing.methods.published.dram import Block, decide, propose
from processing.methods.published.prior import Bounds
from processing.methods.published.settings import Autocorrelation, LagWeighting

_PERIOD_IN_LAGS = 102.4 / 30  # as with 1,024 samples at 10 Hz; what wraps round is about 0.002 of the peak
_LEAST_GAIN = 1e-4
_LEAST_SINGULAR_VALUE = 1e-4
_OFFSETS = {"ZZ": ZZ, "RR": RR}

_vp_from_density = inlined(rocks.vp_from_density)


class Target(NamedTuple):
    """What compiled code needs. `operator` (component, row, frequency) turns a power spectrum into its zero lag, in
    row 0, and then into the coordinates in which `data` is given. `unreachable` is the misfit outside those."""

    low: Floats
    high: Floats
    step_hz: float
    offsets: Integers
    operator: Floats
    data: Floats
    unreachable: float


@dataclass(frozen=True, eq=False)
class Problem:
    """`data` and `sd` are (component, lag); `data` is weighted, and `to_lags` (lag, frequency) is not."""

    stacks: Sequence[Stack]
    lag_s: Floats
    weight: Floats
    data: Floats
    sd: Floats
    to_lags: Floats
    target: Target

    def predict(self, points: Floats) -> Floats:
        """The weighted autocorrelations at (model, parameter) points, as (component, model, lag)."""
        found = []
        for batch in np.array_split(points, -(-len(points) // LANES)):
            spectra = _spectra(self.target, np.resize(batch, (LANES, points.shape[1])))
            found.append([self.to_lags @ spectra[:, at : at + len(batch)] for at in self.target.offsets])
        echoes = np.concatenate(found, axis=2).swapaxes(1, 2)
        return self.weight * echoes / echoes[..., :1]


def lag_weight(lag_s: Floats, settings: LagWeighting) -> Floats:
    """Equation 14 of the 2019 paper, which damps the side lobes of the zero-lag peak."""
    if not settings.lag_weighting:
        return np.ones(len(lag_s))
    factor = np.array(settings.window_factors)[np.searchsorted(settings.window_ends_s, lag_s.round(6))]
    return factor * lag_s**settings.power * np.exp(lag_s / settings.growth_s)


def spectrum_to_lags(correlation: Autocorrelation, rate_hz: float) -> tuple[float, Floats]:
    """The frequency step, and the (lag, frequency) operator that filters and transforms a power spectrum from 0 Hz."""
    step_hz = 1 / (_PERIOD_IN_LAGS * correlation.max_lag_s)
    frequency_hz = np.arange(0, rate_hz / 2, step_hz)
    gain = power_gain(correlation, frequency_hz, rate_hz)
    count = np.flatnonzero(gain > _LEAST_GAIN)[-1] + 1
    return step_hz, (gain * np.cos(2 * np.pi * np.outer(lags(correlation, rate_hz), frequency_hz)))[:, :count]


def build_problem(
    stacks: Sequence[Stack], bounds: Bounds, correlation: Autocorrelation, settings: LagWeighting, rate_hz: float
) -> Problem:
    lag_s = lags(correlation, rate_hz)
    weight = lag_weight(lag_s, settings)
    data = weight * np.array([stack.mean for stack in stacks])
    sd = np.array([x.event_sd / np.sqrt(len(x.gather) if settings.errors == "mean" else 1) for x in stacks])
    step_hz, to_lags = spectrum_to_lags(correlation, rate_hz)

    # Band-limited predictions span far fewer dimensions than there are lags, and the misfit needs only those.
    left, singular, right = np.linalg.svd((weight / sd)[..., None] * to_lags, full_matrices=False)
    rank = (singular > _LEAST_SINGULAR_VALUE * singular[:, :1]).sum(axis=1).max()
    reduced = np.einsum("clr,cl->cr", left[..., :rank], data / sd)
    peak = np.broadcast_to(to_lags[0], (len(stacks), 1, to_lags.shape[1]))
    operator = np.concatenate([peak, (singular[..., None] * right)[:, :rank]], axis=1).astype(np.float32)
    offsets = np.array([_OFFSETS[stack.name] for stack in stacks])
    unreachable = float(((data / sd) ** 2).sum() - (reduced**2).sum())
    target = Target(bounds.low, bounds.high, step_hz, offsets, operator, np.ascontiguousarray(reduced), unreachable)
    return Problem(stacks, lag_s, weight, data, sd, to_lags, target)


@compiled
def fill_block(target: Target, block: Block, rng: np.random.Generator) -> int:
    """Advance every chain to the end of a block, and count the models scored."""
    evaluations = 0
    while True:
        count = propose(block, rng)
        if count < 0:
            return evaluations
        if count:
            log_likelihood(target, block.candidates, block.scores)
        decide(block, rng)
        evaluations += count


@compiled
def log_likelihood(target: Target, points: Floats, out: Floats) -> None:
    """Score (LANES, parameter) points of the unit cube."""
    spectra = _spectra(target, points)
    power = np.empty((len(spectra), LANES), np.float32)
    out[:] = -0.5 * target.unreachable
    for component, offset in enumerate(target.offsets):
        for k in range(len(spectra)):
            source, row = spectra[k, offset:], power[k]
            for i in range(LANES):
                row[i] = source[i]
        predicted = target.operator[component] @ power
        scale = 1 / predicted[0]
        for mode in range(target.data.shape[1]):
            datum, row = target.data[component, mode], predicted[mode + 1]
            for i in range(LANES):
                out[i] -= 0.5 * (datum - row[i] * scale[i]) ** 2


@compiled
def _spectra(target: Target, points: Floats) -> Floats:
    size = points.shape[1]
    count = size // 3 - 1
    models, slowness_s_km = np.zeros((4, count + 1, LANES), np.float32), np.empty(LANES, np.float32)
    values = np.empty(size)
    for i in range(LANES):
        for at in range(size):
            values[at] = target.low[at] + points[i, at] * (target.high[at] - target.low[at])
        for n in range(count + 1):
            vp = _vp_from_density(values[count + n])
            models[THICKNESS, n, i], models[DENSITY, n, i] = values[n] if n < count else 0.0, values[count + n]
            models[VP, n, i], models[VS, n, i] = vp, vp / values[2 * count + 1 + n]
        slowness_s_km[i] = values[size - 1]
    spectra = np.empty((target.operator.shape[2], 4 * LANES), np.float32)
    surface_spectra(models, slowness_s_km, target.step_hz, spectra)
    return spectra
