"""The sampler's rate and a station's cost, on one core, against pyrf96 in the same run."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from benchmarks.peer import pyrf96_seconds


def invert(folder: Path, seed: int) -> tuple[dict[str, Any], float]:
    """The command's JSON object, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "manage.py", "invert", str(folder), "--json", f"--seed={seed}", f"--out={out}"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            assert process.stdout
            report = json.loads(process.stdout.read())
            return report, os.wait4(process.pid, 0)[2].ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with the waveforms of one station")
    parser.add_argument("--seeds", type=int, default=4)
    options = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    print("| station | seed | Moho, km | converged | models | rate over pyrf96's | cost in pyrf96 calls | peak MB |")
    for folder in options.folders:
        for seed in range(options.seeds):
            report, megabytes = invert(folder, seed)
            calls, moho = report["sampling_seconds"] / pyrf96_seconds(), report["moho_km"]
            print(
                f"| {report['station']} | {seed} | {moho['median']:.2f} ± {moho['sd']:.2f} | {report['converged']} | "
                f"{report['evaluations']:,} | {report['evaluations'] / calls:.0f} | {calls:,.0f} | {megabytes:.0f} |"
            )
    print(f"One pyrf96 call takes {1e6 * pyrf96_seconds():.0f} µs.")


if __name__ == "__main__":
    main()
