"""Reading against ObsPy doing the same steps, and its growth with ten times the input.

python -m benchmarks.reading [WAVEFORMS], where WAVEFORMS holds the real sets.
"""

import io
import multiprocessing
import struct
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import obspy
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel

from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records

_SAC_YEAR, _SAC_STATION = 280, 440
_MSEED_STATION, _MSEED_YEAR, _MSEED_RECORD_BYTES = 8, 20, 512
_FIRST_ORIGIN, _LEAD_S = obspy.UTCDateTime(2000, 1, 1), 551.0


def ours(folder: Path) -> tuple[int, float]:
    """The records judged, and the processor seconds that it took."""
    began, count = time.process_time(), 0
    with scan(folder) as dataset:
        for found in map(read_records, dataset.sources.values()):
            count += len(found.records) + len(found.rejections)
    return count, time.process_time() - began


def with_obspy(folder: Path) -> float:
    """Only the reading, travel time, cut, resampling and filter of vertical SAC files, with no checks."""
    began, model = time.process_time(), TauPyModel("ak135")
    for path in folder.iterdir():
        trace = obspy.read(io.BytesIO(path.read_bytes()), "SAC")[0]
        for arrival in model.get_travel_times(trace.stats.sac.evdp, trace.stats.sac.gcarc, ["P"])[:1]:
            onset = trace.stats.starttime + arrival.time
            trace.trim(onset - 50, onset + 60).detrend().resample(10).filter("bandpass", freqmin=0.5, freqmax=2)
    return time.process_time() - began


def _samples() -> np.ndarray:
    samples = np.random.default_rng(0).normal(size=1300).astype("f4")
    samples[550:] *= 10
    return samples


def _year_and_day(event: int) -> tuple[int, int]:
    return 2000 + event // 365, 1 + event % 365


def write_sac(folder: Path, stations: int, events: int) -> None:
    """Synthetic files whose headers give everything."""
    place = {"stla": 0.1, "stlo": 0.0, "evla": 0.1, "evlo": 60.0, "evdp": 10.0}
    file = io.BytesIO()
    SACTrace(data=_samples(), delta=0.1, b=_LEAD_S, o=0.0, kcmpnm="BHZ", knetwk="XX", kinst="SYNTH", **place).write(
        file
    )
    content = bytearray(file.getvalue())
    for station, event in np.ndindex(stations, events):
        struct.pack_into("=2i", content, _SAC_YEAR, *_year_and_day(event))
        struct.pack_into("8s", content, _SAC_STATION, b"S%d" % station)
        (folder / f"{station}.{event}.sac").write_bytes(content)


def write_miniseed(folder: Path, stations: int, events: int) -> None:
    """Synthetic files, a table of earthquakes, and one that lists the station again for each of its records."""
    file, codes = io.BytesIO(), {"network": "XX", "channel": "BHZ"}
    trace = obspy.Trace(_samples(), codes | {"delta": 0.1, "starttime": _FIRST_ORIGIN + _LEAD_S})
    trace.write(file, "MSEED", reclen=_MSEED_RECORD_BYTES, byteorder=">")
    content = bytearray(file.getvalue())
    for station, event in np.ndindex(stations, events):
        for offset in range(0, len(content), _MSEED_RECORD_BYTES):
            struct.pack_into(">2H", content, offset + _MSEED_YEAR, *_year_and_day(event))
            struct.pack_into("5s", content, offset + _MSEED_STATION, b"%-5d" % station)
        (folder / f"{station}.{event}.mseed").write_bytes(content)
    origins = ("{}-{:03}T00:00:00.1,0.1,60,10\n".format(*_year_and_day(event)) for event in range(events))
    (folder / "events.csv").write_text("time,lat,lon,depth\n" + "".join(origins))
    sites = (f"XX,{station},0.1,0,true\n" * events for station in range(stations))
    (folder / "stations.csv").write_text("network,station,lat,lon,synthetic\n" + "".join(sites))


def _cost(warm_up: Path, folder: Path) -> tuple[int, float, float]:
    """As `ours`, with the MB that the peak memory rose by. It needs a fresh process."""
    ours(warm_up)
    before = _peak_mb()
    return *ours(folder), _peak_mb() - before


def _peak_mb() -> float:
    """`getrusage` would start from the parent's peak."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def growth(write: Callable[[Path, int, int], None], stations: int, events: int) -> tuple[float, float]:
    """The processor seconds and MB that a synthetic set takes."""
    with tempfile.TemporaryDirectory() as small, tempfile.TemporaryDirectory() as large:
        write(Path(small), 1, 2)
        write(Path(large), stations, events)
        with multiprocessing.get_context("spawn").Pool(1) as pool:
            count, seconds, megabytes = pool.apply(_cost, (Path(small), Path(large)))
    assert count == stations * events
    return seconds, megabytes


def main() -> None:
    for form, write in (("SAC", write_sac), ("miniSEED and tables", write_miniseed)):
        for sizes in (((1, 200), (1, 2000)), ((1200, 2), (12000, 2))):
            (small_s, small_mb), (large_s, large_mb) = (growth(write, *size) for size in sizes)
            print(
                f"{form}, (stations, events) from {sizes[0]} to {sizes[1]}: "
                f"{small_s:.2f} to {large_s:.2f} s (× {large_s / small_s:.1f}), {small_mb:.1f} to {large_mb:.1f} MB"
            )
    sets = Path(sys.argv[1] if sys.argv[1:] else "../shared/data/waveforms")
    ours(sets / "oplo")  # imports and tables load once
    for name in ("ne33", "pab", "kaapvaal"):
        count, seconds = ours(sets / name)
        print(f"{name}: {1000 * seconds / count:.1f} ms a record")
    peer_s = min(with_obspy(sets / "ne33") for _ in range(2))
    print(f"ne33: {peer_s / ours(sets / 'ne33')[1]:.0f} times as fast as ObsPy with TauP")


if __name__ == "__main__":
    main()
