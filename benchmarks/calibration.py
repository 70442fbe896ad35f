"""Error, coverage and rank histograms of a recipe on synthetic stations whose crusts are known.

Each station is inverted for ZZ alone and jointly, with few events and with many. Finished inversions are kept in
--out, so an interrupted run goes on where it stopped.
"""

import argparse
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from tqdm import tqdm

from processing.management.batch import Outcome, run_all
from processing.methods.dispatch import run_station
from processing.methods.recipes import load_recipe, parse_assignments
from processing.records import Selection, StationRecords
from processing.simulation.crusts import Truth
from processing.simulation.station import synthetic_station

Row = dict[str, Any]
_QUANTITIES = {"moho_km": "Moho, km", "crust_vp_km_s": "Vp, km/s", "crust_vp_vs": "Vp/Vs"}


@dataclass(frozen=True)
class Trial:
    recipe: str
    overrides: dict[str, Any]
    seed: int
    site: str
    most_events: int

    def __call__(self, name: str, case: tuple[int, str, int]) -> Outcome:
        index, components, events = case
        recipe = load_recipe(self.recipe, {"components": components, **self.overrides})
        records, truth = _station(self.seed, index, recipe.records, self.site, self.most_events)
        result = run_station(replace(records, records=records.records[:events]), recipe)
        assert result.inversion
        posterior, diagnostics = result.inversion.posterior, result.inversion.diagnostics
        row = {"name": name, "components": components, "events": events, "grade": result.grade.letter}
        row |= {key: getattr(diagnostics, key) for key in ("converged", "evaluations", "sampling_seconds")}
        sampled = {key: (getattr(posterior, key), getattr(truth, key)) for key in _QUANTITIES}
        sampled["top_twoway_s"] = posterior.p_twoway_s[..., 0], truth.cover_twoway_s
        for key, (samples, true) in sampled.items():
            row[key] = {"error": np.median(samples) - true, "sd": samples.std(), "rank": np.mean(samples < true)}
        return Outcome(row)


@lru_cache(1)
def _station(seed: int, index: int, selection: Selection, site: str, events: int) -> tuple[StationRecords, Truth]:
    """A few more events than are needed, since selection drops some. Each case takes the earliest ones."""
    return synthetic_station(seed, index, selection, events=events + events // 6 + 1, site=site)


def describe(rows: list[Row], key: str) -> str:
    """Median error, median sd, and the share of 90 % intervals that hold the truth."""
    error, sd, rank = (np.array([row[key][part] for row in rows]) for part in ("error", "sd", "rank"))
    digits = 2 if key == "moho_km" else 3
    held = np.mean((rank >= 0.05) & (rank <= 0.95))
    return f"{np.median(np.abs(error)):.{digits}f} | {np.median(sd):.{digits}f} | {held:.1%}"


def tables(rows: list[Row], keys: list[str]) -> Iterator[str]:
    cases = sorted({(row["components"], row["events"]) for row in rows})
    groups = {case: [row for row in rows if (row["components"], row["events"]) == case] for case in cases}
    yield "| components | events | stations | " + " | ".join(f"{key} error | sd | held" for key in keys) + " |"
    for (components, events), group in groups.items():
        yield f"| {components} | {events} | {len(group)} | {' | '.join(describe(group, key) for key in keys)} |"
    yield "\n| components | events | grade | stations | error | sd | held | off by over 5 km |"
    for ((components, events), group), grade in product(groups.items(), "ABCD"):
        if graded := [row for row in group if row["grade"] == grade]:
            wrong = sum(abs(row["moho_km"]["error"]) > 5 for row in graded)
            yield f"| {components} | {events} | {grade} | {len(graded)} | {describe(graded, 'moho_km')} | {wrong} |"
    yield "\n| components | events | converged | within a million | median models | ranks of the truth, in tenths |"
    for (components, events), group in groups.items():
        converged, models = (np.array([row[key] for row in group]) for key in ("converged", "evaluations"))
        shares = f"{converged.mean():.1%} | {np.mean(converged & (models <= 1e6)):.1%}"
        ranks = " ".join(map(str, _rank_counts(group, keys[0])))
        yield f"| {components} | {events} | {shares} | {np.median(models):,.0f} | {ranks} |"


def _rank_counts(rows: list[Row], key: str) -> np.ndarray:
    return np.histogram([row[key]["rank"] for row in rows], 10, (0, 1))[0]


def draw_ranks(rows: list[Row], path: Path) -> None:
    """A calibrated posterior gives flat histograms, inside the grey band nine times in ten."""
    from matplotlib.figure import Figure
    from scipy.stats import binom

    cases = sorted({(row["components"], row["events"]) for row in rows})
    figure = Figure((1 + 2.1 * len(cases), 5), layout="constrained")
    grid = figure.subplots(len(_QUANTITIES), len(cases), sharex=True, sharey=True, squeeze=False)
    for (n, (key, label)), (m, case) in product(enumerate(_QUANTITIES.items()), enumerate(cases)):
        group = [row for row in rows if (row["components"], row["events"]) == case]
        grid[n, m].axhspan(*binom.interval(0.9, len(group), 0.1), color="#dde1e6")
        grid[n, m].stairs(_rank_counts(group, key), np.linspace(0, 1, 11), color="#c8501e", linewidth=1.6)
        grid[n, 0].set_ylabel(label.partition(",")[0])
        grid[0, m].set_title(f"{case[0]}, {case[1]} events", size=10)
    figure.supxlabel("Share of the posterior below the truth (synthetic stations, counted by tenth)", size=10)
    figure.savefig(path, dpi=100)


def run_and_keep(trial: Callable[[str, Any], Outcome], cases: dict[str, Any], out: Path, jobs: int) -> list[Row]:
    """Each case's row. Those that `out` has from an earlier run are not run again."""
    out.mkdir(parents=True, exist_ok=True)
    with (out / "inversions.jsonl").open("a+", buffering=1) as log:
        log.seek(0)
        rows = {row["name"]: row for row in map(json.loads, log) if row["name"] in cases}
        waiting = {name: case for name, case in cases.items() if name not in rows}
        for outcome in tqdm(run_all(trial, waiting, jobs), total=len(waiting), disable=None):
            if "error" in outcome.report:
                print(outcome.report["error"])
            else:
                rows[outcome.report["name"]] = outcome.report
                print(json.dumps(outcome.report), file=log)
    return list(rows.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stations", type=int, default=200)
    parser.add_argument("--components", nargs="+", default=["ZZ", "ZZ,RR,ZR"])
    parser.add_argument("--events", nargs="+", type=int, default=[10, 60])
    parser.add_argument("--site", default="continent", help="or basin, oceanic, thick, ice, noise")
    parser.add_argument("--recipe", default="default")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("--out", type=Path, default=Path("results/calibration"))
    options = parser.parse_args()

    trial = Trial(options.recipe, parse_assignments(options.set), options.seed, options.site, max(options.events))
    cases = {f"{trial} {case}": case for case in product(range(options.stations), options.components, options.events)}
    rows = run_and_keep(trial, cases, options.out, options.jobs)
    print(*tables(rows, ["top_twoway_s"] if options.site == "ice" else list(_QUANTITIES)), sep="\n")
    draw_ranks(rows, options.out / "ranks.png")


if __name__ == "__main__":
    main()
