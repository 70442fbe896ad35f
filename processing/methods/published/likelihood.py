"""The papers' misfit: weighted autocorrelations of unit peak, with independent Gaussian errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth import rocks
from processing.earth.kernels.lanes import DENSITY, LANES, THICKNESS, VP, VS
from processing.earth.kernels.p_wave import RR, ZZ, surface_spectra
from processing.methods.published.autocorrelation import LEAST_GAIN, Stack, lags, power_gain
from processing.methods.published.dram import Block, decide, propose
from processing.methods.published.prior import Bounds
from processing.methods.published.recipe import Autocorrelation, LagWeighting

_PERIOD_IN_LAGS = 102.4 / 30  # as with 1,024 samples at 10 Hz; what wraps round is about 0.002 of the peak
_LEAST_SINGULAR_VALUE = 1e-4
_OFFSETS = {"ZZ": ZZ, "RR": RR}

_vp_from_density = inlined(rocks.vp_from_density)


class MisfitArrays(NamedTuple):
    """What compiled code needs. `operator` (component, row, frequency) turns a power spectrum into its zero lag, in
    row 0, and then into the coordinates in which `data` is given. `unreachable` is the misfit outside those, and
    `no_echo` is what a uniform Earth would give."""

    low: Floats
    high: Floats
    step_hz: float
    offsets: Integers
    operator: Floats
    data: Floats
    unreachable: float
    no_echo: Floats
    echo_strength_variance: float


@dataclass(frozen=True, eq=False)
class WeightedStacks:
    """`data` and `sd` are (component, lag); `data` is weighted, and `to_lags` (component, lag, frequency) is not."""

    stacks: Sequence[Stack]
    lag_s: Floats
    weight: Floats
    data: Floats
    sd: Floats
    to_lags: Floats
    arrays: MisfitArrays

    def predict(self, points: Floats) -> Floats:
        """The weighted autocorrelations at (model, parameter) points, as (component, model, lag)."""
        found = []
        for batch in np.array_split(points, -(-len(points) // LANES)):
            spectra = _spectra(self.arrays, np.resize(batch, (LANES, points.shape[1])))
            found.append(self.to_lags @ np.array([spectra[:, at : at + len(batch)] for at in self.arrays.offsets]))
        traces, no_echo = np.concatenate(found, axis=2).swapaxes(1, 2), self.to_lags.sum(axis=2)[:, None]
        traces, no_echo = (self.weight * each / each[..., :1] for each in (traces, no_echo))
        # Each model's echoes take their likeliest strength, which is 1 if the recipe fixes it.
        echoes, residual = (traces - no_echo) / self.sd[:, None], (self.data[:, None] - traces) / self.sd[:, None]
        variance = self.arrays.echo_strength_variance
        excess = variance * (echoes * residual).sum(axis=(0, 2)) / (1 + variance * (echoes**2).sum(axis=(0, 2)))
        return traces + excess[:, None] * (traces - no_echo)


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
    count = np.flatnonzero(gain > LEAST_GAIN)[-1] + 1
    return step_hz, (gain * np.cos(2 * np.pi * np.outer(lags(correlation, rate_hz), frequency_hz)))[:, :count]


def build_problem(
    stacks: Sequence[Stack], bounds: Bounds, correlation: Autocorrelation, settings: LagWeighting, rate_hz: float
) -> WeightedStacks:
    lag_s = lags(correlation, rate_hz)
    weight = lag_weight(lag_s, settings)
    data = weight * np.array([stack.mean for stack in stacks])
    sd = np.array([x.event_sd / np.sqrt(len(x.gather) if settings.errors == "mean" else 1) for x in stacks])
    step_hz, plain = spectrum_to_lags(correlation, rate_hz)
    to_lags = np.array([_as_recorded(plain, step_hz, stack, settings) for stack in stacks])

    # Band-limited predictions span far fewer dimensions than there are lags, and the misfit needs only those.
    left, singular, right = np.linalg.svd((weight / sd)[..., None] * to_lags, full_matrices=False)
    rank = (singular > _LEAST_SINGULAR_VALUE * singular[:, :1]).sum(axis=1).max()
    reduced = np.einsum("clr,cl->cr", left[..., :rank], data / sd)
    operator = np.concatenate([to_lags[:, :1], (singular[..., None] * right)[:, :rank]], axis=1)
    flat = operator.sum(axis=2)
    offsets = np.array([_OFFSETS[stack.name] for stack in stacks])
    unreachable = float(((data / sd) ** 2).sum() - (reduced**2).sum())
    arrays = MisfitArrays(
        bounds.low,
        bounds.high,
        step_hz,
        offsets,
        operator.astype(np.float32),
        np.ascontiguousarray(reduced),
        unreachable,
        flat[:, 1:] / flat[:, :1],
        settings.echo_strength_sd**2,
    )
    return WeightedStacks(stacks, lag_s, weight, data, sd, to_lags, arrays)


def _as_recorded(to_lags: Floats, step_hz: float, stack: Stack, settings: LagWeighting) -> Floats:
    """Without the fading, a late echo would cost more than an early one, and thin crust would always win."""
    if settings.window_fading and stack.fading is not None:
        to_lags = to_lags * stack.fading[:, None]
    if settings.source_colour and stack.colour is not None:
        frequency_hz = np.clip(step_hz * np.arange(to_lags.shape[1]), *np.exp(stack.colour.domain))
        log_power = stack.colour(np.log(frequency_hz))
        to_lags = to_lags * np.exp(log_power - log_power.max())
    return to_lags / to_lags[0].mean()


@compiled
def fill_block(arrays: MisfitArrays, block: Block, rng: np.random.Generator) -> int:
    """Advance every chain to the end of a block, and count the models scored."""
    evaluations = 0
    while True:
        count = propose(block, rng)
        if count < 0:
            return evaluations
        if count:
            log_likelihood(arrays, block.candidates, block.scores)
        decide(block, rng)
        evaluations += count


@compiled
def log_likelihood(arrays: MisfitArrays, points: Floats, out: Floats) -> None:
    """Score (LANES, parameter) points of the unit cube. The echoes' strength, normal about 1, is integrated out."""
    spectra = _spectra(arrays, points)
    power = np.empty((len(spectra), LANES), np.float32)
    energy, overlap = np.zeros(LANES), np.zeros(LANES)
    out[:] = -0.5 * arrays.unreachable
    for component, offset in enumerate(arrays.offsets):
        for k in range(len(spectra)):
            source, row = spectra[k, offset:], power[k]
            for i in range(LANES):
                row[i] = source[i]
        predicted = arrays.operator[component] @ power
        scale = 1 / predicted[0]
        for mode in range(arrays.data.shape[1]):
            datum, no_echo, row = arrays.data[component, mode], arrays.no_echo[component, mode], predicted[mode + 1]
            for i in range(LANES):
                residual, echo = datum - row[i] * scale[i], row[i] * scale[i] - no_echo
                out[i] -= 0.5 * residual**2
                energy[i] += echo * echo
                overlap[i] += echo * residual
    variance = arrays.echo_strength_variance
    if variance > 0:
        for i in range(LANES):
            out[i] += 0.5 * (variance * overlap[i] ** 2 / (1 + variance * energy[i]) - np.log1p(variance * energy[i]))


@compiled
def _spectra(arrays: MisfitArrays, points: Floats) -> Floats:
    size = points.shape[1]
    count = size // 3 - 1
    models, slowness_s_km = np.zeros((4, count + 1, LANES), np.float32), np.empty(LANES, np.float32)
    values = np.empty(size)
    for i in range(LANES):
        for at in range(size):
            values[at] = arrays.low[at] + points[i, at] * (arrays.high[at] - arrays.low[at])
        for n in range(count + 1):
            vp = _vp_from_density(values[count + n])
            models[THICKNESS, n, i], models[DENSITY, n, i] = values[n] if n < count else 0.0, values[count + n]
            models[VP, n, i], models[VS, n, i] = vp, vp / values[2 * count + 1 + n]
        slowness_s_km[i] = values[size - 1]
    spectra = np.empty((arrays.operator.shape[2], 4 * LANES), np.float32)
    surface_spectra(models, slowness_s_km, arrays.step_hz, spectra)
    return spectra
