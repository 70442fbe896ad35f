"""A station's whitened correlograms in one small netCDF-4 file, which can be inverted without the waveforms.

Any receiver functions and dispersion curves travel with them.
"""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np

from processing.correlation.gather import RESOLUTION, StationStacks
from processing.correlation.settings import Correlation
from processing.correlation.whitening import CHANNELS
from processing.files.netcdf import Group, get, put, reading, writing
from processing.records import RECEIVER_TIME_S, DispersionCurve, Measurements, ReceiverFunction, Station
from processing.results.result_file import (
    read_checks,
    read_gathers,
    read_provenance,
    read_shared_sources,
    write_checks,
    write_gathers,
    write_provenance,
    write_shared_sources,
)

KIND = "stacks"
_CURVE_COLUMNS = "period_s", "velocity_km_s", "sd_km_s"
FORMAT_VERSION = 2  # a file of correlograms alone is still written as 1, which every release reads


def write_stacks(stacks: StationStacks, path: str | PathLike[str]) -> None:
    """Write a station's correlograms as netCDF-4. The file appears whole or not at all.

    Parameters
    ----------
    stacks
        From `stack_station`.
    path
        End it in .stacks.nc, so that `mohoscope invert` finds it in a folder.
    """
    traces, curves = stacks.measurements.receiver_functions, stacks.measurements.curves
    with writing(Path(path), KIND, FORMAT_VERSION if traces or curves else 1) as root:
        write_provenance(root, stacks.station, stacks.arrivals, stacks.rejections, stacks.notes)
        write_checks(root, stacks.checks)
        write_gathers(root, stacks.gathers, stacks.arrivals)
        write_shared_sources(root, stacks.shared_sources)
        group = root.createGroup("correlograms")
        group.setncatts({"settings": stacks.settings.model_dump_json(), "resolution": RESOLUTION})
        put(group, "channel", ("channel",), CHANNELS, str)
        put(group, "lag_s", ("lag_s",), stacks.lag_s)
        put(group, "has_radial", ("event",), stacks.has_radial, "i1")
        counts = np.round(np.nan_to_num(stacks.echoes) / RESOLUTION)
        put(group, "counts", ("event", "channel", "lag_s"), counts, "i2")
        if traces:
            _write_receiver_functions(root.createGroup("receiver_functions"), traces, stacks.station)
        for curve in curves:
            group = root.createGroup(f"dispersion/{curve.wave}_{curve.kind}")
            for name in _CURVE_COLUMNS:
                put(group, name, ("point",), getattr(curve, name), float)


def _write_receiver_functions(group: Group, traces: Sequence[ReceiverFunction], station: Station) -> None:
    write_provenance(group, station, [each.arrival for each in traces if each.arrival], (), ())
    put(group, "time_s", ("time_s",), RECEIVER_TIME_S)
    put(group, "samples", ("trace", "time_s"), [np.nan_to_num(each.samples) for each in traces], float)
    put(group, "is_held", ("trace", "time_s"), [np.isfinite(each.samples) for each in traces], "i1")
    put(group, "has_event", ("trace",), [bool(each.arrival) for each in traces], "i1")
    put(group, "rotated", ("trace",), [each.rotated for each in traces], "i1")
    put(group, "slowness_s_km", ("trace",), [each.slowness_s_km for each in traces], float)
    put(group, "gaussian", ("trace",), [each.gaussian or 0 for each in traces], float)


def read_stacks(path: str | PathLike[str]) -> StationStacks:
    """Read a stack file of this release or of any earlier one.

    Parameters
    ----------
    path
        A file that `write_stacks` or `mohoscope stack` wrote.

    Returns
    -------
    StationStacks
        What `invert_stacks` takes.
    """
    with reading(Path(path), KIND, FORMAT_VERSION) as root:
        station, arrivals, rejections, notes = read_provenance(root)
        group = root["correlograms"]
        settings = Correlation.model_validate_json(group.settings)
        if not 0 < (resolution := float(group.resolution)) < 1:
            raise ValueError("the resolution is no fraction")
        lag_s, echoes = get(group, "lag_s"), resolution * get(group, "counts")
        measurements = Measurements(_read_receiver_functions(root), _read_curves(root))
        if not (arrivals or measurements.receiver_functions) or echoes.shape != (
            len(arrivals),
            len(CHANNELS),
            len(settings.lag_s),
        ):
            raise ValueError("the correlograms do not match the events and lags")
        if not np.allclose(lag_s, settings.lag_s) or (arrivals and not 0 < np.abs(echoes).max() < 10):
            raise ValueError("the lags or amplitudes are not those of whitened correlograms")
        echoes[get(group, "has_radial") == 0, 1:] = np.nan
        return StationStacks(
            station,
            arrivals,
            rejections,
            notes,
            settings,
            lag_s,
            echoes,
            measurements=measurements,
            checks=read_checks(root),
            gathers=read_gathers(root, arrivals),
            shared_sources=read_shared_sources(root),
        )


def _read_receiver_functions(root: Group) -> tuple[ReceiverFunction, ...]:
    if "receiver_functions" not in root.groups:
        return ()
    group = root["receiver_functions"]
    arrivals, samples = read_provenance(group)[1], np.where(get(group, "is_held"), get(group, "samples"), np.nan)
    columns = [get(group, name) for name in ("has_event", "slowness_s_km", "gaussian", "rotated")]
    has_event, slowness_s_km, gaussian, _ = columns
    if samples.shape[1:] != RECEIVER_TIME_S.shape or np.count_nonzero(has_event) != len(arrivals):
        raise ValueError("the receiver functions do not match their events and times")
    sound = np.nan_to_num(samples[:, RECEIVER_TIME_S > 1]).any(axis=1) & (gaussian >= 0)
    if not (sound & (slowness_s_km > 0) & (slowness_s_km <= 0.1)).all():
        raise ValueError("a receiver function is empty, or has an impossible slowness or width")
    remaining = iter(arrivals)
    return tuple(
        ReceiverFunction(next(remaining) if named else None, float(slowness), float(width) or None, bool(rotated), row)
        for named, slowness, width, rotated, row in zip(*columns, samples, strict=True)
    )


def _read_curves(root: Group) -> tuple[DispersionCurve, ...]:
    curves = []
    for name, group in root["dispersion"].groups.items() if "dispersion" in root.groups else ():
        wave, kind = name.split("_")
        columns = np.array([get(group, column) for column in _CURVE_COLUMNS])
        if wave not in ("Rayleigh", "Love") or kind not in ("phase", "group") or not (columns > 0).all():
            raise ValueError(f"{name} is no dispersion curve")
        curves.append(DispersionCurve(wave, kind, *map(tuple, columns.tolist())))
    return tuple(curves)
