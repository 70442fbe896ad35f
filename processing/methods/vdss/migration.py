"""Estimators that read the time of SsPmp from the traces: two migrations, and a regression on slowness."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from processing.arrays import Floats
from processing.correlation.bootstrap import resampled_weights, scrambled, stack_with_band
from processing.correlation.spectra import envelope
from processing.methods.imaging import DRAWS, normal_draws
from processing.methods.vdss.recipe import VdssRecipe
from processing.methods.vdss.traces import Traces
from processing.methods.vdss.waveform_estimates import EstimatorSpread

DEPTH_KM = np.linspace(0, 110, 551)
_PICK_REACH = 0.35  # a bin's pick lies within this share of the time that the envelope migration predicts
_PICK_ERROR_S = 0.1
_LONE_TRACE_NOISE = 0.5  # of its own rms; a few traces resampled would understate their noise

Picker = Callable[[Floats, tuple[float, float]], float]


@dataclass(frozen=True, eq=False)
class Migrated:
    """`band` is (statistic, depth). `draws` adds the error of the assumed Vp to the bootstrap's spread."""

    band: Floats
    pick_km: float
    bootstrap_sd_km: float
    draws: EstimatorSpread


def delay_s_km(slowness_s_km: Floats, vp_km_s: float) -> Floats:
    """How long SsPmp follows S, for each km of crust."""
    return 2 * np.sqrt(vp_km_s**-2 - slowness_s_km**2)


def to_depth(traces: Traces, values: Floats, vp_km_s: float) -> Floats:
    delays = delay_s_km(traces.slowness_s_km, vp_km_s)
    return np.array([np.interp(DEPTH_KM * each, traces.lag_s, row) for each, row in zip(delays, values, strict=True)])


def echo_envelopes(traces: Traces) -> Floats:
    """Without the direct S, whose envelope would swallow an early SsPmp."""
    return envelope(traces.values - traces.direct_part(traces.values))


def pick_zero_crossing(trace: Floats, range_km: tuple[float, float]) -> float:
    """The rise through zero with the largest swing from the trough before it to the peak after it."""
    starts = np.flatnonzero(np.diff(trace > 0, prepend=trace[0] <= 0))
    heights = np.maximum.reduceat(np.abs(trace), starts)
    after = starts[1:]
    depth_km = DEPTH_KM[after] - DEPTH_KM[1] * trace[after] / (trace[after] - trace[after - 1])
    swing = (heights[:-1] + heights[1:]) * (trace[after] > 0) * _inside(depth_km, range_km)
    return float(depth_km[swing.argmax()]) if swing.any() else pick_peak(np.gradient(trace), range_km)


def pick_peak(trace: Floats, range_km: tuple[float, float]) -> float:
    return float(DEPTH_KM[np.where(_inside(DEPTH_KM, range_km), trace, -np.inf).argmax()])


def migrate(
    traces: Traces, values: Floats, picker: Picker, recipe: VdssRecipe, random: np.random.Generator
) -> Migrated:
    crust, range_km = recipe.crust, recipe.search.thickness_km[:2]
    migrated = to_depth(traces, values, crust.vp_km_s)
    resampled = resampled_weights(traces.weight, crust.bootstraps, random)
    band = stack_with_band(migrated, traces.weight, resampled)
    stacks = resampled @ migrated + _LONE_TRACE_NOISE / len(traces) * scrambled(band[1], crust.bootstraps, random)
    picks_km = np.array([picker(stack, range_km) for stack in stacks])
    pick_km = picker(band[1], range_km)
    slowness_s_km = np.average(traces.slowness_s_km, weights=traces.weight)
    vp_share = crust.vp_error_km_s / crust.vp_km_s / (1 - (crust.vp_km_s * slowness_s_km) ** 2)
    scatter_km = float(np.sqrt(np.mean((picks_km - pick_km) ** 2)))
    draws_km = np.maximum(pick_km + np.hypot(scatter_km, vp_share * pick_km) * normal_draws(random), 0)
    return Migrated(band, pick_km, float(picks_km.std()), EstimatorSpread(draws_km))


def pick_times(bins: Traces, moho_km: float, vp_km_s: float) -> Floats:
    """The peak of each bin's envelope, near the time that this Moho predicts."""
    fine_s = np.arange(0, bins.lag_s[-1], 0.02)
    expected_s = moho_km * delay_s_km(bins.slowness_s_km, vp_km_s)[:, None]
    near = np.abs(fine_s - expected_s) <= _PICK_REACH * expected_s
    return fine_s[np.where(near, CubicSpline(bins.lag_s, echo_envelopes(bins), axis=1)(fine_s), -1).argmax(axis=1)]


def regress(slowness_s_km: Floats, time_s: Floats, random: np.random.Generator) -> EstimatorSpread | None:
    """H and Vp from T²/4 = H²/Vp² - H²p² (Kang et al. 2016). None if the picks allow hardly any real crust."""
    if len(time_s) < 3:
        return None
    centre = np.mean(slowness_s_km**2)
    x, y = slowness_s_km**2 - centre, time_s**2 / 4
    slope = x @ y / (x @ x)
    residual = y - y.mean() - slope * x
    # Bins overlap by half, so only every other pick is new.
    sd = np.sqrt(2 * max(residual @ residual / (len(y) - 2), (_PICK_ERROR_S * time_s.mean() / 2) ** 2))
    squared_km2 = -slope + sd / np.sqrt(x @ x) * normal_draws(random)
    level = y.mean() + sd / np.sqrt(len(y)) * normal_draws(random)
    real = (squared_km2 > 0) & (level > 0)
    if real.sum() < DRAWS / 20:
        return None
    return EstimatorSpread(np.sqrt(squared_km2[real]), (level[real] / squared_km2[real] + centre)[:, None] ** -0.5)


def _inside(depth_km: Floats, range_km: tuple[float, float]) -> np.ndarray:
    return (depth_km >= range_km[0]) & (depth_km <= range_km[1])
