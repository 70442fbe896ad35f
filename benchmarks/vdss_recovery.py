"""Errors, coverage and grades of deep sounding and daylight imaging on synthetic stations.

python -m benchmarks.vdss_recovery [--recipe vdss|daylight] [--stations 60] [--events 30] [--site continent]
"""

import argparse
import time
from collections import Counter
from collections.abc import Sequence

import numpy as np

from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe, parse_assignments
from processing.results.result import StationResult
from processing.simulation.station import Scenario, simulate
from processing.summary import Summary
from processing.waveforms.sources import source_in_memory

HEADER = "| | stations | bias | error | worst | sd | truth in 90 % interval |\n" + "|---" * 7 + "|"


def run_synthetic(recipe: Recipe, seed: int, index: int, scenario: Scenario) -> tuple[StationResult, float]:
    """A station's result, and its true Moho."""
    made = simulate(seed, index, scenario)
    source = source_in_memory(made.station, [path.event for path in made.paths], made.traces())
    return run_station(read_for(source, recipe), recipe), made.truth.moho_km


def table_row(name: str, pairs: Sequence[tuple[Summary, float]], digits: int = 1) -> str:
    """The bias, the error's size and the sd are medians over the stations."""
    errors = np.array([found.median - true for found, true in pairs])
    held = np.mean([found.p05 <= true <= found.p95 for found, true in pairs])
    sd = np.median([found.sd for found, _ in pairs])
    sizes = " | ".join(
        f"{each:.{digits}f}" for each in (np.median(errors), np.median(np.abs(errors)), np.abs(errors).max(), sd)
    )
    return f"| {name} | {len(pairs)} | {sizes} | {held:.0%} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recipe", default="vdss")
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--site", default="continent")
    parser.add_argument("--components", default="ZNE")
    for name, default in (("stations", 60), ("events", 30), ("seed", 1)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    recipe = load_recipe(options.recipe, parse_assignments(options.set))
    scenario = Scenario(
        options.events, options.components, options.site, s_waves=True, distance_deg=recipe.records.distance_deg
    )
    started, runs = time.process_time(), []
    for index in range(options.stations):
        try:
            runs.append(run_synthetic(recipe, options.seed, index, scenario))
        except InputError as error:
            print(f"Skipped: {str(error).splitlines()[0]}")
    print(f"{len(runs)} SYNTHETIC stations, {(time.process_time() - started) / len(runs):.1f} s of CPU each.")
    print("Grades:", dict(sorted(Counter(result.grade.letter for result, _ in runs).items())))
    if options.site == "noise":
        return
    print(HEADER)
    rows: dict[str, list[tuple[Summary, float]]] = {}
    for result, true_km in runs:
        assert result.imaging
        graded = "grade A or B" if result.grade.letter in "AB" else "grade C or D"
        for name, found in {**result.imaging.estimates, graded: result.moho_km}.items():
            rows.setdefault(name, []).append((found, true_km))
    for name in sorted(rows, key=lambda name: (name.startswith("grade"), name)):
        print(table_row(name, rows[name]))


if __name__ == "__main__":
    main()
