"""Peak memory of `mohoscope noise` on one station: a day, many daily files, and the same days as one file.

    python -m benchmarks.noise_memory [--days 20] [--rate 40]

A year at 40 Hz takes about 3 GB of scratch space. Linux only.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

_DAY_S = 86400
_WRITE = "from benchmarks.noise_memory import write_days; import sys; write_days(sys.argv[1], *map(int, sys.argv[2:]))"


def write_days(folder: str, days: int, rate_hz: int) -> None:
    import numpy as np
    import obspy

    random = np.random.default_rng(0)
    for day in range(days):
        samples = random.integers(-30, 30, _DAY_S * rate_hz, np.int32)
        header = {"network": "SY", "station": "YEAR", "channel": "BHZ", "sampling_rate": rate_hz}
        trace = obspy.Trace(samples, {**header, "starttime": obspy.UTCDateTime(2020, 1, 1) + day * _DAY_S})
        trace.write(f"{folder}/{day:04d}.mseed", format="MSEED", encoding="STEIM2", reclen=4096)


def measure(path: Path, scratch: Path) -> tuple[float, float, float]:
    """Peak resident MB, CPU seconds and hours stacked."""
    command = [Path(sys.executable).with_name("mohoscope"), "noise", path, "--stations", scratch / "stations.csv"]
    command += ["--out", scratch / "out", "--no-figure", "--json"]
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as child:
        assert child.stdout
        report = json.loads(child.stdout.read())
        usage = os.wait4(child.pid, 0)[2]
    return usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime, report["hours_used"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=20)
    parser.add_argument("--rate", type=int, default=40, help="samples a second")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        (daily := scratch / "daily").mkdir()
        (scratch / "stations.csv").write_text("network,station,latitude,longitude,synthetic\nSY,YEAR,0,0,true\n")
        # In a process of its own, because a child's peak memory starts from its parent's.
        subprocess.run([sys.executable, "-c", _WRITE, daily, str(options.days), str(options.rate)], check=True)
        with (scratch / "whole.mseed").open("wb") as whole:
            for path in sorted(daily.iterdir()):
                with path.open("rb") as part:
                    shutil.copyfileobj(part, whole)
            size_mb = whole.tell() / 2**20
        cases = {
            "one day": daily / "0000.mseed",
            f"{options.days} daily files": daily,
            f"one file of {size_mb:,.0f} MB": scratch / "whole.mseed",
        }
        first_mb = 0.0
        print("| input | hours stacked | peak memory (MB) | over one day's | CPU (s) |\n|---|---|---|---|---|")
        for name, path in cases.items():
            peak_mb, cpu_s, hours = measure(path, scratch)
            first_mb = first_mb or peak_mb
            print(f"| {name} | {hours:,.0f} | {peak_mb:.0f} | {peak_mb / first_mb:.2f} | {cpu_s:.0f} |", flush=True)


if __name__ == "__main__":
    main()
