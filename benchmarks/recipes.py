"""Recipes side by side on the same real and synthetic stations, and the Kaapvaal array against published depths."""

import argparse
import csv
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from processing.methods.description import Recipe
from processing.methods.dispatch import run_station
from processing.methods.recipes import load_recipe
from processing.results.result import StationResult
from processing.simulation.station import synthetic_station
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records


def invert_folder(folder: Path, recipe: Recipe, crust1: Path | None = None) -> Iterator[StationResult]:
    with scan([folder]) as dataset:
        for source in dataset.sources.values():
            if (records := read_records(source, recipe.records)).records:
                yield run_station(records, recipe, crust1=crust1)


def cell(result: StationResult) -> str:
    return f"{result.moho_km.median:.1f} ± {result.moho_km.sd:.1f}, {result.grade.letter}"


def side_by_side(data: Path, names: list[str], synthetic: int) -> Iterator[str]:
    recipes = [load_recipe(name) for name in names]
    yield f"| station | {' | '.join(names)} |"
    for folder in ("ne33", "pab"):
        results = [
            next(invert_folder(data / "waveforms" / folder, each, data / "reference/crust1")) for each in recipes
        ]
        yield f"| {results[0].station.id} | {' | '.join(map(cell, results))} |"
    for index in range(synthetic):
        stations = [synthetic_station(2026, index, each.records, events=60) for each in recipes]
        results = [run_station(records, each) for (records, _), each in zip(stations, recipes, strict=True)]
        yield f"| synthetic {index}, truly {stations[0][1].moho_km:.1f} | {' | '.join(map(cell, results))} |"


def hard_sites(data: Path) -> Iterator[str]:
    for folder, overrides in (("oplo", {}), ("bbsr", {}), ("bbsr", {"prior.moho_km": 12})):
        (result,) = invert_folder(data / "waveforms" / folder, load_recipe("default", overrides))
        yield f"{result.station.id} {overrides}: {cell(result)}. {' '.join(result.grade.reasons)}"


def kaapvaal(data: Path) -> Iterator[str]:
    with (data / "expected/kaapvaal-moho.csv").open() as file:
        published_km = {row["station"]: float(row["moho_km"]) for row in csv.DictReader(file)}
    results = [
        each for each in invert_folder(data / "waveforms/kaapvaal", load_recipe()) if each.station.id in published_km
    ]
    yield "| grade | stations | median difference | largest | median sd | published depth in the 90 % interval |"
    for grade in "ABCD":
        pairs = [(each.moho_km, published_km[each.station.id]) for each in results if each.grade.letter == grade]
        if pairs:
            differences_km = [abs(ours.median - theirs) for ours, theirs in pairs]
            held = sum(ours.p05 <= theirs <= ours.p95 for ours, theirs in pairs)
            yield (
                f"| {grade} | {len(pairs)} | {np.median(differences_km):.1f} | {max(differences_km):.1f} | "
                f"{np.median([ours.sd for ours, _ in pairs]):.1f} | {held} |"
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data, with waveforms/, reference/ and expected/")
    parser.add_argument("--recipes", nargs="+", default=["default", "tork2019", "bilby"])
    parser.add_argument("--synthetic", type=int, default=3, help="how many synthetic stations")
    options = parser.parse_args()
    for table in (
        kaapvaal(options.data),
        hard_sites(options.data),
        side_by_side(options.data, options.recipes, options.synthetic),
    ):
        for line in table:
            print(line, flush=True)


if __name__ == "__main__":
    main()
