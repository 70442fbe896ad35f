"""What one station result tells a map, small enough to hold for thousands of stations."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Integers
from processing.mapping.estimates import DEPTHS_KM, Estimate, Profile
from processing.mapping.inference.curves import MOHO_KM, bell, blur, normalised, tally
from processing.mapping.layers import BAND_90
from processing.records import Station
from processing.results.ensemble import Ensemble, Quantity
from processing.results.result import Letter, StationResult
from processing.summary import Summary

SPEEDS: Mapping[str, Quantity] = {"vp": "vp_km_s", "vs": "vs_km_s", "vp_vs": "vp_vs"}

_SMOOTHING_KM = 0.6
# Where a cell holds about this many draws or fewer, its ratio is mostly chance, and is drawn towards a typical one.
_FEW_DRAWS = 1.0
_TEST_BINS, _BY_CHANCE = 20, 2.5
_SLAB_CELLS = 4  # speeds are tabled for Moho depths in slabs of this many cells
_PRIOR_DRAWS_PER_SLAB, _DRAWS_FOR_SPEEDS = 2.0, 1000
_MODEL_PARTS = "thickness_km", "vp_km_s", "vs_km_s", "moho_km", "transition_km"
# A method that samples no posterior searches about this range evenly.
_SEARCHED_KM = (40.0, 12.0)
_USUAL_VP_ERROR = 0.025
_PLAIN = "method", "grade", "sources_removed", "radial", "leans", "vp_error", "misfit"
_TABLES = "mean", "sd", "prior_sd"


@dataclass(frozen=True, eq=False)
class SpeedsByMoho:
    """A station's profiles for each depth that its Moho may have.

    `mean` and `sd` are (slab of Moho depth, quantity, depth), from slab `first`. `prior_sd` is (quantity, depth).
    """

    first: int
    mean: Floats
    sd: Floats
    prior_sd: Floats

    def given(self, moho: Floats) -> tuple[dict[str, Profile], Floats]:
        """The profiles under these probabilities of the Moho, and the share of the prior's sd that they have lost."""
        slab = (np.arange(len(MOHO_KM)) // _SLAB_CELLS - self.first).clip(0, len(self.mean) - 1)
        weight = np.bincount(slab, moho, len(self.mean))
        mean = np.tensordot(weight, self.mean, 1)
        sd = np.sqrt(np.tensordot(weight, self.sd**2 + (self.mean - mean) ** 2, 1))
        profiles = {name: Profile(DEPTHS_KM, mean[n], sd[n]) for n, name in enumerate(SPEEDS)}
        return profiles, (1 - sd / self.prior_sd.clip(1e-6)).clip(0, 1) * (self.prior_sd > 1e-5)


@dataclass(frozen=True, eq=False)
class SoundingDepth(Estimate):
    """A sounding's depth, where its waves reflect. Soundings all assume one Vp, so they count as one study."""

    study: str = "deep sounding"


@dataclass(frozen=True, eq=False)
class Evidence:
    """One result's likelihood for the Moho below its station, and what decides how far it may be multiplied by others.

    Attributes
    ----------
    waves
        Those that the result used.
    likelihood
        On `MOHO_KM`, or None if the result only returns its prior.
    earthquakes, sources_removed
        Origin times in minutes, and the share of them whose own echoes were taken out with the help of an array.
    radial
        Whether a radial record, which cancels much of those echoes, was fitted.
    leans
        Whether the method errs alike at every station.
    vp_error
        The share of the depth that is uncertain because Vp is.
    reflections
        A sounding's depths, which lie away from the station.
    """

    station: Station
    method: str
    waves: frozenset[str]
    grade: Letter
    moho_km: Summary
    prior_km: Summary
    likelihood: Floats | None
    earthquakes: Integers
    sources_removed: float = 0.0
    radial: bool = False
    leans: bool = False
    vp_error: float = _USUAL_VP_ERROR
    misfit: float | None = None
    speeds: SpeedsByMoho | None = None
    reflections: tuple[SoundingDepth, ...] = ()

    def packed(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """All but the station, as JSON and arrays."""
        facts = {name: getattr(self, name) for name in _PLAIN}
        facts |= {"waves": sorted(self.waves), "moho_km": asdict(self.moho_km), "prior_km": asdict(self.prior_km)}
        facts["reflections"] = [asdict(each) for each in self.reflections]
        arrays = {"earthquakes": self.earthquakes} | (
            {} if self.likelihood is None else {"likelihood": self.likelihood}
        )
        if self.speeds:
            facts["first"] = self.speeds.first
            arrays |= {name: getattr(self.speeds, name) for name in _TABLES}
        return facts, arrays

    @classmethod
    def unpacked(cls, station: Station, facts: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "Evidence":
        return cls(
            station=station,
            waves=frozenset(facts["waves"]),
            moho_km=Summary(**facts["moho_km"]),
            prior_km=Summary(**facts["prior_km"]),
            likelihood=arrays.get("likelihood"),
            earthquakes=arrays["earthquakes"],
            speeds=SpeedsByMoho(facts["first"], *(arrays[name] for name in _TABLES)) if "first" in facts else None,
            reflections=tuple(SoundingDepth(**each) for each in facts["reflections"]),
            **{name: facts[name] for name in _PLAIN if name in facts},
        )


def evidence_below(result: StationResult, waves: frozenset[str]) -> Evidence:
    """The posterior over the prior, or for a method that samples none, the curve that its interval implies."""
    minutes = np.unique([int(arrival.event.time.timestamp() // 60) for arrival in result.arrivals]).astype(np.int64)
    about = result.station, result.method, waves, result.grade.letter, result.moho_km
    if not (inversion := result.inversion):
        centre, sd = _SEARCHED_KM
        searched = Summary(centre, centre, sd, centre - BAND_90 * sd, centre + BAND_90 * sd)
        # At grade D its interval is the range that was searched, or a preference within it.
        return Evidence(*about, searched, None if result.grade.letter == "D" else _implied(result.moho_km), minutes)
    posterior, prior = _as_stored(inversion.posterior), _as_stored(inversion.prior)
    shared, speed = result.shared_sources, posterior.crust_vp_km_s
    return Evidence(
        *about,
        Summary.of(prior.moho_km),
        _ratio(posterior.moho_km.ravel(), prior.moho_km.ravel()),
        minutes,
        sources_removed=float(np.clip(shared.records / max(result.events_used, 1), 0, 1)) if shared else 0.0,
        radial=any(each.name != "ZZ" for each in inversion.correlograms),
        vp_error=float(np.fmin(speed.std() / speed.mean(), _USUAL_VP_ERROR)),
        misfit=inversion.diagnostics.misfit,
        speeds=_speeds(posterior, prior),
    )


def _as_stored(models: Ensemble) -> Ensemble:
    """In a file's precision, so that a result maps alike before and after it is written."""
    return replace(models, **{name: getattr(models, name).astype(np.float32).astype(float) for name in _MODEL_PARTS})


def _ratio(posterior_km: Floats, prior_km: Floats) -> Floats | None:
    if not _differ(posterior_km, prior_km):
        return None
    posterior, prior = blur(np.vstack([tally(posterior_km[None]), tally(prior_km[None])]), _SMOOTHING_KM)
    few = _FEW_DRAWS / min(len(posterior_km), len(prior_km))
    # Of a depth outside its prior a station says nothing: it is no likelier than the depths inside, and no less.
    typical = np.exp(prior @ np.log((posterior + few) / (prior + few)))
    ratio = (posterior + few * typical) / (prior + few)
    return (ratio / (prior @ ratio)).astype(np.float32)


def _differ(posterior_km: Floats, prior_km: Floats) -> bool:
    """Whether two sets of draws differ by more than two sets from one distribution would, by a chi-squared test."""
    edges = np.quantile(np.append(posterior_km, prior_km), np.arange(1, _TEST_BINS) / _TEST_BINS)
    one, two = (
        np.bincount(np.searchsorted(edges, km), minlength=_TEST_BINS) / len(km) for km in (posterior_km, prior_km)
    )
    chance = (1 / len(posterior_km) + 1 / len(prior_km)) * (_TEST_BINS - 1)
    return bool(_TEST_BINS * ((one - two) ** 2).sum() > _BY_CHANCE * chance)


def _implied(moho_km: Summary) -> Floats:
    sides_km = np.array([moho_km.median - moho_km.p05, moho_km.p95 - moho_km.median]) / BAND_90
    shallow, deep = bell([moho_km.median] * 2, sides_km.clip(_SMOOTHING_KM))
    curve = normalised(np.where(moho_km.median > MOHO_KM, shallow, deep)) + 1e-6
    return (curve / (bell(*_SEARCHED_KM)[0] @ curve)).astype(np.float32)


def _speeds(posterior: Ensemble, prior: Ensemble) -> SpeedsByMoho:
    """In a slab where the posterior has next to no draws, the prior's stand in."""
    (count, sums), (prior_count, prior_sums) = _by_slab(posterior), _by_slab(prior)
    borrowed = np.minimum(_PRIOR_DRAWS_PER_SLAB / prior_count.clip(1), 1) * (count < 10)
    count, sums = count + borrowed * prior_count, sums + borrowed[:, None, None] * prior_sums
    held = np.flatnonzero(count)
    slabs = held[np.searchsorted(held, np.arange(held[0], held[-1] + 1))]
    mean, sd = _mean_and_sd(sums[:, slabs] / count[slabs, None, None])
    prior_sd = _mean_and_sd(prior_sums.sum(axis=1) / prior_count.sum())[1]
    return SpeedsByMoho(int(held[0]), *(each.astype(np.float32) for each in (mean, sd, prior_sd)))


def _by_slab(models: Ensemble) -> tuple[Floats, Floats]:
    """Each slab's count of models, and the sums of their speeds and squared speeds as (2, slab, quantity, depth)."""
    slabs, kept = len(MOHO_KM) // _SLAB_CELLS, slice(None, None, -(-models.moho_km.size // _DRAWS_FOR_SPEEDS))
    models = replace(models, **{name: getattr(models, name)[:, kept] for name in _MODEL_PARTS})
    slab = np.searchsorted(MOHO_KM[_SLAB_CELLS::_SLAB_CELLS] - MOHO_KM[0], models.moho_km.ravel())
    member = sparse.csr_array((np.ones(len(slab)), (slab, np.arange(len(slab)))), (slabs, len(slab)))
    vp, vs = (models.at_depth(SPEEDS[name], DEPTHS_KM) for name in ("vp", "vs"))
    values = np.hstack([vp, vs, vp / vs])
    return member.sum(axis=1), np.reshape([member @ values, member @ values**2], (2, slabs, len(SPEEDS), -1))


def _mean_and_sd(moments: Floats) -> tuple[Floats, Floats]:
    return moments[0], np.sqrt(np.maximum(moments[1] - moments[0] ** 2, 0))
