"""A station result as one self-describing netCDF-4 file, whose inversion is in the groups that ArviZ expects."""

import json
import math
from collections.abc import Sequence
from dataclasses import asdict, astuple, fields
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import get_args

import numpy as np
from pydantic import TypeAdapter

from processing.correlation import receiver
from processing.correlation.receiver import Gathers
from processing.files.netcdf import Group, get, put, reading, set_attributes, writing
from processing.records import Arrival, Checks, Event, Rejection, SharedSources, Station
from processing.results.ensemble import Ensemble, Quantity
from processing.results.result import (
    GRADE_MEANINGS,
    Correlogram,
    Diagnostics,
    Grade,
    Imaging,
    Inversion,
    Labelled,
    StationResult,
)
from processing.summary import Mode, Summary
from processing.version import __version__

KIND = "result"
FORMAT_VERSION = 2
_CHECKS = TypeAdapter(Checks)
_SHARED_SOURCES = TypeAdapter(SharedSources)
_TEXTS = ("method", "recipe_name", "recipe_toml", "software_version")


def write_result(result: StationResult, path: str | PathLike[str]) -> None:
    """Write a result as netCDF-4. The file appears whole or not at all.

    Parameters
    ----------
    result
        Of any method.
    path
        By custom it ends in .nc. Missing folders are made.
    """
    with writing(Path(path), KIND, FORMAT_VERSION) as root:
        set_attributes(root, {name: getattr(result, name) for name in (*_TEXTS, "seed", "inputs_digest")})
        root.depth_datum = "below the station"
        write_provenance(root, result.station, result.arrivals, result.rejections, result.notes)
        write_checks(root, result.checks)
        write_gathers(root, result.gathers, result.arrivals)
        write_shared_sources(root, result.shared_sources)
        summary = root.createGroup("summary")
        summary.grade, summary.deciding_reasons = result.grade.letter, result.grade.deciding
        put_summaries(summary, "moho_km", "estimate", [result.moho_km])
        put(summary, "reasons", ("reason",), result.grade.reasons, str)
        put(summary, "warnings", ("warning",), result.grade.warnings, str)
        if result.inversion:
            write_inversion(root, result.inversion)
        if result.imaging:
            write_imaging(root, result.imaging)


def read_result(path: str | PathLike[str]) -> StationResult:
    """Read a result file of this release or of any earlier one.

    Parameters
    ----------
    path
        A file that `write_result` or a command wrote.

    Returns
    -------
    StationResult
        Draws come back in single precision, as they are stored.
    """
    return _read(Path(path), whole=True)


def read_models(path: Path) -> StationResult:
    """Quicker, for a map of thousands: its correlograms have only their names, and its models no nuisance."""
    return _read(path, whole=False)


def _read(path: Path, whole: bool) -> StationResult:
    with reading(path, KIND, FORMAT_VERSION) as root:
        station, arrivals, rejections, notes = read_provenance(root)
        summary = root["summary"]
        if summary.grade not in GRADE_MEANINGS:
            raise ValueError("the grade is none of A, B, C and D")
        if not {"posterior", "imaging"} & set(root.groups):
            raise ValueError("it holds neither a posterior nor an image")
        return StationResult(
            station=station,
            seed=int(root.seed),
            inputs_digest=str(getattr(root, "inputs_digest", "")),
            arrivals=arrivals,
            rejections=rejections,
            notes=notes,
            checks=read_checks(root),
            gathers=read_gathers(root, arrivals),
            shared_sources=read_shared_sources(root),
            moho_km=read_summaries(summary, "moho_km")[0],
            grade=Grade(
                summary.grade,
                read_texts(summary, "reasons"),
                read_texts(summary, "warnings"),
                int(getattr(summary, "deciding_reasons", 1)),
            ),
            inversion=read_inversion(root, len(arrivals), whole) if "posterior" in root.groups else None,
            imaging=read_imaging(root) if "imaging" in root.groups else None,
            **{name: str(root.getncattr(name)) for name in _TEXTS},
        )


_SAMPLES = ("chain", "draw")
_BY_LAYER = ("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3")
_BY_MODEL = ("moho_km", "transition_km")
_PERCENTILES, _PROFILE_LEVELS = (5, 50, 95), 121
# Earlier files call it log_likelihood, a name that ArviZ keeps for one value per datum.
_TOTAL = "total_log_likelihood"
_DERIVED = ("crust_vp_km_s", "crust_vp_vs")


