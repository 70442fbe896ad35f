"""The default method: whitened correlograms of the P coda, inverted for a layered crust."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import Self

import numpy as np
from pydantic import model_validator

from processing.arrays import Floats
from processing.correlation.gather import StationStacks, correlate
from processing.correlation.settings import Correlation
from processing.correlation.stacking import available_components, bin_by_slowness
from processing.errors import InputError
from processing.methods.coda.coordinates import MOHO_REACH, USUAL_MOHO_KM, Prior
from processing.methods.coda.readout import predict, to_ensemble
from processing.methods.coda.settings import LikelihoodSettings, PriorSettings, SamplerSettings
from processing.methods.coda.target import Problem, build_problem
from processing.methods.coda.tempering import sample_posterior, sample_prior
from processing.methods.common import arrivals_of, lacking_radial, require_records, station_random, station_result
from processing.methods.description import Components, Recipe
from processing.methods.fit import mean_misfit, merge_bins
from processing.methods.grading import Cap, Findings, bound_warning, grade_inversion
from processing.records import StationRecords
from processing.results.ensemble import Ensemble
from processing.results.modes import find_modes
from processing.results.result import Diagnostics, Inversion, StationResult
from processing.summary import Summary

_PREDICTED_DRAWS = 100
_PPPS_S_KM, _PPSS_S_KM = 0.43, 0.56  # delay per km of crust: the last multiple that ZZ shows, and that a radial does
_MOVEOUT_VP_KM_S = {"sediment": 6.3, "ice": 3.87}
_STRETCH_MARGIN = 1.04
_MAX_SLOWNESS_S_KM = 0.1
_RINGING_S = 0.8  # a one-way S delay in slow sediment beyond which its echoes overlap the Moho's
_POOR_FIT = 0.6


class CodaRecipe(Recipe):
    components: Components = ("ZZ", "RR", "ZR")
    correlation: Correlation = Correlation()
    prior: PriorSettings = PriorSettings()
    likelihood: LikelihoodSettings = LikelihoodSettings()
    sampler: SamplerSettings = SamplerSettings()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        (first_s, last_s), (low_hz, high_hz) = self.likelihood.lag_s, self.correlation.band_hz
        if self.records.phase != "P" or self.records.distance_deg[0] < 22:
            raise ValueError('this method needs steep P waves: keep records.phase = "P" and records.distance_deg ≥ 22')
        if self.correlation.top_hz > self.records.rate_hz / 2:
            raise ValueError(f"correlation.band_hz needs a records.rate_hz of {2 * self.correlation.top_hz:g} or more")
        if last_s > self.correlation.max_lag_s:
            raise ValueError("likelihood.lag_s must end within correlation.max_lag_s")
        if (last_s - max(first_s, self.likelihood.zz_first_lag_s)) * (high_hz - low_hz) < 3:
            raise ValueError("likelihood.lag_s and correlation.band_hz leave under six data; widen either")
        if self.prior.vp_km_s >= self.prior.mantle_vp_km_s or self.prior.top_km[0] >= self.prior.moho_km:
            raise ValueError("prior.top_km must start above prior.moho_km, and prior.mantle_vp_km_s be the fastest")
        return self


def stack_station(records: StationRecords, recipe: Recipe) -> StationStacks:
    """Whiten and correlate each record. The stacks can be inverted again with another prior, without the waveforms."""
    recipe = _coda(recipe)
    require_records(records)
    lag_s, echoes = correlate(records.records, recipe.correlation)
    return StationStacks(
        records.station, arrivals_of(records), records.rejections, records.notes, recipe.correlation, lag_s, echoes
    )


def invert_stacks(stacks: StationStacks, recipe: Recipe, seed: int = 0) -> StationResult:
    """Sample the posterior of the crust below one station, and grade it."""
    recipe = _coda(recipe)
    if "ZZ" not in recipe.components and stacks.has_radial.any():
        stacks = _with_radial(stacks)
    problem = pose_problem(stacks, recipe)
    prior = Prior.of(recipe.prior, problem.slowness_s_km)
    random = station_random(stacks.station, seed)
    samples = sample_posterior(prior, problem.target, recipe.sampler, random)

    runs, draws, _ = samples.states.shape
    kept = np.linspace(0, draws - 1, min(draws, recipe.sampler.draws // runs)).astype(int)
    states = samples.states[:, kept]
    posterior = to_ensemble(states, prior, problem.target)
    shown = random.choice(states.reshape(-1, prior.state_size), _PREDICTED_DRAWS)
    correlograms = merge_bins(problem.bins, problem.lag_s, predict(shown, prior, problem), problem.components)
    diagnostics = Diagnostics(
        samples.converged,
        samples.agreement.r_hat,
        samples.agreement.effective_samples,
        samples.evaluations,
        samples.seconds,
        mean_misfit(correlograms),
    )
    prior_draws = to_ensemble(sample_prior(prior, recipe.sampler.draws, random)[None], prior, problem.target)
    modes = find_modes(posterior.moho_km)
    inversion = Inversion(posterior, prior_draws, samples.log_likelihood[:, kept], correlograms, modes, diagnostics)
    findings = Findings(
        events=sum(len(each.weight) for each in problem.bins),
        moho_bounds_km=prior.moho_bounds_km,
        log_bayes_factor=samples.log_evidence - problem.log_evidence_without_echoes(),
        caps=list(_caps(posterior, recipe, problem.components)),
        warnings=_top_warnings(posterior, recipe),
    )
    moho_km, grade = Summary.of(posterior.moho_km), grade_inversion(inversion, findings)
    return station_result(stacks, stacks.arrivals, recipe, seed, moho_km, grade, inversion)


def _coda(recipe: Recipe) -> CodaRecipe:
    if not isinstance(recipe, CodaRecipe):
        raise InputError(f"Recipe {recipe.name} works on waveforms, not on whitened stacks. Give it the waveforms.")
    return recipe


def _with_radial(stacks: StationStacks) -> StationStacks:
    kept = stacks.has_radial
    lacking = (lacking_radial(each, stacks.station) for each in compress(stacks.arrivals, ~kept))
    arrivals = tuple(compress(stacks.arrivals, kept))
    return replace(stacks, arrivals=arrivals, rejections=(*stacks.rejections, *lacking), echoes=stacks.echoes[kept])


def pose_problem(stacks: StationStacks, recipe: CodaRecipe) -> Problem:
    name, components = stacks.station.id, available_components(stacks, recipe.components)
    if stacks.settings != recipe.correlation:
        raise InputError(
            f"{name} was stacked with other [correlation] settings ({stacks.settings}) than recipe {recipe.name} has. "
            "Invert it with the recipe that stacked it, or stack the waveforms again."
        )
    if not components:
        raise InputError(f"{name} has no radial record for {','.join(recipe.components)}. Add ZZ to `components`.")
    if stacks.slowness_s_km.max() > _MAX_SLOWNESS_S_KM:
        raise InputError(f"{name} has slownesses over {_MAX_SLOWNESS_S_KM} s/km. Raise records.distance_deg.")
    lag_s = _fitted_lags(stacks.lag_s, recipe, components)
    speed_km_s = _MOVEOUT_VP_KM_S["ice" if recipe.likelihood.fit == "top" else "sediment"]
    count = round(recipe.likelihood.slowness_bins * max(1, recipe.prior.moho_km / USUAL_MOHO_KM))
    bins = bin_by_slowness(stacks, components, lag_s, count, speed_km_s)
    return build_problem(components, bins, lag_s, recipe.correlation, recipe.likelihood)


def _fitted_lags(lag_s: Floats, recipe: CodaRecipe, components: tuple[str, ...]) -> Floats:
    first_s, last_s = recipe.likelihood.lag_s
    if components == ("ZZ",):
        first_s = max(first_s, recipe.likelihood.zz_first_lag_s)
    if recipe.likelihood.fit == "crust":
        # A Moho whose multiples fell past the window would never pay for their absence from the data.
        needed_s = (_PPPS_S_KM if components == ("ZZ",) else _PPSS_S_KM) * (1 + MOHO_REACH) * recipe.prior.moho_km
        last_s = max(last_s, min(needed_s, lag_s[-1] / _STRETCH_MARGIN))
    return lag_s[(lag_s >= first_s) & (lag_s <= last_s)]


def _caps(posterior: Ensemble, recipe: CodaRecipe, components: tuple[str, ...]) -> Iterator[Cap]:
    if recipe.likelihood.fit == "top":
        time_s = Summary.of(posterior.p_twoway_s[..., 0])
        yield (
            "D",
            (
                f"This recipe fits only the top layer (two-way time {time_s.median:.2f} ± {time_s.sd:.2f} s), "
                "so the Moho is the prior's."
            ),
        )
        return
    blind_s = recipe.likelihood.zz_first_lag_s + 1 / recipe.correlation.band_hz[1]
    if components == ("ZZ",) and np.median(posterior.p_twoway_s[..., -1]) < blind_s:
        yield "C", "A Moho this shallow echoes too early for the vertical component alone to show it."
    top_vs_km_s = posterior.vs_km_s[..., 0]
    ringing = (top_vs_km_s < 2.0) & (posterior.thickness_km[..., 0] / top_vs_km_s > _RINGING_S)
    if recipe.prior.top == "sediment" and ringing.mean() > 0.5:
        yield "C", "Thick, slow sediment rings for long enough to hide or mimic the Moho's echoes."
    if np.median(posterior.nuisance["model_error"]) > _POOR_FIT:
        yield "B", "Much of the stacks is left unexplained by flat layers, and the error bars allow for that."


def _top_warnings(posterior: Ensemble, recipe: CodaRecipe) -> list[str]:
    warnings = bound_warning("top layer", posterior.thickness_km[..., 0], recipe.prior.top_km, "km", "prior.top_km")
    # A vanishing layer of sediment is ordinary bedrock, and no cause for alarm.
    return [text for text in warnings if recipe.prior.top == "ice" or "upper" in text]


def invert_records(records: StationRecords, recipe: Recipe, seed: int = 0) -> StationResult:
    return invert_stacks(stack_station(records, recipe), recipe, seed)
