"""The default method: whitened correlograms of the P coda, and any further terms, inverted for a layered crust."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path

import numpy as np

from processing.correlation.gather import StationStacks, correlate
from processing.correlation.receiver import Gathers
from processing.correlation.settings import Correlation
from processing.correlation.shared_sources import Beams, without_sources
from processing.correlation.whitening import CHANNELS
from processing.earth.regional_crust import RegionalCrust
from processing.errors import InputError
from processing.methods.coda.fits import kept_fits
from processing.methods.coda.measured import station_terms
from processing.methods.coda.place import suit_to_place
from processing.methods.coda.polarisation import polarisation_terms, unused_polarisation
from processing.methods.coda.settings import CodaRecipe, PriorSettings
from processing.methods.coda.tempering import Space, sample_posterior, watch_crust, watch_top
from processing.methods.coda.term import Report, Term
from processing.methods.common import (
    Reading,
    arrivals_of,
    lacking_radial,
    require_records,
    station_random,
    station_result,
)
from processing.methods.description import Recipe
from processing.methods.fit import mean_misfit
from processing.methods.grading import Cap, End, Findings, bound_warning, grade_inversion
from processing.records import Arrival, StationRecords
from processing.results.ensemble import Ensemble
from processing.results.modes import find_modes
from processing.results.result import Diagnostics, Inversion, StationResult
from processing.summary import Summary

_PREDICTED_DRAWS = 100
_NULL_DRAWS = 8192
_PULLED = 2.5  # in sd of the prior
_RINGING_S = 0.8  # a one-way S delay in slow sediment beyond which its echoes overlap the Moho's


def stack_station(records: StationRecords, recipe: Recipe, crust1: Path | None = None) -> StationStacks:
    """Whiten and correlate each record. The stacks can be inverted again with another prior, without the waveforms.

    Parameters
    ----------
    records
        From `read_for` or `read_records`.
    recipe
        `default`, `ice` or another recipe of this method.
    crust1
        CRUST1.0's folder, so that the lags are long enough for the region's crust.

    Returns
    -------
    StationStacks
        For `remove_shared_sources`, `invert_stacks` or `write_stacks`.
    """
    return stack_for_place(records, recipe, RegionalCrust.from_crust1(crust1, records.station) if crust1 else None)


def stack_for_place(records: StationRecords, recipe: Recipe, region: RegionalCrust | None) -> StationStacks:
    recipe = suit_to_place(_coda(recipe), records.station, region).recipe
    if records.records or not records.measurements.receiver_functions:
        require_records(records)
        lag_s, echoes = correlate(records.records, recipe.correlation)
    else:
        lag_s, echoes = recipe.correlation.lag_s, np.empty((0, len(CHANNELS), len(recipe.correlation.lag_s)))
    read = records.station, arrivals_of(records), records.rejections, records.notes
    return StationStacks(
        *read,
        recipe.correlation,
        lag_s,
        echoes,
        measurements=records.measurements,
        checks=records.checks,
        gathers=Gathers.of(records.records),
    )


def invert_records(
    records: StationRecords,
    recipe: Recipe,
    seed: int = 0,
    *,
    terms: Sequence[Term] = (),
    region: RegionalCrust | None = None,
    beams: Beams | None = None,
) -> StationResult:
    stacks = stack_for_place(records, recipe, region)
    terms = [*polarisation_terms(records, _coda(recipe)), *terms]
    return invert_stacks(stacks, recipe, seed, terms=terms, region=region, beams=beams)


def invert_stacks(
    stacks: StationStacks,
    recipe: Recipe,
    seed: int = 0,
    *,
    terms: Sequence[Term] = (),
    region: RegionalCrust | None = None,
    beams: Beams | None = None,
) -> StationResult:
    """Sample the posterior of the crust below one station, and grade it.

    Parameters
    ----------
    stacks
        From `stack_station` or `read_stacks`, made with the recipe's `[correlation]` settings.
    recipe
        `default`, `ice` or another recipe of this method.
    seed
        The same stacks, recipe and seed give the same result.
    terms
        Further data to fit with the correlograms.
    region
        The crust that a reference has here, on which to centre the prior.
    beams
        What the station's array recorded, by which its sources are taken out.

    Returns
    -------
    StationResult
        Its `inversion` holds the posterior, the prior, the fit and the diagnostics.
    """
    place = suit_to_place(_coda(recipe), stacks.station, region)
    recipe, lag_notes = _with_lags_of(stacks, place.recipe)
    if len(stacks.arrivals):
        stacks = without_sources(stacks, beams, recipe.array)
    if "ZZ" not in recipe.components and stacks.has_radial.any():
        stacks = _with_radial(stacks)
    own = station_terms(stacks, recipe)
    cleaned = [stacks.shared_sources.note] if stacks.shared_sources else []
    unused = unused_polarisation(terms, recipe)
    stacks = replace(stacks, notes=(*stacks.notes, *cleaned, *place.notes, *lag_notes, *own.notes, *unused))
    result = invert_terms(
        stacks, own.arrivals, [*own.terms, *terms], recipe, seed, own.slowness_s_km, place.expected_km
    )
    grade = replace(result.grade, warnings=(*result.grade.warnings, *place.warnings))
    return replace(result, grade=grade, shared_sources=stacks.shared_sources)


def invert_terms(
    reading: Reading,
    arrivals: tuple[Arrival, ...],
    terms: Sequence[Term],
    recipe: CodaRecipe,
    seed: int,
    slowness_s_km: float,
    expected_moho_km: float | None = None,
) -> StationResult:
    """Invert any data at all. The sampler measures its delays at `slowness_s_km`, so give that of the echoes."""
    space, random = Space(recipe.prior.packed(slowness_s_km), terms), station_random(reading.station, seed)
    watch = watch_top if recipe.likelihood.fit == "top" else watch_crust
    samples = sample_posterior(space, recipe.sampler, random, watch)

    runs, draws, _ = samples.states.shape
    kept = np.linspace(0, draws - 1, min(draws, recipe.sampler.draws // runs)).astype(int)
    states = samples.states[:, kept]
    posterior = space.ensemble(states)
    if (wider := [term.reconsidered(posterior) for term in terms]) != list(terms):
        return invert_terms(reading, arrivals, wider, recipe, seed, slowness_s_km, expected_moho_km)
    shown = space.draws(random.choice(states.reshape(-1, space.size), _PREDICTED_DRAWS))
    report = Report.joined([term.report(posterior, each) for term, each in zip(terms, shown, strict=True)])
    unfitted = space.sample_prior(max(recipe.sampler.draws, _NULL_DRAWS), random)
    null_evidence = sum(term.null_evidence(each) for term, each in zip(terms, space.draws(unfitted), strict=True))
    diagnostics = Diagnostics(
        samples.converged,
        samples.agreement.r_hat,
        samples.agreement.effective_samples,
        samples.evaluations,
        samples.seconds,
        mean_misfit(report.correlograms),
        samples.log_evidence - null_evidence,
    )
    inversion = Inversion(
        posterior,
        space.ensemble(unfitted[None, : recipe.sampler.draws]),
        samples.log_likelihood[:, kept],
        tuple(report.correlograms),
        find_modes(posterior.moho_km),
        diagnostics,
    )
    findings = Findings(
        events=len(arrivals) if all(len(each.gather) for each in report.correlograms) else None,
        moho_bounds_km=recipe.prior.moho_bounds_km,
        log_bayes_factor=diagnostics.log_bayes_factor,
        expected_moho_km=expected_moho_km,
        caps=[*_cover_caps(posterior, recipe), *report.caps],
        warnings=[*_cover_warnings(posterior, recipe.prior), *report.warnings],
    )
    moho_km, grade = Summary.of(posterior.moho_km), grade_inversion(inversion, findings)
    notes = [*_prior_notes(recipe.prior), *report.notes]
    result = station_result(reading, arrivals, recipe, seed, moho_km, grade, inversion, notes)
    return replace(result, imaging=kept_fits(report.fits))


def _coda(recipe: Recipe) -> CodaRecipe:
    if not isinstance(recipe, CodaRecipe):
        raise InputError(f"Recipe {recipe.name} works on waveforms, not on whitened stacks. Give it the waveforms.")
    return recipe


def _with_lags_of(stacks: StationStacks, recipe: CodaRecipe) -> tuple[CodaRecipe, list[str]]:
    """A stack file may have been made for another prior, and so have other lags. Those that it has are used."""
    held_s, wanted_s = stacks.settings.max_lag_s, recipe.correlation.max_lag_s
    if held_s == wanted_s or held_s < max(recipe.likelihood.lag_s[1], min(wanted_s, Correlation().max_lag_s)):
        return recipe, []
    note = (
        f"The stacks end at {held_s:g} s, and the deepest Moho's multiples at {wanted_s:g} s. "
        "Give --crust1 to `mohoscope stack` too."
    )
    correlation = recipe.correlation.model_copy(update={"max_lag_s": held_s})
    return recipe.model_copy(update={"correlation": correlation}), [note] * (held_s < wanted_s)


def _with_radial(stacks: StationStacks) -> StationStacks:
    kept = stacks.has_radial
    lacking = (lacking_radial(each, stacks.station) for each in compress(stacks.arrivals, ~kept))
    arrivals = tuple(compress(stacks.arrivals, kept))
    return replace(stacks, arrivals=arrivals, rejections=(*stacks.rejections, *lacking), echoes=stacks.echoes[kept])


def _cover_caps(posterior: Ensemble, recipe: CodaRecipe) -> Iterator[Cap]:
    top_vs_km_s = posterior.vs_km_s[..., 0]
    ringing = (top_vs_km_s < 2.0) & (posterior.thickness_km[..., 0] / top_vs_km_s > _RINGING_S)
    if recipe.likelihood.fit == "top":
        time_s = Summary.of(posterior.p_twoway_s[..., 0])
        found = f"two-way time {time_s.median:.2f} ± {time_s.sd:.2f} s"
        yield "D", f"This recipe fits only the top layer ({found}), so the Moho is the prior's."
    elif recipe.prior.top == "sediment" and ringing.mean() > 0.5:
        yield "C", "Thick, slow sediment rings for long enough to hide or mimic the Moho's echoes."


def _cover_warnings(posterior: Ensemble, prior: PriorSettings) -> list[str]:
    top_km, warnings = posterior.thickness_km[..., 0], []
    if not prior.cover_km:
        # A vanishing layer of sediment is ordinary bedrock, and no cause for alarm.
        ends = tuple(End) if prior.top == "ice" else (End.UPPER,)
        warnings += bound_warning("top layer", top_km, prior.top_km, "km", "prior.top_km", ends)
    stated = {
        "cover_km": (top_km, prior.cover_km_spread),
        "cover_vp_km_s": (posterior.vp_km_s[..., 0], prior.cover_speed_spread),
        "cover_vs_km_s": (posterior.vs_km_s[..., 0], prior.cover_speed_spread),
    }
    for key, (samples, spread) in stated.items():
        if (value := getattr(prior, key)) and abs(np.log(np.median(samples) / value)) > _PULLED * spread:
            warnings.append(f"The data pull prior.{key} from {value:g} to {np.median(samples):.2f}. Check that value.")
    if any(getattr(prior, key) for key in stated):
        warnings += _strained_bedrock(posterior, prior)
    return warnings


def _strained_bedrock(posterior: Ensemble, prior: PriorSettings) -> Iterator[str]:
    """A cover that isn't there can be hidden by slow layers under it, which take its echo away."""
    bedrock = np.s_[..., -1 - prior.crust_layers : -1]
    speeds_km_s = posterior.vp_km_s[bedrock]
    vp_km_s = np.median(np.average(speeds_km_s, -1, posterior.thickness_km[bedrock] / speeds_km_s))
    if prior.vp_km_s - vp_km_s > _PULLED * prior.vp_sd_km_s > 0:
        yield (
            f"Under the stated cover the crust needs a Vp of {vp_km_s:.2f} km/s, against the prior's {prior.vp_km_s:g} "
            f"± {prior.vp_sd_km_s:g}. Check the cover first: if it is wrong, so are the Vp and the Moho."
        )


def _prior_notes(prior: PriorSettings) -> Iterator[str]:
    wider = [
        f"prior.{name} to {value:.3f}" for name, value in prior.widened.items() if value > 1.02 * getattr(prior, name)
    ]
    if wider:
        yield (
            f"A crust of {prior.moho_km:.0f} km is unusual, so the default spreads were widened: "
            f"{' and '.join(wider)}. A spread that you state is used as it is."
        )