def write_inversion(root: Group, inversion: Inversion) -> None:
    for name, ensemble in (("posterior", inversion.posterior), ("prior", inversion.prior), ("best", inversion.best)):
        if ensemble is not None:
            _write_ensemble(_group(root, name), ensemble)
    put(_group(root, "sample_stats"), _TOTAL, _SAMPLES, inversion.log_likelihood, "f4")

    observed, predictive, constant = (
        _group(root, name) for name in ("observed_data", "posterior_predictive", "constant_data")
    )
    observed.components = ",".join(each.name for each in inversion.correlograms)
    for each in inversion.correlograms:
        lag, event = f"{each.name}_lag_s", f"{each.name}_event"
        for group in (observed, predictive, constant):
            put(group, lag, (lag,), each.lag_s)
        put(observed, each.name, (lag,), each.stack, "f4")
        put(predictive, each.name, (*_SAMPLES, lag), each.predicted[None], "f4")
        put(constant, f"{each.name}_sd", (lag,), each.stack_sd, "f4")
        put(constant, event, (event,), each.arrival_index, "i4")
        put(constant, f"{each.name}_gather", (event, lag), each.gather, "f4")

    _write_profiles(root.createGroup("profiles"), inversion.posterior)
    modes = root.createGroup("modes")
    put_summaries(modes, "moho_km", "mode", [mode.moho_km for mode in inversion.modes])
    put(modes, "weight", ("mode",), [mode.weight for mode in inversion.modes], float)
    diagnostics, group = inversion.diagnostics, root.createGroup("diagnostics")
    names = ("converged", "evaluations", "sampling_seconds", "misfit", "log_bayes_factor")
    set_attributes(group, {name: getattr(diagnostics, name) for name in names})
    put(group, "quantity", ("quantity",), list(diagnostics.r_hat), str)
    for name in ("r_hat", "effective_samples"):
        put(group, name, ("quantity",), [getattr(diagnostics, name)[key] for key in diagnostics.r_hat], float)


def read_inversion(root: Group, events: int, whole: bool = True) -> Inversion:
    group, modes, statistics = root["diagnostics"], root["modes"], root["sample_stats"]
    r_hat, effective_samples = (
        dict(zip(read_texts(group, "quantity"), group[name][:].tolist(), strict=True))
        for name in ("r_hat", "effective_samples")
    )
    totals = int(group.evaluations), float(group.sampling_seconds), float(group.misfit)
    log_bayes_factor = float(group.log_bayes_factor) if "log_bayes_factor" in group.ncattrs() else None
    return Inversion(
        posterior=_read_ensemble(root["posterior"], whole),
        prior=_read_ensemble(root["prior"], whole),
        log_likelihood=get(statistics, _TOTAL if _TOTAL in statistics.variables else "log_likelihood"),
        correlograms=tuple(
            _read_correlogram(root, name, events) if whole else Correlogram(name, *np.empty((6, 0)))
            for name in root["observed_data"].components.split(",")
        ),
        modes=tuple(map(Mode, read_summaries(modes, "moho_km"), get(modes, "weight").tolist())),
        diagnostics=Diagnostics(bool(group.converged), r_hat, effective_samples, *totals, log_bayes_factor),
        best=_read_ensemble(root["best"]) if "best" in root.groups else None,
    )


def _group(root: Group, name: str) -> Group:
    group = root.createGroup(name)
    group.setncatts({"inference_library": "mohoscope", "inference_library_version": __version__})
    return group


def _write_ensemble(group: Group, ensemble: Ensemble) -> None:
    group.graded = int(ensemble.graded)
    for name in _BY_LAYER:
        put(group, name, (*_SAMPLES, "layer"), getattr(ensemble, name), "f4")
    for name in (*_BY_MODEL, *_DERIVED):
        put(group, name, _SAMPLES, getattr(ensemble, name), "f4")
    for name, values in ensemble.nuisance.items():
        put(group, name, _SAMPLES, values, "f4")


def _write_profiles(group: Group, posterior: Ensemble) -> None:
    """For readers without Mohoscope. It is all derived from the samples, so it is never read back."""
    put(group, "percentile", ("percentile",), _PERCENTILES)
    axes = {"depth": ("depth_km", posterior.moho_km), "time": ("p_twoway_s", posterior.p_twoway_s[..., -1])}
    for label, (axis, bases) in axes.items():
        levels = np.linspace(0, np.ceil(1.2 * np.percentile(bases, 95)), _PROFILE_LEVELS)
        put(group, axis, (axis,), levels)
        for name in get_args(Quantity):
            profiles = getattr(posterior, f"at_{label}")(name, levels)
            ordered = np.sort(np.ascontiguousarray(profiles.T, "f4"))
            ranks = np.rint(np.multiply(_PERCENTILES, (len(profiles) - 1) / 100)).astype(int)
            put(group, f"by_{label}_{name}", (axis, "percentile"), ordered[:, ranks])


