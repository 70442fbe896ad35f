"""Reading against ObsPy doing the same steps, and its growth with ten times the input.

python -m benchmarks.reading [WAVEFORMS], where WAVEFORMS holds the real sets.
"""

import io
import resource
import struct
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import obspy
from obspy.io.sac import SACTrace
from obspy.taup import TauPyModel

from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records

_SAC_YEAR, _SAC_STATION = 280, 440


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


def write_synthetic(folder: Path, stations: int, events: int) -> None:
    samples = np.random.default_rng(0).normal(size=1300).astype("f4")
    samples[550:] *= 10
    place = {"stla": 0.1, "stlo": 0.0, "evla": 0.1, "evlo": 60.0, "evdp": 10.0}
    file = io.BytesIO()
    SACTrace(data=samples, delta=0.1, b=551.0, o=0.0, kcmpnm="BHZ", knetwk="XX", kinst="SYNTH", **place).write(file)
    content = bytearray(file.getvalue())
    for station, event in np.ndindex(stations, events):
        struct.pack_into("=2i", content, _SAC_YEAR, 2000 + event // 365, 1 + event % 365)
        struct.pack_into("8s", content, _SAC_STATION, b"S%d" % station)
        (folder / f"{station}.{event}.sac").write_bytes(content)


def main() -> None:
    sets = Path(sys.argv[1] if sys.argv[1:] else "../shared/data/waveforms")
    ours(sets / "oplo")  # imports and tables load once
    for name in ("ne33", "pab", "kaapvaal"):
        count, seconds = ours(sets / name)
        print(f"{name}: {1000 * seconds / count:.1f} ms a record")
    for stations, events in ((1, 200), (1, 2000), (1200, 2), (12000, 2)):
        with tempfile.TemporaryDirectory() as scratch:
            write_synthetic(Path(scratch), stations, events)
            count, seconds = ours(Path(scratch))
        peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        size = f"{stations} synthetic stations of {events} events"
        print(f"{size}: {1000 * seconds / count:.1f} ms a record, peak so far {peak_mb:.0f} MB")
    peer_s = min(with_obspy(sets / "ne33") for _ in range(2))
    print(f"ne33: {peer_s / ours(sets / 'ne33')[1]:.0f} times as fast as ObsPy with TauP")


if __name__ == "__main__":
    main()
