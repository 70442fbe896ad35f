"""The default inversion with deep sounding as a further likelihood, applied by resampling its posterior."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.methods.coda.inversion import invert_records
from processing.methods.coda.settings import CodaRecipe
from processing.methods.common import station_random
from processing.methods.vdss.layered import ensemble_misfit
from processing.methods.vdss.recipe import Binning, VdssRecipe
from processing.methods.vdss.search import Target, draw_cells, likelihood
from processing.methods.vdss.sounding import usable_records
from processing.methods.vdss.traces import deconvolve, stack_by_slowness
from processing.records import StationRecords
from processing.results.ensemble import Ensemble
from processing.results.modes import find_modes
from processing.results.result import StationResult
from processing.summary import Summary
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource

_LEAST_EFFECTIVE = 100
_POWERS = (*0.8 ** np.arange(30), 0.0)


class Sounding(VdssRecipe):
    name: str = "vdss"
    method: str = "vdss"
    bins: Binning = Binning(width_s_deg=0.4)


class JointRecipe(CodaRecipe):
    vdss: Sounding = Sounding()


@dataclass(frozen=True, eq=False)
class JointRecords(StationRecords):
    """`records` are the P windows."""

    s_wave: StationRecords | None = None


def read_joint(source: StationSource, recipe: JointRecipe) -> JointRecords:
    return JointRecords(**vars(read_records(source, recipe.records)), s_wave=read_records(source, recipe.vdss.records))


def invert_jointly(records: StationRecords, recipe: JointRecipe, seed: int = 0, **given: Any) -> StationResult:
    result = invert_records(records, recipe, seed, **given)
    return add_sounding(result, records.s_wave if isinstance(records, JointRecords) else None, recipe.vdss)


def add_sounding(result: StationResult, s_wave: StationRecords | None, recipe: VdssRecipe) -> StationResult:
    """If the S waves are missing or can't be used, the posterior stays as it is, with a warning.

    The grade stays that of the P waves: resampling can't show a crust that sampling missed.
    """
    inversion, grade = result.inversion, result.grade
    assert inversion
    try:
        records = usable_records(s_wave or StationRecords(result.station, ()), recipe).records
    except InputError:
        warning = "No S wave was usable for sounding, so this is the inversion of the P waves alone."
        return replace(result, grade=replace(grade, warnings=(*grade.warnings, warning)))
    bins, _ = stack_by_slowness(deconvolve(records, recipe.deconvolution), recipe.bins)
    full = likelihood(ensemble_misfit(inversion.posterior, Target.of(bins, recipe)), recipe)
    power = next(each for each in _POWERS if _effective(full**each) >= min(_LEAST_EFFECTIVE, full.size / 4))
    weight = full**power
    effective = _effective(weight)
    if power < 1:
        warning = (
            f"The S waves favour only {_effective(full):.0f} of the {full.size} models drawn, so their likelihood was "
            f"weakened to the power {power:.2f}. Raise sampler.draws, or check that the two waves agree."
        )
        grade = replace(grade, warnings=(*grade.warnings, warning))

    cells = draw_cells(weight, weight.size, station_random(result.station, result.seed))
    chosen = tuple(index.reshape(weight.shape) for index in cells)
    posterior = _take(inversion.posterior, chosen)
    sizes = {**inversion.diagnostics.effective_samples, "resampling": effective}
    inversion = replace(
        inversion,
        posterior=posterior,
        log_likelihood=(inversion.log_likelihood + np.log(np.maximum(weight, 1e-300)))[chosen],
        modes=find_modes(posterior.moho_km),
        diagnostics=replace(inversion.diagnostics, effective_samples=sizes),
    )
    note = (
        f"Sounding with {len(records)} S waves resampled the posterior, leaving {effective:.0f} effective draws of "
        f"{weight.size}. The grade and the predicted correlograms are those of the P waves alone."
    )
    return replace(
        result, grade=grade, inversion=inversion, moho_km=Summary.of(posterior.moho_km), notes=(*result.notes, note)
    )


def _effective(weight: Floats) -> float:
    return float(weight.sum() ** 2 / (weight**2).sum())


def _take(ensemble: Ensemble, chosen: tuple[Integers, ...]) -> Ensemble:
    arrays: dict[str, Any] = {
        name: values[chosen] for name, values in vars(ensemble).items() if isinstance(values, np.ndarray)
    }
    return replace(ensemble, **arrays, nuisance={name: values[chosen] for name, values in ensemble.nuisance.items()})