def _read_ensemble(group: Group, whole: bool = True) -> Ensemble:
    arrays = {name: get(group, name) for name in (*_BY_LAYER, *_BY_MODEL)}
    shape = arrays["thickness_km"].shape
    if len(shape) != 3 or 0 in shape or any(array.shape != shape[: array.ndim] for array in arrays.values()):
        raise ValueError(f"the arrays of {group.path} differ in shape")
    if any((array < 0).any() for array in arrays.values()) or not all(arrays[name].all() for name in _BY_LAYER[1:]):
        raise ValueError(f"{group.path} holds impossible models")
    others = set(group.variables) - {*arrays, *_DERIVED, *group.dimensions} if whole else set()
    return Ensemble(**arrays, nuisance={name: get(group, name) for name in sorted(others)}, graded=bool(group.graded))


def _read_correlogram(root: Group, name: str, events: int) -> Correlogram:
    observed, constant = root["observed_data"], root["constant_data"]
    lag_s, index = get(observed, f"{name}_lag_s"), get(constant, f"{name}_event").astype(int)
    stack, sd, gather = get(observed, name), get(constant, f"{name}_sd"), get(constant, f"{name}_gather")
    predicted = get(root["posterior_predictive"], name)[0]
    shapes = (stack.shape, sd.shape, predicted.shape[1:], gather.shape[1:])
    if set(shapes) != {lag_s.shape} or len(gather) != len(index) or not np.isin(index, range(events)).all():
        raise ValueError(f"correlogram {name} does not match its lags and events")
    return Correlogram(name, lag_s, stack, sd, gather, index, predicted)


def write_imaging(root: Group, imaging: Imaging) -> None:
    estimates = root.createGroup("estimates")
    put(estimates, "estimator", ("estimator",), list(imaging.estimates), str)
    put_summaries(estimates, "moho_km", "estimator", list(imaging.estimates.values()))
    group = root.createGroup("imaging")
    group.setncatts({"facts": json.dumps(imaging.facts, allow_nan=False), "arrays": json.dumps(list(imaging.arrays))})
    # Coordinates go first, or their axes would be given plain indices.
    for name, array in sorted(imaging.arrays.items(), key=lambda item: item[1].dimensions != (item[0],)):
        put(group, name, array.dimensions, array.values, str if array.values.dtype.kind in "UO" else None)


def read_imaging(root: Group) -> Imaging:
    estimates, group = root["estimates"], root["imaging"]
    facts = json.loads(group.facts, parse_constant=_refuse)
    return Imaging(
        dict(zip(read_texts(estimates, "estimator"), read_summaries(estimates, "moho_km"), strict=True)),
        {name: Labelled(group[name].dimensions, _values(group, name)) for name in json.loads(group.arrays)},
        dict(facts),
    )


def _values(group: Group, name: str) -> np.ndarray:
    return np.asarray(group[name][...], str if group[name].dtype is str else None)


def _refuse(constant: str) -> None:
    raise ValueError(f"the facts hold {constant}, which is not JSON")


_EVENT_NUMBERS = ("latitude_deg", "longitude_deg", "depth_km", "magnitude")
_ARRIVAL_NUMBERS = ("distance_deg", "back_azimuth_deg", "slowness_s_km", "signal_to_noise")
_REJECTION_TEXTS = ("reason", "detail", "source")


def write_provenance(
    root: Group, station: Station, arrivals: Sequence[Arrival], rejections: Sequence[Rejection], notes: Sequence[str]
) -> None:
    label = "SYNTHETIC station" if station.synthetic else "Station"
    set_attributes(root, {"title": f"{label} {station.id}", "synthetic": station.synthetic})
    site = root.createGroup("station")
    set_attributes(site, asdict(station))
    put(site, "notes", ("note",), notes, str)

    used = root.createGroup("events_used")
    _write_events(used, [arrival.event for arrival in arrivals])
    for name in _ARRIVAL_NUMBERS:
        put(used, name, ("event",), [getattr(arrival, name) for arrival in arrivals], float)
    rejected = root.createGroup("events_rejected")
    _write_events(rejected, [rejection.event for rejection in rejections])
    for name in _REJECTION_TEXTS:
        put(rejected, name, ("event",), [_storable(getattr(rejection, name)) for rejection in rejections], str)


def read_provenance(root: Group) -> tuple[Station, tuple[Arrival, ...], tuple[Rejection, ...], tuple[str, ...]]:
    site, used, rejected = root["station"], root["events_used"], root["events_rejected"]
    station = Station(
        str(site.network),
        str(site.code),
        float(site.latitude_deg),
        float(site.longitude_deg),
        float(site.elevation_m) if hasattr(site, "elevation_m") else None,
        int(site.network_start_year) if hasattr(site, "network_start_year") else None,
        bool(site.synthetic),
    )
    if not (abs(station.latitude_deg) <= 90 and abs(station.longitude_deg) <= 360):
        raise ValueError("the station's coordinates are not on the Earth")
    if not (get(used, "slowness_s_km") >= 0).all():
        raise ValueError("a slowness is negative")
    numbers = [used[name][:].tolist() for name in _ARRIVAL_NUMBERS]
    arrivals = tuple(Arrival(*row) for row in zip(_read_events(used), *numbers, strict=True))
    if not all(arrival.event for arrival in arrivals):
        raise ValueError("an event that was used has no origin time")
    texts = [read_texts(rejected, name) for name in _REJECTION_TEXTS]
    rejections = tuple(Rejection(*row) for row in zip(*texts, _read_events(rejected), strict=True))
    return station, arrivals, rejections, read_texts(site, "notes")


