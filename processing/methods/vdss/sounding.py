"""One station's sounding, by every estimator and by direction."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.correlation.bootstrap import halves_correlation
from processing.methods.axes import axis_values
from processing.methods.common import arrivals_of, rejection_of, require_records, station_random, station_result
from processing.methods.grading import Cap, check_events, grade_from
from processing.methods.imaging import (
    STATISTIC_AXIS,
    axis,
    check_edges,
    check_spread,
    check_trace_halves,
)
from processing.methods.vdss.corridors import find_corridors, mean_angle_deg, reflection_offset_km, reflection_points
from processing.methods.vdss.migration import (
    DEPTH_KM,
    Migrated,
    echo_envelopes,
    migrate,
    pick_peak,
    pick_times,
    pick_zero_crossing,
    regress,
    to_depth,
)
from processing.methods.vdss.pool import PooledRecords, recording_sites
from processing.methods.vdss.recipe import VdssRecipe
from processing.methods.vdss.search import FittedBins
from processing.methods.vdss.traces import Traces, deconvolve, stack_by_slowness
from processing.methods.vdss.waveform_estimates import (
    ROCK_NAMES,
    EstimatorSpread,
    Searches,
    search_corridor,
    search_waveforms,
)
from processing.records import StationRecords
from processing.results.report import quantity_json
from processing.results.result import Imaging, Labelled, Letter, StationResult
from processing.sphere import KM_PER_DEGREE
from processing.summary import Summary

_EXPLAINED_FOR: tuple[tuple[Letter, float], ...] = (("A", 0.75), ("B", 0.55), ("C", 0.3))
_UNSTABLE = "The regression is unstable: small changes in the picks move it by many km. Don't rely on it."


def sound(records: StationRecords, recipe: VdssRecipe, seed: int = 0) -> StationResult:
    """Virtual deep seismic sounding of S-wave records, read with `recipe.records`."""
    records = usable_records(records, recipe)
    random = station_random(records.station, seed)
    traces = deconvolve(records.records, recipe.deconvolution)
    bins, counts = stack_by_slowness(traces, recipe.bins)
    target = FittedBins.of(bins, recipe)
    searches = search_waveforms(target, random)
    migrations = _migrations(traces, recipe, random)
    picks_s = pick_times(bins, migrations["envelope"].pick_km, recipe.crust.vp_km_s)
    draws = {name: each.draws for name, each in migrations.items()} | searches.estimates
    if regression := regress(bins.slowness_s_km, picks_s, random):
        draws["regression"] = regression
    estimates = {name: Summary.of(each.moho_km) for name, each in draws.items()}
    moho_km, weighted = estimates["weighted_search"], draws["weighted_search"]
    corridors, by_direction = _by_back_azimuth(records, traces, weighted, recipe, random)
    predicted, amplitude = target.best_traces(searches.best_rock, searches.best_km)

    thickness_km = target.thickness_km
    step_km = thickness_km[1] - thickness_km[0]
    probability = np.histogram(weighted.moho_km, np.append(thickness_km, thickness_km[-1] + step_km) - step_km / 2)[0]
    by_bin, by_depth = ("bin_slowness_s_km",), ("statistic", "depth_km")
    arrays = {
        "statistic": STATISTIC_AXIS,
        **axis("lag_s", traces.lag_s),
        **axis("bin_slowness_s_km", bins.slowness_s_km),
        **axis("depth_km", DEPTH_KM),
        **axis("thickness_km", thickness_km),
        **axis("vp_km_s", axis_values(recipe.search.vp_km_s)),
        "trace": Labelled(("record", "lag_s"), traces.values.astype(np.float32)),
        "bin_traces": Labelled(by_bin, counts),
        "bin_stack": Labelled((*by_bin, "lag_s"), bins.values),
        "bin_predicted": Labelled((*by_bin, "lag_s"), predicted),
        "bin_pick_s": Labelled(by_bin, picks_s),
        "migrated": Labelled(by_depth, migrations["zero_crossing"].band),
        "migrated_envelope": Labelled(by_depth, migrations["envelope"].band),
        "misfit": Labelled(("thickness_km", "vp_km_s"), searches.plane.T.astype(np.float32)),
        "moho_probability": Labelled(("thickness_km",), probability / len(weighted.moho_km) / step_km),
        **by_direction,
    }
    details = {name: _rock_facts(each) for name, each in draws.items()}
    for name, each in migrations.items():
        details[name]["bootstrap_sd_km"] = round(each.bootstrap_sd_km, 3)
    pooled = sorted({site.id for site in recording_sites(records)}) if isinstance(records, PooledRecords) else []
    earthquakes = len({record.arrival.event.time for record in records.records})
    facts = {
        "crust_vp_km_s": details["weighted_search"]["vp_km_s"],
        "crust_vp_vs": details["weighted_search"]["vp_vs"],
        "pn_km_s": details["weighted_search"]["pn_km_s"],
        "estimator_details": details,
        "unstable_estimators": ["regression"],
        "by_back_azimuth": corridors,
        "explained": round(searches.explained, 3),
        "echo_amplitude": round(amplitude, 3),
        "earthquakes": earthquakes,
        "pooled": bool(pooled),
        "pooled_stations": pooled,
    }
    caps = [*_count_caps(earthquakes, len(pooled)), *_fit_caps(traces, searches, moho_km, recipe)]
    notes = [_UNSTABLE if regression else "The picks of SsPmp span too little slowness for the regression."]
    notes.append(
        f"The migrations and the search over H take Vp to be {recipe.crust.vp_km_s:g} ± "
        f"{recipe.crust.vp_error_km_s:g} km/s, so their intervals may be too narrow. The reported Moho lets it vary."
    )
    if counts.min() < recipe.bins.min_traces:
        notes.append(f"Most slowness bins hold under {recipe.bins.min_traces} traces, so all were used, however few.")
    imaging = Imaging(estimates, arrays, facts)
    return station_result(records, arrivals_of(records), recipe, seed, moho_km, grade_from(caps), imaging, notes)


def usable_records(records: StationRecords, recipe: VdssRecipe) -> StationRecords:
    """Those with R, whose S can turn into a P wave that crosses the crust."""
    kept, rejections = [], list(records.rejections)
    for record in records.records:
        if record.r is None:
            detail = "Sounding needs the radial motion. Add both horizontals, and their azimuths."
            rejections.append(rejection_of(record.arrival, records.station, "no horizontals", detail))
        elif record.arrival.slowness_s_km * recipe.fastest_km_s >= 1:
            detail = (
                f"At {record.arrival.slowness_s_km * KM_PER_DEGREE:.1f} s/deg, P can't cross a crust of "
                f"{recipe.fastest_km_s:g} km/s. Use farther earthquakes, or lower search.vp_km_s."
            )
            rejections.append(rejection_of(record.arrival, records.station, "slowness", detail))
        else:
            kept.append(record)
    usable = replace(records, records=tuple(kept), rejections=tuple(rejections))
    require_records(usable)
    return usable


def _migrations(traces: Traces, recipe: VdssRecipe, random: np.random.Generator) -> dict[str, Migrated]:
    return {
        "zero_crossing": migrate(traces, traces.values, pick_zero_crossing, recipe, random),
        "envelope": migrate(traces, echo_envelopes(traces), pick_peak, recipe, random),
    }


def _by_back_azimuth(
    records: StationRecords, traces: Traces, station: EstimatorSpread, recipe: VdssRecipe, random: np.random.Generator
) -> tuple[list[dict[str, Any]], dict[str, Labelled]]:
    assert station.rocks is not None
    back_azimuth_deg = np.array([record.arrival.back_azimuth_deg for record in records.records])
    corridors = find_corridors(back_azimuth_deg, recipe.bins.corridor_deg)
    sites, vp_km_s = recording_sites(records), float(np.median(station.rocks[:, 0]))
    points, facts, stacks = np.empty((2, len(traces))), [], []
    for members in corridors:
        chosen = traces.take(members)
        moho_km = station.moho_km
        if len(corridors) > 1:
            bins, _ = stack_by_slowness(chosen, recipe.bins)
            moho_km = search_corridor(FittedBins.of(bins, recipe), station.rocks, random)
        offset_km = reflection_offset_km(float(np.median(moho_km)), vp_km_s, chosen.slowness_s_km)
        points[:, members] = reflection_points([sites[n] for n in members], back_azimuth_deg[members], offset_km)
        migrations = _migrations(chosen, recipe, random)
        stacks.append(migrations["zero_crossing"].band[1])
        facts.append(
            {
                "back_azimuth_deg": round(mean_angle_deg(back_azimuth_deg[members]) % 360, 1),
                "traces": len(members),
                "latitude_deg": round(float(points[1, members].mean()), 4),
                "longitude_deg": round(mean_angle_deg(points[0, members]), 4),
                "offset_km": round(float(offset_km.mean()), 1),
                "moho_km": _quantity(moho_km),
                **{name: _quantity(each.draws.moho_km) for name, each in migrations.items()},
            }
        )
    return facts, {
        "reflection_longitude_deg": Labelled(("record",), points[0]),
        "reflection_latitude_deg": Labelled(("record",), points[1]),
        "corridor_migrated": Labelled(("corridor", "depth_km"), np.array(stacks)),
    }


def _quantity(draws: Floats) -> dict[str, float]:
    return quantity_json(Summary.of(draws))


def _rock_facts(draws: EstimatorSpread) -> dict[str, Any]:
    columns = () if draws.rocks is None else draws.rocks.T
    return {name: _quantity(column) for name, column in zip(ROCK_NAMES, columns, strict=False)}


def _count_caps(earthquakes: int, pooled: int) -> Iterator[Cap]:
    if pooled:
        yield "C", f"Stations pooled: {pooled}. This is their mean crust, not one station's, and it stays off maps."
    if earthquakes > 1 or pooled < 2:
        yield from check_events(earthquakes)


def _fit_caps(traces: Traces, searches: Searches, moho_km: Summary, recipe: VdssRecipe) -> Iterator[Cap]:
    searched_km = axis_values(recipe.search.thickness_km)
    yield from check_spread(moho_km, searched_km)
    yield from check_edges(searches.grid_km, searched_km, "search.thickness_km")
    echoes = to_depth(traces, traces.values - traces.direct_part(traces.values), recipe.crust.vp_km_s)
    yield from check_trace_halves(halves_correlation(echoes, traces.weight), len(traces))
    letter: Letter = next((letter for letter, least in _EXPLAINED_FOR if searches.explained >= least), "D")
    only = "" if letter == "A" else "only "
    yield letter, f"A crust of one layer explains {only}{searches.explained:.0%} of the echoes' power."
