"""Many stations' results as one table, with a row for each station."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from processing.brief import Brief
from processing.references.sets import ReferencePoint
from processing.results.result import StationResult
from processing.sphere import distance_km
from processing.summary import Summary

_NAMED_DEPTHS = 5
_STATISTICS = {"": "median", "_sd": "sd", "_p05": "p05", "_p95": "p95"}


@dataclass(frozen=True, repr=False)
class StationTable(Brief):
    """Every row has the same keys, in the same order. `notes` name the results that were passed over."""

    rows: tuple[dict[str, Any], ...]
    notes: tuple[str, ...]


def station_table(
    results: Iterable[StationResult], published: Sequence[ReferencePoint] = (), within_km: float = 50.0
) -> StationTable:
    """Set stations' results side by side.

    Where a station has several, its best-graded inversion fills the row, and its daylight result the H-κ columns.

    Parameters
    ----------
    results
        Of any methods. They are read one at a time, so a generator keeps memory small.
    published
        Moho depths to compare with: the `points` of `read_points`.
    within_km
        How near a published depth must be.

    Returns
    -------
    StationTable
        Its `rows` are dictionaries, which `pandas.DataFrame` takes.
    """
    found: dict[tuple[Any, ...], list[_Candidate]] = {}
    for result in results:
        site = result.station
        key = site.synthetic, site.id, round(site.latitude_deg, 1), round(site.longitude_deg, 1)
        rank = result.inversion is None, result.grade.letter, -result.events_used, result.recipe_name
        found.setdefault(key, []).append(_Candidate(rank, _own_columns(result), _h_kappa(result)))
    places = np.reshape([(each.longitude_deg, each.latitude_deg) for each in published], (-1, 2))
    rows, notes = [], []
    for key in sorted(found):
        best, *others = candidates = sorted(found[key], key=lambda each: each.rank)
        imaged = next((each for each in candidates if each.h_kappa["h_kappa_moho_km"] is not None), best)
        row = best.columns | imaged.h_kappa
        away_km = distance_km(row["longitude_deg"], row["latitude_deg"], *places.T)
        # Observed and synthetic never mix.
        near = (
            []
            if row["synthetic"]
            else [(published[n], away_km[n]) for n in np.flatnonzero(away_km <= within_km).tolist()]
        )
        rows.append(row | _published(sorted(near, key=lambda each: each[1])))
        if passed := [each.columns["recipe"] for each in others if each is not imaged]:
            notes.append(f"{row['station']}: the row is that of {row['recipe']}, and not of {', '.join(passed)}.")
    return StationTable(tuple(rows), tuple(notes))


@dataclass(frozen=True)
class _Candidate:
    rank: tuple[Any, ...]
    columns: dict[str, Any]
    h_kappa: dict[str, Any]


def _own_columns(result: StationResult) -> dict[str, Any]:
    site, inversion, azimuth = result.station, result.inversion, result.checks.azimuth
    vp_km_s, vp_vs = (
        Summary.of(getattr(inversion.posterior, name)) if inversion else None
        for name in ("crust_vp_km_s", "crust_vp_vs")
    )
    rivals = inversion.modes[1:] if inversion else ()
    return {
        "station": site.id,
        "longitude_deg": round(site.longitude_deg, 5),
        "latitude_deg": round(site.latitude_deg, 5),
        "elevation_m": site.elevation_m,
        "synthetic": site.synthetic,
        "recipe": result.recipe_name,
        "grade": result.grade.letter,
        **dict(_quantity("moho", "_km", result.moho_km, 1)),
        "rival_mohos": "; ".join(f"{mode.moho_km.median:.1f} km ({mode.weight:.0%})" for mode in rivals),
        **dict(_quantity("vp_vs", "", vp_vs, 3)),
        **dict(_quantity("mean_vp", "_km_s", vp_km_s, 2)),
        "mean_vp_prior_sd_km_s": round(float(inversion.prior.crust_vp_km_s.std()), 2) if inversion else None,
        "converged": inversion.diagnostics.converged if inversion else None,
        "events_used": result.events_used,
        "events_rejected": len(result.rejections),
        "azimuth_deg": round(azimuth.measured_deg, 1) if azimuth else None,
        "azimuth_sd_deg": round(azimuth.sd_deg, 1) if azimuth else None,
        "corrections": "; ".join(dict.fromkeys(each.kind for each in result.checks.corrections)),
    }


def _quantity(name: str, unit: str, summary: Summary | None, decimals: int) -> Iterator[tuple[str, float | None]]:
    for infix, statistic in _STATISTICS.items():
        yield f"{name}{infix}{unit}", round(getattr(summary, statistic), decimals) if summary else None


def _h_kappa(result: StationResult) -> dict[str, Any]:
    moho_km = result.imaging.estimates.get("h_kappa") if result.imaging else None
    vp_vs = result.imaging.facts.get("crust_vp_vs") if result.imaging and moho_km else None
    return {
        "h_kappa_moho_km": round(moho_km.median, 1) if moho_km else None,
        "h_kappa_moho_sd_km": round(moho_km.sd, 1) if moho_km else None,
        "h_kappa_vp_vs": round(vp_vs["median"], 3) if vp_vs else None,
        "h_kappa_vp_vs_sd": round(vp_vs["sd"], 3) if vp_vs else None,
    }


def _published(near: Sequence[tuple[ReferencePoint, float]]) -> dict[str, Any]:
    """`near` has the nearest first."""
    named = (
        f"{point.moho_km:.1f} km ({f'{point.study}, ' if point.study else ''}{away_km:.0f} km away)"
        for point, away_km in near[:_NAMED_DEPTHS]
    )
    return {
        "published_moho_km": round(float(np.median([point.moho_km for point, _ in near])), 1) if near else None,
        "published_count": len(near),
        "published_nearest": "; ".join(named),
    }