def write_checks(root: Group, checks: Checks) -> None:
    """After `write_provenance`."""
    root["station"].checks = _CHECKS.dump_json(checks).decode()


def read_checks(root: Group) -> Checks:
    return _CHECKS.validate_json(getattr(root["station"], "checks", "{}"))


def write_shared_sources(root: Group, shared: SharedSources | None) -> None:
    if shared:
        root["station"].shared_sources = _SHARED_SOURCES.dump_json(shared).decode()


def read_shared_sources(root: Group) -> SharedSources | None:
    text = getattr(root["station"], "shared_sources", None)
    return _SHARED_SOURCES.validate_json(text) if text else None


def write_gathers(root: Group, gathers: Gathers | None, arrivals: Sequence[Arrival]) -> None:
    """Those of `arrivals`, which are the file's `events_used`."""
    if not (gathers := gathers and gathers.among(arrivals)):
        return
    group, numbers = root.createGroup("gathers"), {arrival.event: n for n, arrival in enumerate(arrivals)}
    group.resolution = receiver.RESOLUTION
    put(group, "event_index", ("trace",), [numbers[arrival.event] for arrival in gathers.arrivals], "i4")
    put(group, "component", ("component",), ["R", "T"], str)
    put(group, "time_s", ("time_s",), receiver.TIME_S)
    put(group, "has_transverse", ("trace",), np.isfinite(gathers.traces[:, 1, 0]), "i1")
    counts = np.round(np.nan_to_num(gathers.traces) / receiver.RESOLUTION)
    put(group, "counts", ("trace", "component", "time_s"), counts, "i2")


def read_gathers(root: Group, arrivals: Sequence[Arrival]) -> Gathers | None:
    if "gathers" not in root.groups:
        return None
    group = root["gathers"]
    indices, traces = get(group, "event_index").astype(int), receiver.RESOLUTION * get(group, "counts")
    is_listed = len(indices) and 0 <= indices.min() <= indices.max() < len(arrivals)
    if not is_listed or traces.shape != (len(indices), 2, len(receiver.TIME_S)) or not np.abs(traces).max() < 100:
        raise ValueError("the receiver functions do not match the events and times")
    if not all(math.isfinite(arrivals[n].back_azimuth_deg) for n in indices):
        raise ValueError("a back-azimuth is no number")
    traces[get(group, "has_transverse") == 0, 1] = np.nan
    return Gathers(tuple(arrivals[n] for n in indices), traces)


def read_texts(group: Group, name: str) -> tuple[str, ...]:
    return tuple(map(str, group[name][:]))


def _storable(text: str) -> str:
    """File names can hold bytes that are no Unicode."""
    return text.encode(errors="replace").decode().replace("\0", "")


def _write_events(group: Group, events: Sequence[Event | None]) -> None:
    put(group, "origin_time", ("event",), [event.time.isoformat() if event else "" for event in events], str)
    for name in _EVENT_NUMBERS:
        put(group, name, ("event",), np.array([getattr(event, name, None) for event in events], float))


def _read_events(group: Group) -> list[Event | None]:
    rows = zip(read_texts(group, "origin_time"), *(group[name][:].tolist() for name in _EVENT_NUMBERS), strict=True)
    return [
        Event(_utc(time), latitude, longitude, depth, None if math.isnan(magnitude) else magnitude) if time else None
        for time, latitude, longitude, depth, magnitude in rows
    ]


def _utc(text: str) -> datetime:
    time = datetime.fromisoformat(text)
    return time if time.tzinfo else time.replace(tzinfo=UTC)


_STATISTICS = [field.name for field in fields(Summary)]


def put_summaries(group: Group, name: str, dimension: str, summaries: Sequence[Summary]) -> None:
    if "statistic" not in group.dimensions:
        put(group, "statistic", ("statistic",), _STATISTICS, str)
    rows = np.reshape([astuple(summary) for summary in summaries], (-1, len(_STATISTICS)))
    put(group, name, (dimension, "statistic"), rows, float)


def read_summaries(group: Group, name: str) -> list[Summary]:
    summaries = [Summary(*row) for row in get(group, name).tolist()]
    if not all(each.p05 <= each.median <= each.p95 and each.sd >= 0 for each in summaries):
        raise ValueError(f"{group.path}/{name} is no distribution")
    return summaries
