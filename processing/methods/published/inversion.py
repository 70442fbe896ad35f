"""One station by a published recipe."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.earth.regional_crust import crust_by_elevation_km
from processing.errors import InputError
from processing.methods.common import arrivals_of, lacking_radial, station_random, station_result
from processing.methods.grading import Cap, Findings, grade_inversion
from processing.methods.published.autocorrelation import stack_component
from processing.methods.published.dram import run_dram
from processing.methods.published.likelihood import WeightedStacks, build_problem, fill_block
from processing.methods.published.prior import Bounds, station_bounds
from processing.methods.published.recipe import DramSettings, PublishedRecipe
from processing.records import StationRecords
from processing.results.convergence import Agreement
from processing.results.modes import find_modes
from processing.results.result import Correlogram, Diagnostics, Inversion, StationResult
from processing.summary import Summary

_PREDICTED_DRAWS, _PRIOR_DRAWS = 100, 2000
_MAX_R_HAT, _MIN_EFFECTIVE_SAMPLES = 1.05, 200
_TOO_FEW_EVENTS = 10  # the 2019 paper leaves such stations off its maps
_POOR_MISFIT = 1.0
_WARM_UP = DramSettings(steps=200, adapt_after=100)


def invert_published(
    records: StationRecords, recipe: PublishedRecipe, seed: int = 0, crust1: Path | None = None
) -> StationResult:
    station, notes = records.station, list[str]()
    bounds, prior_note = station_bounds(recipe.prior, station, crust1)
    if "ZZ" not in recipe.components:
        records = _with_radial(records)
    stacks = [x for name in recipe.components if (x := stack_component(records.records, name, recipe.correlation))]
    if not stacks:
        raise InputError(f"{station.id} has no radial record, and recipe {recipe.name} asks for RR alone. Add ZZ.")
    if len(stacks) < len(recipe.components):
        notes.append("There is no radial record, so only ZZ was inverted, and Vs is barely constrained.")
    problem = build_problem(stacks, bounds, recipe.correlation, recipe.likelihood, records.records[0].rate_hz)
    inversion = sample_problem(problem, bounds, recipe.sampler, station_random(station, seed))
    events = max(len(stack.gather) for stack in stacks)
    findings = Findings(
        events,
        bounds.moho_range_km,
        caps=list(_caps(inversion, events, recipe)),
        expected_moho_km=crust_by_elevation_km(records.station),
    )
    moho_km, grade = Summary.of(inversion.posterior.moho_km), grade_inversion(inversion, findings)
    return station_result(records, arrivals_of(records), recipe, seed, moho_km, grade, inversion, [*notes, prior_note])


def _with_radial(records: StationRecords) -> StationRecords:
    kept = tuple(each for each in records.records if each.r is not None)
    lacking = (lacking_radial(each.arrival, records.station) for each in records.records if each.r is None)
    return replace(records, records=kept, rejections=(*records.rejections, *lacking))


def sample_problem(
    problem: WeightedStacks, bounds: Bounds, settings: DramSettings, rng: np.random.Generator
) -> Inversion:
    """Run the chains for their fixed length. `misfit` is the papers': the best model's, per sample."""
    fill, size = partial(fill_block, problem.arrays), len(bounds.low)
    with threadpool_limits(1):  # the matrices are too small to share
        run_dram(fill, size, _WARM_UP, np.random.default_rng(0))  # keeps compilation out of the time
        started_s = time.perf_counter()
        chains = run_dram(fill, size, settings, rng)
    seconds = time.perf_counter() - started_s
    posterior = bounds.ensemble(chains.points)
    watched = {name: getattr(posterior, name) for name in ("moho_km", "crust_vp_km_s", "crust_vp_vs")}
    agreement = Agreement.of({**watched, "log_likelihood": chains.log_density})
    residual = (problem.predict(chains.best[:1])[:, 0] - problem.data) / problem.sd
    diagnostics = Diagnostics(
        agreement.passes(_MAX_R_HAT, _MIN_EFFECTIVE_SAMPLES),
        agreement.r_hat,
        agreement.effective_samples,
        chains.evaluations,
        seconds,
        float(np.mean(residual**2)),
    )
    return Inversion(
        posterior,
        bounds.draw(_PRIOR_DRAWS, rng),
        chains.log_density,
        _correlograms(problem, rng.choice(chains.points.reshape(-1, size), _PREDICTED_DRAWS)),
        find_modes(posterior.moho_km),
        diagnostics,
        bounds.ensemble(chains.best[None]),
    )


def _correlograms(problem: WeightedStacks, points: Floats) -> tuple[Correlogram, ...]:
    """As they were fitted: after the lag weighting, with the errors that the misfit used."""
    return tuple(
        Correlogram(stack.name, problem.lag_s, data, sd, problem.weight * stack.gather, stack.arrival_index, predicted)
        for stack, data, sd, predicted in zip(
            problem.stacks, problem.data, problem.sd, problem.predict(points), strict=True
        )
    )


def _caps(inversion: Inversion, events: int, recipe: PublishedRecipe) -> Iterator[Cap]:
    if recipe.likelihood.errors == "mean":
        yield "C", "Errors of the mean, taken as independent from lag to lag, make the error bar too narrow."
    else:
        yield "B", "The recipe takes the errors of neighbouring lags as independent, so its error bar is uncalibrated."
    if events <= _TOO_FEW_EVENTS:
        yield "C", f"The paper leaves stations with {_TOO_FEW_EVENTS} earthquakes or fewer off its maps."
    if inversion.diagnostics.misfit > _POOR_MISFIT:
        yield "C", f"Even the best model misses the stacks by {np.sqrt(inversion.diagnostics.misfit):.1f} sd."
