"""How well, and how fast, does `mohoscope map` recover a simulated continent?

    python -m benchmarks.neighbours accuracy RESULTS TRUTH.jsonl
    python -m benchmarks.neighbours speed RESULTS

RESULTS is the folder that `mohoscope invert` wrote, and TRUTH.jsonl what `mohoscope simulate --json` printed. `speed`
times the whole command on one core, and then the inference alone on those stations and on ten times as many.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from processing import Region, map_stations
from processing.mapping.grid import Provenance
from processing.mapping.inference.crust_map import infer_map
from processing.mapping.inference.evidence import Evidence
from processing.methods.neighbours import evidence_of
from processing.results.result_file import read_models
from processing.summary import Summary

_SAMPLED = 120  # files that stand for the rest when the inference is timed alone


def _row(label: str, answers: list[Summary], true_km: np.ndarray) -> str:
    median, sd, p05, p95 = np.array([(each.median, each.sd, each.p05, each.p95) for each in answers]).T
    error_km, held = median - true_km, (p05 <= true_km) & (true_km <= p95)
    cells = f"{error_km.mean():+.2f} | {np.sqrt(np.mean(error_km**2)):.2f} | {np.median(sd):.2f} | {held.mean():.1%}"
    return f"| {label} | {len(answers):,} | {cells} |"


def accuracy(results: Path, truth: Path, region: Region) -> None:
    true = {row["station"]: row["truth"]["moho_km"] for row in map(json.loads, truth.read_text().splitlines())}
    made = map_stations(map(read_models, sorted(results.glob("*.nc"))), region)
    print(*made.grid.notes, sep="\n")
    true_km = np.array([true[each.station.id] for each in made.stations], float)
    print("Grades with neighbours:", dict(sorted(Counter(each.grade.letter for each in made.stations).items())))
    if np.isnan(true_km).all():
        moho_km, sd_km = (np.nanmedian(made.grid.layer(name)) for name in ("moho", "moho_true_sd"))
        print(f"No true Moho. The map gives {moho_km:.1f} ± {sd_km:.1f} km.")
        return
    print("\n| | stations | bias | rms | median sd | in the 90 % interval |\n" + "|---" * 6 + "|")
    print(_row("alone", [each.moho_alone_km for each in made.stations], true_km))
    print(_row("with neighbours", [each.moho_km for each in made.stations], true_km))
    for letter in "ABCD":
        if chosen := [n for n, each in enumerate(made.stations) if each.grade.letter == letter]:
            print(_row(f"of which grade {letter}", [made.stations[n].moho_km for n in chosen], true_km[chosen]))
    places = np.array([(each.station.longitude_deg, each.station.latitude_deg) for each in made.stations]).T
    names = "moho", "moho", "moho_true_sd", "moho_p05", "moho_p95"
    read_off = np.array([made.grid.sample(name, *places) for name in names]).T
    print(_row("read off the grid", [Summary(*row) for row in read_off], true_km))


def _crowded(evidence: list[Evidence], count: int, region: Region) -> list[Evidence]:
    """Copies at random places, each with its likelihood moved to a smooth made-up Moho."""
    random, copies = np.random.default_rng(0), []
    for n, (x, y) in enumerate(random.uniform((region.west, region.south), (region.east, region.north), (count, 2))):
        one = evidence[n % len(evidence)]
        cells = round(2 * (40 + 6 * np.sin(x / 3) * np.cos(y / 3) - one.moho_km.median))
        facts, arrays = one.packed()
        arrays = {name: np.roll(values, cells if name == "likelihood" else 0) for name, values in arrays.items()}
        station = replace(one.station, code=f"C{n}", longitude_deg=x, latitude_deg=y)
        copies.append(Evidence.unpacked(station, facts, arrays))
    return copies


def speed(results: Path, region: Region) -> None:
    files = sorted(results.glob("*.nc"))
    with tempfile.TemporaryDirectory() as folder:
        command = [
            str(Path(sys.executable).with_name("mohoscope")),
            "map",
            str(results),
            "--region",
            str(region),
            "--out",
        ]
        one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        subprocess.run([*command, Path(folder, "moho.nc")], env=one_thread, check=True, stdout=subprocess.DEVNULL)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    whole_s = used.ru_utime + used.ru_stime
    print(f"The command, on {len(files):,} files: {whole_s:.1f} s and {used.ru_maxrss / 1e3:.0f} MB.")

    start = time.process_time()
    evidence = [evidence_of(read_models(path)) for path in files[:_SAMPLED]]
    file_s, totals = (time.process_time() - start) / len(evidence), []
    for count in (len(files), 10 * len(files)):
        stations, start = _crowded(evidence, count, region), time.process_time()
        infer_map(stations, [], region, Provenance("Speed", synthetic=True))
        seconds, peak_mb = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        totals.append(seconds + count * file_s)
        print(f"{count:,} stations: {seconds:.1f} s and {peak_mb:.0f} MB to infer, and {count * file_s:.0f} s to read.")
    print(f"Ten times the stations take {totals[1] / totals[0]:.1f} times as long.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("what", choices=("accuracy", "speed"))
    parser.add_argument("results", type=Path)
    parser.add_argument("truth", type=Path, nargs="?")
    parser.add_argument("--region", type=Region.parse, default=Region(112, 154, -44, -10))
    options = parser.parse_args()
    if options.what == "speed":
        speed(options.results, options.region)
    elif options.truth:
        accuracy(options.results, options.truth, options.region)
    else:
        parser.error("accuracy needs TRUTH.jsonl")
