"""One station's daylight image: stacks against time and depth, and the Moho that they show."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from processing.correlation.bootstrap import resampled_weights, stack_with_band
from processing.correlation.delays import ThinLayers
from processing.earth.crust1 import read_crust1
from processing.earth.regional_crust import crust_by_elevation_km
from processing.methods.axes import axis_values
from processing.methods.common import arrivals_of, require_records, station_random, station_result
from processing.methods.daylight.gathers import KINDS, Gather, make_gathers
from processing.methods.daylight.moho import (
    USUAL_VP_VS,
    Picks,
    Scores,
    combine,
    conversion_scores,
    deeper_rival,
    h_kappa_scores,
    pick,
    reflection_scores,
    ringing_of,
)
from processing.methods.daylight.reading import DaylightRecords
from processing.methods.daylight.recipe import DaylightRecipe, Moho
from processing.methods.grading import Cap, check_events, grade_from
from processing.methods.imaging import STATISTIC_AXIS, axis, check_edges, check_spread, check_trace_halves
from processing.records import Station, StationRecords
from processing.results.report import quantity_json
from processing.results.result import Imaging, Labelled, StationResult
from processing.summary import Summary

_DEPTH_KM = np.linspace(0, 200, 1601)
_FIRST_PULSE_S = 2.0
_H_KAPPA_SD_KM = 6.0
_NO_EFFECT = ("usual_km", "usual_sd_km", "vp_vs_sd")
_SEARCH_MARGIN = 0.25  # of a depth expected from the place
_SEDIMENT_DELAY_S = 0.35  # of the receiver function's first peak, which on bedrock is the direct P at 0 s


def image(records: StationRecords, recipe: DaylightRecipe, seed: int = 0, crust1: Path | None = None) -> StationResult:
    """Daylight imaging. `read_daylight` gives both waves' records; plain records count as P windows."""
    require_records(records)
    p_wave, s_wave = (records.p_wave, records.s_wave) if isinstance(records, DaylightRecords) else (records.records, ())
    random, settings = station_random(records.station, seed), recipe.moho
    gathers = make_gathers(p_wave, s_wave, recipe)
    scores: dict[str, Scores] = {}
    if "ps_rf" in gathers:
        scores["h_kappa"] = h_kappa_scores(gathers["ps_rf"], recipe, random)
    if p_wave:
        scores["pp_reflection"] = reflection_scores(p_wave, recipe, random)
    else:
        scores["sp_conversion"] = conversion_scores(gathers["sp_rf"], recipe, random)
    scores["combined"] = combine(list(scores.values()), settings)
    picks = {name: pick(each, settings, random) for name, each in scores.items()}
    estimates = {name: Summary.of(each.moho_km) for name, each in picks.items()}
    moho_km = estimates["combined"]
    vp_vs = Summary.of(picks["combined"].vp_vs) if "h_kappa" in scores else None
    speeds = ThinLayers.with_crust(
        moho_km.median, settings.vp_km_s, settings.vp_km_s / (vp_vs.median if vp_vs else USUAL_VP_VS)
    )

    arrays = {"statistic": STATISTIC_AXIS, **axis("depth_km", _DEPTH_KM)}
    for name, gather in gathers.items():
        arrays |= _stacked(name, gather, speeds, recipe, random)
    if "h_kappa" in scores:
        surface = scores["h_kappa"].stack
        arrays |= axis("thickness_km", axis_values(settings.thickness_km)) | axis("vp_vs", axis_values(settings.vp_vs))
        arrays["h_kappa"] = Labelled(
            ("thickness_km", "vp_vs"), (surface / (np.abs(surface).max() or 1)).astype(np.float32)
        )
    facts: dict[str, Any] = {
        "traces": {name: len(gather.values) for name, gather in gathers.items()},
        "moho_time_s": _times_s(speeds, moho_km.median, gathers),
        "crust_vp_vs": quantity_json(vp_vs) if vp_vs else None,
        "assumed_vp_km_s": settings.vp_km_s,
        "reference_moho": _reference(records.station, recipe, crust1, gathers),
    }
    warnings = _beyond_search(records.station, facts["reference_moho"], settings)
    grade = grade_from(_caps(gathers, scores, picks, recipe), warnings)
    missing = [name for name in ("PP", "SS", "Ps", "Sp") if name.lower() not in gathers]
    notes = [f"The records allow no {' or '.join(missing)}."] if missing else []
    notes.append("H-κ stacking finds the strongest boundary. Under a gradual Moho, that may lie within the crust.")
    if unused := [key for key in _NO_EFFECT if getattr(settings, key) != getattr(Moho(), key)]:
        notes.append(f"moho.{unused[0]} has no effect: no crust is preferred. The search is set by its two axes.")
    imaging = Imaging(estimates, arrays, facts)
    return station_result(records, arrivals_of(records), recipe, seed, moho_km, grade, imaging, notes)


