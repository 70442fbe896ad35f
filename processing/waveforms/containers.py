"""Files that hold waveforms together with their metadata, opened by their makers' libraries.

They are ASDF, `rf`'s HDF5, and SEED volumes. What they hold is written out as plain files that the scan knows.
"""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.records import DAMAGED_FILE
from processing.waveforms.segments import Unusable

HDF5_MARK = b"\x89HDF\r\n\x1a\n"

_RAW_TAG = "raw_recording"
_RF_HEADERS = {"stla": "station_latitude", "stlo": "station_longitude", "stel": "station_elevation"}
_RF_HEADERS |= {"evla": "event_latitude", "evlo": "event_longitude", "evdp": "event_depth", "mag": "event_magnitude"}
_RF_HEADERS |= {"gcarc": "distance", "baz": "back_azimuth", "user0": "inclination", "user1": "slowness"}
_RF_HEADERS |= {"kuser0": "type", "kuser1": "phase", "kuser2": "moveout", "o": "event_time", "a": "onset"}


def unpack_hdf5(path: Path, folder: Path, name: str, count: Callable[[int, int], None]) -> list[str]:
    """Fill `folder`, and return notes on what was left out. `count` may refuse the bytes and files to come."""
    try:
        import h5py
        import obspyh5  # noqa: F401
        import pyasdf  # noqa: F401
    except ImportError:
        raise Unusable("unknown format", "It is HDF5. To read ASDF or rf's files, install mohoscope[hdf5].") from None
    try:
        with h5py.File(path, "r") as file:
            kind = file.attrs.get("file_format", "")
            unpack = _UNPACKERS.get((kind.decode() if isinstance(kind, bytes) else str(kind)).lower())
            if not unpack:
                raise Unusable(
                    "unknown format", "It is HDF5, but neither ASDF nor rf's. Convert it to miniSEED or SAC."
                )
            count(*_contents(file))
        with warnings.catch_warnings(action="ignore"):
            return unpack(path, folder, name)
    except (Unusable, InputError):
        raise
    except Exception as error:  # three libraries, each with errors of its own
        cause = " ".join(str(error).split())[:100]
        raise Unusable(DAMAGED_FILE, f"Its HDF5 can't be read ({cause}). Copy it again.") from error


def _contents(file: Any) -> tuple[int, int]:
    """The bytes and number of the data sets. HDF5 can point at other files, which must not be read on its say-so."""
    import h5py

    links: dict[str, Any] = {}
    file.visititems_links(links.__setitem__)
    sets = [file[key] for key, link in links.items() if isinstance(link, h5py.HardLink)]
    sets = [each for each in sets if isinstance(each, h5py.Dataset)]
    if any(not isinstance(link, h5py.HardLink) for link in links.values()) or any(
        each.external or each.is_virtual for each in sets
    ):
        raise Unusable("unknown format", "It links to data elsewhere. Give a file that holds its own data.")
    return sum(each.size * max(each.dtype.itemsize, 4) for each in sets), len(sets)


def _unpack_asdf(path: Path, folder: Path, name: str) -> list[str]:
    from pyasdf import ASDFDataSet

    left_out: set[str] = set()
    with ASDFDataSet(str(path), mode="r", mpi=False) as dataset:
        if len(events := dataset.events):
            events.write(str(folder / "events.xml"), "QUAKEML")
        for number, station in enumerate(dataset.waveforms):
            if "StationXML" in station.list():
                station.StationXML.write(str(folder / f"station-{number}.xml"), "STATIONXML")
            tags = set(station.get_waveform_tags())
            wanted = tags & {_RAW_TAG} or {tag for tag in tags if "synth" not in tag.lower()}
            left_out |= tags - wanted
            for n, trace in enumerate(each for tag in sorted(wanted) for each in station[tag]):
                _write(trace, folder, f"{number}-{n}", {})
    return [f"{name}: the waveforms tagged {', '.join(sorted(left_out))} were passed over."] * bool(left_out)


def _unpack_obspyh5(path: Path, folder: Path, name: str) -> list[str]:
    from obspyh5 import iterh5

    for n, trace in enumerate(iterh5(str(path))):
        headers = {key: trace.stats[own] for key, own in _RF_HEADERS.items() if own in trace.stats}
        _write(trace, folder, str(n), headers)
    return []


_UNPACKERS = {"asdf": _unpack_asdf, "obspyh5": _unpack_obspyh5}


def _write(trace: Any, folder: Path, stem: str, headers: dict[str, Any]) -> None:
    """As miniSEED, which keeps every digit, unless there are headers or codes that only SAC can hold."""
    from obspy.io.sac import SACTrace

    stats = trace.stats
    if not len(trace):
        return
    if not headers and "sac" not in stats and len(stats.network) <= 2 and len(stats.station) <= 5:
        trace.data = trace.data.astype("f8" if trace.data.dtype.kind == "f" else "i4")
        stats.pop("mseed", None)
        trace.write(
            str(folder / f"{stem}.mseed"), "MSEED", encoding="FLOAT64" if trace.data.dtype.kind == "f" else "INT32"
        )
        return
    sac = SACTrace.from_obspy_trace(trace)
    sac.lcalda = False
    for key, value in headers.items():
        setattr(sac, key, value - sac.reftime if key in ("o", "a") else value)
    sac.write(str(folder / f"{stem}.sac"))


def unpack_seed_headers(path: Path, folder: Path) -> bool:
    """Write the stations of a full or dataless SEED volume as StationXML, if it has any that can be read."""
    from obspy import read_inventory

    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            inventory = read_inventory(file, "SEED")
            if found := bool(inventory.get_contents()["channels"]):
                inventory.write(str(folder / "stations.xml"), "STATIONXML")
    except Exception:  # ObsPy raises plain Exception, among others
        return False
    return found
