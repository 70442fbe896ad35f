"""The Moho from the times of its echoes: H-κ stacking (Zhu & Kanamori 2000), the PP reflection, and both together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.correlation.bootstrap import halves_correlation, resampled_weights, scrambled
from processing.correlation.gather import correlate
from processing.correlation.spectra import cut_window, fade_in
from processing.methods.axes import axis_values
from processing.methods.daylight.gathers import Gather
from processing.methods.daylight.recipe import DaylightRecipe, Moho
from processing.methods.imaging import DRAWS, normal_draws
from processing.records import Record

USUAL_VP_VS = 1.75
_CODA_S = (-5.0, 60.0)
_DIRECT_PULSE_S = 1.5
_UPSAMPLING = 4
_RINGS_UNTIL_S, _LONGEST_SWING_S = 15.0, 4.0
_RINGING, _RINGING_IF_SWINGING, _SWINGING = 0.8, 0.45, -0.45
_RIVAL_LATER, _RIVAL_HEIGHT = 1.2, 0.6


@dataclass(frozen=True, eq=False)
class Scores:
    """How well each (thickness, Vp/Vs) lines up with the traces, in units of the scores' own rms.

    `resampled` adds a first axis. `halves` is how well two halves of the earthquakes agree on the traces.
    """

    stack: Floats
    resampled: Floats
    halves: float = 0.0


@dataclass(frozen=True, eq=False)
class Picks:
    """Draws of the best crust. `grid_km` is before the error of the assumed Vp widens it into `moho_km`."""

    grid_km: Floats
    moho_km: Floats
    vp_vs: Floats


def h_kappa_scores(gather: Gather, recipe: DaylightRecipe, random: np.random.Generator) -> Scores:
    """The weighted sum of Ps, PpPs and, reversed, PpSs with PsPs."""
    settings = recipe.moho

    def delays_s_km(slowness_s_km: float) -> Floats:
        vs_km_s = settings.vp_km_s / axis_values(settings.vp_vs)
        eta_p, eta_s = np.sqrt(settings.vp_km_s**-2 - slowness_s_km**2), np.sqrt(vs_km_s**-2 - slowness_s_km**2)
        return np.array([eta_s - eta_p, eta_s + eta_p, 2 * eta_s])

    echoes = replace(gather, values=gather.values * fade_in(gather.lag_s - _DIRECT_PULSE_S / 2, _DIRECT_PULSE_S))
    # Where the site rings, any swing of the stack may be the ringing's.
    stray = max(settings.stray_echoes, 1.0) if ringing_of(gather) else settings.stray_echoes
    return _scores(echoes, delays_s_km, np.array(settings.phase_weights) * [1, 1, -1], stray, recipe, random)


def reflection_scores(records: Sequence[Record], recipe: DaylightRecipe, random: np.random.Generator) -> Scores:
    """The trough of PmP, on the inversion's whitened correlogram: the paper's band is too high to show it."""
    cuts = [replace(record, z=cut_window(record, _CODA_S)[0], r=None) for record in records]
    lag_s, echoes = correlate(cuts, recipe.moho.pp)
    gather = Gather(lag_s, np.array([record.arrival.slowness_s_km for record in records]), echoes[:, 0])

    def delays_s_km(slowness_s_km: float) -> Floats:
        return np.full((1, 1), 2 * np.sqrt(recipe.moho.vp_km_s**-2 - slowness_s_km**2))

    return _scores(gather, delays_s_km, np.array([-1.0]), recipe.moho.stray_echoes, recipe, random)


def conversion_scores(gather: Gather, recipe: DaylightRecipe, random: np.random.Generator) -> Scores:
    """The peak of Sp at the usual Vp/Vs, for a station that has S windows alone."""
    speeds_km_s = recipe.moho.vp_km_s / np.array([1, USUAL_VP_VS])

    def delays_s_km(slowness_s_km: float) -> Floats:
        return np.diff(np.sqrt(speeds_km_s**-2 - slowness_s_km**2))[None]

    return _scores(gather, delays_s_km, np.ones(1), recipe.moho.stray_echoes, recipe, random)


def combine(scores: Sequence[Scores], settings: Moho) -> Scores:
    """The first in full and the rest in part. Every crust that is searched counts alike."""
    first, *rest = scores
    return Scores(
        sum((settings.pp_weight * each.stack for each in rest), first.stack),
        sum((settings.pp_weight * each.resampled for each in rest), first.resampled),
        first.halves,
    )


def ringing_of(gather: Gather) -> float | None:
    """The energy of a Ps receiver function's echoes over that of its first pulse, if the site rings.

    On bedrock that ratio is 0.1-0.5. A soft layer makes it larger, or turns the echoes into a train of swings, which
    shows as a deep trough in their autocorrelation.
    """
    stack = np.average(gather.values[:, gather.lag_s < _RINGS_UNTIL_S], axis=0, weights=gather.weight)
    direct, swing = np.searchsorted(gather.lag_s, [_DIRECT_PULSE_S, _LONGEST_SWING_S])
    ratio = float(np.sum(stack[direct:] ** 2) / (np.sum(stack[:direct] ** 2) or 1))
    trough = np.correlate(stack, stack, "full")[len(stack) - 1 :][:swing].min() / (stack @ stack or 1)
    return ratio if ratio > (_RINGING_IF_SWINGING if trough < _SWINGING else _RINGING) else None


def deeper_rival(scores: Scores, picks: Picks, settings: Moho) -> float | None:
    """The depth of a second peak that is nearly as high. Its Ps must be later too, or it is the first one's ridge."""
    thickness_km, vp_vs = axis_values(settings.thickness_km)[:, None], axis_values(settings.vp_vs)
    later = thickness_km * (vp_vs - 1) > _RIVAL_LATER * np.median(picks.grid_km * (picks.vp_vs - 1))
    height = scores.stack - np.median(scores.stack)
    rivals = (height * later * (thickness_km > _RIVAL_LATER * np.median(picks.grid_km))).max(axis=1)
    return float(thickness_km[rivals.argmax(), 0]) if rivals.max() > _RIVAL_HEIGHT * height.max() else None