def _stacked(
    name: str, gather: Gather, speeds: ThinLayers, recipe: DaylightRecipe, random: np.random.Generator
) -> dict[str, Labelled]:
    settings, leg, weight = recipe.correlograms, KINDS[name].leg, gather.weight
    end_s = {"PP": settings.pp_end_s, "SS": settings.ss_end_s, "PS": settings.conversion_end_s}[leg]
    time_s, traces = gather.vertical(leg, end_s)
    band = stack_with_band(traces, weight, resampled_weights(weight, settings.bootstraps, random))
    by_depth = np.array([np.interp(speeds.delay_s(leg, _DEPTH_KM), time_s, row, right=np.nan) for row in band])
    return {
        **axis(f"{name}_time_s", time_s),
        f"{name}_by_time": Labelled(("statistic", f"{name}_time_s"), band.astype(np.float32)),
        f"{name}_by_depth": Labelled(("statistic", "depth_km"), by_depth.astype(np.float32)),
    }


def _times_s(speeds: ThinLayers, moho_km: float, gathers: dict[str, Gather]) -> dict[str, float]:
    return {name: round(float(speeds.delay_s(KINDS[name].leg, moho_km)), 3) for name in gathers}


def _reference(
    station: Station, recipe: DaylightRecipe, crust1: Path | None, gathers: dict[str, Gather]
) -> dict[str, Any] | None:
    """A Moho from elsewhere, to mark as the paper does. It has no part in any estimate."""
    settings = recipe.reference
    moho_km, source = settings.moho_km, "the recipe"
    if not moho_km and crust1:
        moho_km, source = read_crust1(crust1).column(station.latitude_deg, station.longitude_deg).moho_km, "CRUST1.0"
    if not moho_km:
        return None
    speeds = ThinLayers.with_crust(moho_km, settings.vp_km_s, settings.vs_km_s)
    return {"moho_km": round(moho_km, 2), "source": source, "time_s": _times_s(speeds, moho_km, gathers)}


def _beyond_search(station: Station, reference: dict[str, Any] | None, settings: Moho) -> list[str]:
    low_km, high_km, _ = settings.thickness_km
    expected_km = reference["moho_km"] if reference else crust_by_elevation_km(station)
    if not expected_km or low_km <= expected_km * (1 - _SEARCH_MARGIN) < expected_km * (1 + _SEARCH_MARGIN) <= high_km:
        return []
    source = reference["source"] if reference else f"an elevation of {station.elevation_m:,.0f} m"
    return [
        f"By {source}, the Moho is at about {expected_km:.0f} km, so it may lie outside the {low_km:g}-{high_km:g} km "
        "searched. Widen moho.thickness_km."
    ]


def _caps(
    gathers: dict[str, Gather], scores: dict[str, Scores], by_name: dict[str, Picks], recipe: DaylightRecipe
) -> Iterator[Cap]:
    searched_km, picks = axis_values(recipe.moho.thickness_km), by_name["combined"]
    count = len(next(gathers[name] for name in ("ps_rf", "pp", "sp_rf") if name in gathers).values)
    yield from check_events(count)
    yield from check_spread(Summary.of(picks.moho_km), searched_km)
    yield from check_edges(picks.grid_km, searched_km, "moho.thickness_km")
    yield from check_trace_halves(scores["combined"].halves, count)
    if "ps_rf" not in gathers:
        yield "C", "With no Ps receiver function, the Moho rests on one echo, which any other boundary could give."
        return
    if (alone := Summary.of(by_name["h_kappa"].moho_km)).sd > _H_KAPPA_SD_KM:
        yield "C", f"H-κ stacking alone leaves ± {alone.sd:.1f} km, so the Moho rests on one reflection."
    if rival_km := deeper_rival(scores["h_kappa"], picks, recipe.moho):
        yield "C", f"The H-κ stack also peaks at {rival_km:.0f} km, so the shallower boundary may lie within the crust."
    gather = gathers["ps_rf"]
    if ratio := ringing_of(gather):
        found = f"its echoes hold {ratio:.1f} times the energy of the direct P"
        yield "C", f"The site rings, as on sediment, ice or a volcano: {found}, and may hide or mimic the Moho's."
    first = np.average(gather.values[:, gather.lag_s <= _FIRST_PULSE_S], axis=0, weights=gather.weight)
    if (delay_s := gather.lag_s[first.argmax()]) > _SEDIMENT_DELAY_S:
        yield "C", f"The receiver function peaks {delay_s:.1f} s late, as on sediment or ice, which bias H-κ stacking."
