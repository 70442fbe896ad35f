"""One station's reflectivity, from its continuous noise."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.correlation.bootstrap import halves_correlation, resampled_weights, stack_with_band
from processing.correlation.spectra import envelope
from processing.earth.crust1 import read_crust1
from processing.errors import InputError
from processing.methods.common import station_result
from processing.methods.description import Recipe
from processing.methods.grading import Cap, grade_from
from processing.methods.imaging import STATISTIC_AXIS, axis
from processing.methods.noise.recipe import NoiseRecipe
from processing.methods.noise.stream import NoiseSums, sum_noise
from processing.methods.noise.suggestion import Suggestion, suggest_base
from processing.results.result import Imaging, Labelled, StationResult
from processing.waveforms.segments import to_time
from processing.waveforms.sources import StationSource

_BOOTSTRAPS = 200
_LATE = (0.15, 0.3)  # lags, as shares of a frame, at which the Earth has fallen quiet and machines have not
_PERIODIC_OVER_CHANCE, _PERIODIC_SHARE = 6.0, 0.4
_MIN_GROUPS = 4
_WIDTH_FOR_C = 0.7
_PAD_S = 2.0


@dataclass(frozen=True, eq=False)
class _Trace:
    """`groups` is (group, lag). `chance` is the mean squared envelope of as much noise without echoes."""

    lag_s: Floats
    groups: Floats
    weight: Floats
    envelope: Floats
    chance: float
    periodic: bool


def run_noise(source: StationSource, recipe: Recipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """Stream a station's vertical noise into an autocorrelogram, and suggest where its reflectivity ends.

    Parameters
    ----------
    source
        One of the `sources` of `scan`, with continuous recording.
    recipe
        The recipe `noise`, or another of its method.
    seed
        The same recording, recipe and seed give the same result.
    crust1
        CRUST1.0's folder, for the mean of the prior.

    Returns
    -------
    StationResult
        With the autocorrelogram and its envelope in `imaging`.
    """
    if not isinstance(recipe, NoiseRecipe):
        raise InputError(f"Recipe {recipe.name} is for another method. Use the recipe noise.")
    station = source.station
    prior_km = read_crust1(crust1).column(station.latitude_deg, station.longitude_deg).moho_km if crust1 else None
    sums = sum_noise(source, recipe)
    if not sums.windows:
        raise InputError(_nothing_usable(source, sums, recipe))
    band, mean = sums.band, sums.ripples.sum(axis=0) / sums.frames.sum()
    faint = band.lines(mean, recipe.correlation.line_sd)  # lines that only the whole recording shows
    trace = _trace(sums, np.where(faint, 0, sums.ripples), recipe)
    power = trace.envelope**2 / trace.chance
    # A periodic trace says nothing, and neither does one of pure chance.
    suggestion = suggest_base(trace.lag_s, np.ones_like(power) if trace.periodic else power, 1, recipe, prior_km)
    facts = _facts(sums, trace, suggestion, recipe) | {"lines_hz": _centres_hz(sums, faint)}
    resampled = resampled_weights(trace.weight, _BOOTSTRAPS, np.random.default_rng(seed))
    arrays = {
        "statistic": STATISTIC_AXIS,
        **axis("lag_s", trace.lag_s),
        "autocorrelogram": Labelled(("statistic", "lag_s"), stack_with_band(trace.groups, trace.weight, resampled)),
        "envelope": Labelled(("lag_s",), trace.envelope),
        **axis("frequency_hz", band.frequency_hz),
        "whitened_spectrum": Labelled(("frequency_hz",), 1 + mean),
        **axis("depth_km", suggestion.depth_km),
        "moho_probability": Labelled(("depth_km",), suggestion.probability),
        "moho_prior": Labelled(("depth_km",), suggestion.prior),
    }
    imaging = Imaging({"automatic": suggestion.moho_km} if suggestion.found else {}, arrays, facts)
    read = replace(source, rejections=(*source.rejections, *sums.rejections))
    grade = grade_from(_caps(facts, suggestion))
    return station_result(read, (), recipe, seed, suggestion.moho_km, grade, imaging, _notes(facts))


def _trace(sums: NoiseSums, ripples: Floats, recipe: NoiseRecipe) -> _Trace:
    band, rate_hz, used = sums.band, recipe.correlation.rate_hz, sums.frames > 0
    weight = sums.frames[used] / sums.frames.sum()
    lag_s = np.arange(round((_LATE[1] * band.frame_s + _PAD_S) * rate_hz)) / rate_hz
    groups = band.echoes(ripples[used] / sums.frames[used, None], rate_hz, lag_s)
    stack = weight @ groups
    outline = envelope(stack)

    def within(first_s: float, last_s: float) -> np.ndarray:
        return (lag_s >= first_s - 1e-9) & (lag_s <= last_s + 1e-9)

    def chance(lags: np.ndarray) -> float:
        """By the scatter between groups, which sees unsteady noise too, but never below theory."""
        scatter = weight @ np.mean((groups - stack)[:, lags] ** 2, axis=1) / max(len(weight) - 1, 1)
        return 2 * max(scatter if len(weight) >= _MIN_GROUPS else 0, band.chance_sd(sums.duration_s) ** 2)

    kept, late = within(*recipe.correlation.lag_s), within(*np.multiply(_LATE, band.frame_s))
    late_power = np.mean(outline[late] ** 2)
    periodic = late_power > max(_PERIODIC_OVER_CHANCE * chance(late), _PERIODIC_SHARE * np.mean(outline[kept] ** 2))
    return _Trace(lag_s[kept], groups[:, kept], weight, outline[kept], chance(kept), bool(periodic))


def _facts(sums: NoiseSums, trace: _Trace, suggestion: Suggestion, recipe: NoiseRecipe) -> dict[str, Any]:
    first_s, last_s = recipe.depth.twoway_s(np.array(recipe.prior.moho_range_km))
    searched = (trace.lag_s >= first_s) & (trace.lag_s <= last_s)
    return {
        "hours_used": round(sums.duration_s / 3600, 2),
        "hours_rejected": {reason: round(seconds / 3600, 2) for reason, seconds in sums.lost_s.most_common()},
        "windows_used": sums.windows,
        "start": to_time(round(sums.first_s)).isoformat(),
        "end": to_time(round(sums.last_s)).isoformat(),
        "sensors": sorted(sums.sensors),
        "band_hz": list(recipe.correlation.band_hz),
        "vp_km_s": recipe.depth.vp_km_s,
        "chance_envelope": float(f"{np.sqrt(trace.chance):.4g}"),
        "echoes_over_chance": round(float(np.sqrt(np.mean(trace.envelope[searched] ** 2) / trace.chance)), 2),
        "halves_correlation": round(halves_correlation(trace.groups[:, searched], trace.weight), 2),
        "periodic": trace.periodic,
        "log_bayes_factor": round(suggestion.log_bayes_factor, 2),
        "automatic_twoway_s": round(suggestion.twoway_s, 2) if suggestion.found else None,
    }


def _centres_hz(sums: NoiseSums, faint: np.ndarray) -> list[float]:
    """Of the lines in the band that were cut from the whole stack, or from a fifth of it."""
    cut = np.concatenate([[False], faint | (sums.cut > 0.2 * sums.frames.sum()), [False]])
    runs = np.flatnonzero(np.diff(cut)).reshape(-1, 2)
    centres_hz = (round(float(sums.band.frequency_hz[first:stop].mean()), 3) for first, stop in runs)
    return [hz for hz in centres_hz if 0.95 * sums.band.band_hz[0] < hz < 1.05 * sums.band.band_hz[1]]


def _caps(facts: dict[str, Any], suggestion: Suggestion) -> Iterator[Cap]:
    hours, found, prior = facts["hours_used"], suggestion.moho_km, suggestion.prior_moho_km
    if facts["periodic"]:
        yield "D", "The autocorrelogram rings on long after any echo, as a machine or a faulty recorder makes it."
    elif not suggestion.found:
        yield "D", "The echoes show no depth at which they end, so the depth given here is only the prior."
    elif found.p95 - found.p05 > _WIDTH_FOR_C * (prior.p95 - prior.p05):
        yield "D", "The echoes could end at very different depths."
    else:
        yield "C", "The depth is an automatic suggestion from one station. Maps take only reviewed picks on stacks."
    length = f"{hours:.1f} hours" if hours < 72 else f"{hours / 24:.0f} days"
    strength = f"After {length} of noise, the trace at Moho depths is {facts['echoes_over_chance']:.1f} times what"
    advice = " Halving chance takes four times as long; the method is meant for months." if hours < 24 * 30 else ""
    yield "C", f"{strength} chance alone gives.{advice}"


def _notes(facts: dict[str, Any]) -> Iterator[str]:
    if facts["hours_rejected"]:
        lost = ", ".join(f"{60 * hours:.0f} min ({reason})" for reason, hours in facts["hours_rejected"].items())
        yield f"Left out: {lost}."
    if lines := facts["lines_hz"]:
        shown = ", ".join(f"{hz:.2f}" for hz in lines[:8]) + (" and more" if len(lines) > 8 else "")
        yield f"Steady tones were cut from the spectrum at {shown} Hz."
    if len(facts["sensors"]) > 1:
        yield f"The sensors {', '.join(facts['sensors'])} took turns."
    if facts["periodic"]:
        yield "Spatial stacks leave this station out."


def _nothing_usable(source: StationSource, sums: NoiseSums, recipe: NoiseRecipe) -> str:
    examples = {each.reason: each for each in reversed(sums.rejections)}
    lines = "".join(f"\n  {reason}, such as {each}" for reason, each in examples.items())
    return (
        f"{source.station.id} has no {recipe.windows.frame_s} s of unbroken noise. Give continuous records; "
        f"windows around earthquakes are for `mohoscope invert`.{lines}"
    )
