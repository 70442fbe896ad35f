"""From the 2019 recipe to the default, a change at a time, at NE33, at PAB and on synthetic stations of 60 events."""

import argparse
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from processing import StationResult, load_recipe, read_records, run_station, scan, synthetic_station
from processing.methods.description import Recipe
from processing.records import Selection, StationRecords

_PAPERS_RECORDS = load_recipe("tork2019").records.model_dump(
    include={"min_magnitude", "window_s", "required_s", "min_signal_to_noise"}
)
# The default with all that can be turned back to the paper's. Each later step drops some of these keys.
_TURNED_BACK = {
    "components": "ZZ",
    "likelihood.model_error": [0.001, 0.002],
    "correlation.band_hz": [0.5, 1.5],
    **{f"records.{key}": value for key, value in _PAPERS_RECORDS.items()},
}
_PUBLISHED_STEPS: dict[str, dict[str, Any]] = {
    "the 2019 recipe, as we first read it": {"window_fading": False, "source_colour": False},
    "the window's fading": {"window_fading": True},
    "the sources' colour: `tork2019`": {"source_colour": True},
    "echoes of unknown strength": {"echo_strength_sd": 0.5},
    "errors of the stack, not of one event": {"errors": "mean"},
}
_DEFAULT_STEPS = {
    "whitening and correlated errors, with our prior and sampler": (),
    "model error": ("likelihood",),
    "a window that holds direct P, and no weak records": ("records",),
    "0.1-0.8 Hz": ("correlation",),
    "the radial: `default`": ("components",),
}


def shortened(steps: int) -> dict[str, Any]:
    return {"sampler.steps": steps, "sampler.adapt_after": steps // 4, "sampler.adapt_every": max(steps // 40, 10)}


def walk(steps: int, models: int) -> Iterator[tuple[str, Recipe]]:
    settings = shortened(steps)
    for label, changes in _PUBLISHED_STEPS.items():
        settings |= {f"likelihood.{key}": value for key, value in changes.items()}
        yield label, load_recipe("tork2019", settings)
    settings = {**_TURNED_BACK, "sampler.max_evaluations": models}
    for label, restored in _DEFAULT_STEPS.items():
        settings = {key: value for key, value in settings.items() if not key.startswith(restored)}
        yield label, load_recipe("default", settings)


@cache
def _real(folder: Path, selection: Selection) -> StationRecords:
    with scan(folder) as dataset:
        (source,) = dataset.sources.values()
        return read_records(source, selection)


@cache
def _synthetic(index: int, selection: Selection, site: str = "continent") -> tuple[StationRecords, float]:
    records, truth = synthetic_station(2026, index, selection, events=60, site=site)
    return records, truth.moho_km


def row(label: str, recipe: Recipe, data: Path, stations: int) -> str:
    real = [run_station(_real(data / "waveforms" / name, recipe.records), recipe).moho_km for name in ("ne33", "pab")]
    made_up = [_synthetic(index, recipe.records) for index in range(stations)]
    found = [(run_station(records, recipe).moho_km, true_km) for records, true_km in made_up]
    error_km = np.median([abs(moho.median - true_km) for moho, true_km in found])
    held = sum(moho.p05 <= true_km <= moho.p95 for moho, true_km in found)
    cells = [f"{moho.median:.1f} ± {moho.sd:.1f}" for moho in real]
    cells += [f"{error_km:.1f}", f"{np.median([moho.sd for moho, _ in found]):.1f}", str(held)]
    return f"| {label} | {' | '.join(cells)} |"


def lean_km(result: StationResult) -> float:
    assert result.inversion
    return result.moho_km.median - float(np.median(result.inversion.prior.moho_km))


def silent(steps: int | None, stations: int) -> Iterator[str]:
    yield "| recipe | the posterior's Moho less the prior's, km, at each station with no echoes |"
    short = shortened(steps) if steps else {}
    for name, changes in (("tork2019", {}), ("bilby", {}), ("bilby", {"likelihood.echo_strength_sd": 0})):
        recipe = load_recipe(name, short | changes)
        leans = (lean_km(run_station(_synthetic(n, recipe.records, "noise")[0], recipe)) for n in range(stations))
        yield f"| {name} {changes or ''} | {', '.join(f'{km:+.1f}' for km in leans)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data, with waveforms/")
    parser.add_argument("--stations", type=int, default=12, help="synthetic ones")
    parser.add_argument("--steps", type=int, help="of each DRAM chain: 12,000, or with --silent the recipe's own")
    parser.add_argument("--models", type=int, default=400_000, help="the default sampler's budget")
    parser.add_argument(
        "--silent", action="store_true", help="run the papers' recipes on records with no echoes instead"
    )
    options = parser.parse_args()
    if options.silent:
        for line in silent(options.steps, options.stations):
            print(line, flush=True)
        return
    print(f"| change | NE33 | PAB | median error | median sd | truth in the 90 % interval, of {options.stations} |")
    for label, recipe in walk(options.steps or 12_000, options.models):
        print(row(label, recipe, options.data, options.stations), flush=True)


if __name__ == "__main__":
    main()
