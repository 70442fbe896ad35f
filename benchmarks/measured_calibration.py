"""Error, coverage and cost on synthetic stations that have a dispersion curve, receiver functions, or both.

The curve is Rayleigh phase velocity at 6-30 s, ± 0.03 km/s, by disba over a drawn lid and asthenosphere. Its errors
are independent at even stations and correlated at odd ones. Finished inversions are kept in --out.
"""

import argparse
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from benchmarks.calibration import Row, describe, run_and_keep
from processing.management.batch import Outcome
from processing.methods.dispatch import run_station
from processing.methods.recipes import load_recipe, parse_assignments
from processing.records import Measurements, StationRecords
from processing.simulation.crusts import Truth
from processing.simulation.station import synthetic_station
from tests.processing.measured import measured_curve, water_level

_CASES = ("records", "records+curve", "records+fast-curve", "rf", "rf+curve", "rf-stack")
_QUANTITIES = ("moho_km", "crust_vp_km_s", "crust_vp_vs")
_EVENTS = 60
_TOO_FAST = 1.1


@dataclass(frozen=True)
class Trial:
    overrides: dict[str, Any]
    seed: int
    site: str

    def __call__(self, name: str, job: tuple[int, str]) -> Outcome:
        index, case = job
        recipe = load_recipe("default", self.overrides)
        records, truth = synthetic_station(self.seed, index, recipe.records, events=_EVENTS + 11, site=self.site)
        given = self.given(replace(records, records=records.records[:_EVENTS]), truth, index, case)
        started_s = process_time()
        result = run_station(given, recipe)
        assert result.inversion
        diagnostics = result.inversion.diagnostics
        row = {"name": name, "case": case, "grade": result.grade.letter, "seconds": process_time() - started_s}
        row |= {"converged": diagnostics.converged, "evaluations": diagnostics.evaluations, "index": index}
        row["disagrees"] = any("disagrees" in text for text in result.grade.warnings)
        for key in _QUANTITIES:
            samples, true = getattr(result.inversion.posterior, key), getattr(truth, key)
            row[key] = {"error": np.median(samples) - true, "sd": samples.std(), "rank": np.mean(samples < true)}
        return Outcome(row)

    def given(self, records: StationRecords, truth: Truth, index: int, case: str) -> StationRecords:
        curve = measured_curve(truth.model, np.random.default_rng([self.seed, index]), correlated=index % 2 == 1)
        if "fast" in case:
            curve = replace(curve, velocity_km_s=tuple(_TOO_FAST * each for each in curve.velocity_km_s))
        curves = (curve,) * case.endswith("curve")
        if case.startswith("records"):
            return replace(records, measurements=Measurements(curves=curves))
        traces = tuple(water_level(record) for record in records.records if record.r is not None)
        if case == "rf-stack":
            slowness_s_km = float(np.mean([each.slowness_s_km for each in traces]))
            mean = np.mean([each.samples for each in traces], axis=0)
            traces = (replace(traces[0], arrival=None, slowness_s_km=slowness_s_km, samples=mean),)
        return replace(records, records=(), measurements=Measurements(traces, curves))


def summary(case: str, rows: list[Row]) -> str:
    shares = (np.mean([row[key] for row in rows]) for key in ("converged", "disagrees"))
    trusted = [row for row in rows if row["grade"] in "AB"]
    wrong = sum(abs(row["moho_km"]["error"]) > 5 for row in trusted)
    cells = [case, len(rows), *(describe(rows, key) for key in _QUANTITIES), *(f"{share:.0%}" for share in shares)]
    cells += [len(trusted), wrong, f"{np.median([row['seconds'] for row in rows]):.1f}"]
    return f"| {' | '.join(map(str, cells))} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stations", type=int, default=200)
    parser.add_argument("--cases", nargs="+", choices=_CASES, default=["records+curve"])
    parser.add_argument("--site", default="continent")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results/measured"))
    options = parser.parse_args()

    trial = Trial(parse_assignments(options.set), options.seed, options.site)
    jobs = {f"{trial} {job}": job for job in product(range(options.stations), options.cases)}
    rows = run_and_keep(trial, jobs, options.out, options.jobs)
    measures = " | ".join(f"{key} error | sd | held" for key in _QUANTITIES)
    print(f"| data | stations | {measures} | converged | disagree | A or B | those off by 5 km | processor seconds |")
    for case in options.cases:
        print(summary(case, [row for row in rows if row["case"] == case]))


if __name__ == "__main__":
    main()
