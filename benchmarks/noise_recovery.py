"""How the automatic suggestions of `mohoscope noise` compare with the truth, on synthetic arrays.

python -m benchmarks.noise_recovery [--arrays 5] [--stations 48] [--hours 6]
"""

import argparse

import numpy as np

from processing.methods.noise.spatial import envelope_of, spatial_stacks
from processing.simulation.continent import Continent
from processing.sphere import Region
from processing.summary import Summary
from tests.processing.noise_arrays import RECIPE, synthetic_array

REGION = Region(140, 145, -34, -31)


def _row(name: str, found: list[tuple[bool, Summary, float]]) -> str:
    errors = np.array([moho.median - true_km for suggested, moho, true_km in found if suggested])
    inside = [moho.p05 <= true_km <= moho.p95 for suggested, moho, true_km in found if suggested]
    scores = f"{errors.mean():+.1f} | {errors.std():.1f} | {np.mean(inside):.0%}" if inside else "| |"
    return f"| {name} | {len(inside)} of {len(found)} | {scores} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arrays", type=int, default=5)
    parser.add_argument("--stations", type=int, default=48)
    parser.add_argument("--hours", type=float, default=6)
    options = parser.parse_args()
    print("| | suggested | mean error (km) | sd (km) | truth in the 90 % interval |\n|---|---|---|---|---|")
    for site, label in (("continent", ""), ("noise", ", no echoes")):
        stations, stacks = [], []
        for continent in (Continent(REGION, seed) for seed in range(options.arrays)):
            results = synthetic_array(continent, options.stations, options.hours, site)
            for result in results:
                true_km = float(continent.moho_km(result.station.latitude_deg, result.station.longitude_deg))
                stations.append((result.grade.letter == "C", result.moho_km, true_km))
            for stack in spatial_stacks((envelope_of(result, RECIPE) for result in results), RECIPE):
                true_km = float(continent.moho_km(stack.latitude_deg, stack.longitude_deg))
                stacks.append((stack.suggestion.found, stack.suggestion.moho_km, true_km))
        print(_row(f"stations{label}", stations), _row(f"spatial stacks{label}", stacks), sep="\n", flush=True)


if __name__ == "__main__":
    main()