def pick(scores: Scores, settings: Moho, random: np.random.Generator) -> Picks:
    best = scores.resampled.reshape(len(scores.resampled), -1).argmax(axis=1)
    thickness, ratio = np.unravel_index(np.resize(best, DRAWS), scores.stack.shape)
    grid_km = axis_values(settings.thickness_km)[thickness]
    moho_km = grid_km * np.exp(settings.depth_error * normal_draws(random))
    return Picks(grid_km, moho_km, axis_values(settings.vp_vs)[ratio])


def _scores(
    gather: Gather,
    delays_s_km: Callable[[float], Floats],
    phase_weight: Floats,
    stray_echoes: float,
    recipe: DaylightRecipe,
    random: np.random.Generator,
) -> Scores:
    """Resampling shows only the noise that differs between earthquakes. Echoes from other boundaries are the same in
    all, and a few earthquakes resampled understate their noise, so each resample also gets a scrambled stack."""
    settings, count, weight = recipe.moho, recipe.correlograms.bootstraps, gather.weight
    thickness_km = axis_values(settings.thickness_km)
    lag_step_s = gather.lag_s[1] / _UPSAMPLING

    def score(traces: Floats, slowness_s_km: float) -> Floats:
        fine = _UPSAMPLING * np.fft.irfft(np.fft.rfft(traces), _UPSAMPLING * traces.shape[-1]).astype(np.float32)
        index = np.rint(thickness_km[:, None] * delays_s_km(slowness_s_km)[:, None] / lag_step_s).astype(int)
        return np.einsum("...phk,p->...hk", np.take(fine, index, axis=-1, mode="clip"), phase_weight.astype(np.float32))

    by_event = np.array([score(*pair) for pair in zip(gather.values, gather.slowness_s_km, strict=True)])
    stack = np.average(by_event, axis=0, weights=weight)
    resampled = np.tensordot(resampled_weights(weight, count, random).astype(np.float32), by_event, 1)
    mean_trace = np.average(gather.values, axis=0, weights=weight)
    stray = score(scrambled(mean_trace, count, random), float(gather.slowness_s_km.mean()))
    size = float(stack.std()) or 1.0
    share = np.sqrt(stray_echoes**2 + 1 / len(weight) ** 2)
    resampled += np.float32(share * size / (stray.std() or 1.0)) * stray
    flat = by_event.reshape(len(weight), -1)
    return Scores(stack / size, resampled / size, halves_correlation(flat - flat.mean(axis=1, keepdims=True), weight))
