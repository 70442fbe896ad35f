"""Whether deep sounding, as a further likelihood, narrows the default inversion's mean Vp on synthetic stations.

python -m benchmarks.vdss_joint [--stations 40] [--evaluations 400000]
"""

import argparse
import sys

import numpy as np

from benchmarks.vdss_recovery import HEADER, table_row
from processing.methods.coda.inversion import invert_stacks, stack_station
from processing.methods.recipes import load_recipe
from processing.methods.vdss.joint import JointRecipe, add_sounding, read_joint
from processing.simulation.station import Scenario, simulate
from processing.summary import Summary
from processing.waveforms.sources import source_in_memory

_QUANTITIES = ("crust_vp_km_s", "moho_km", "crust_vp_vs")
_REPORT_EVERY = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("stations", 40), ("events", 60), ("seed", 1), ("evaluations", 400_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    recipe = JointRecipe(**load_recipe("default", {"sampler.max_evaluations": options.evaluations}).model_dump())
    rows: dict[str, list[tuple[Summary, float]]] = {}
    effective, counts, weakened = [], [], 0
    for index in range(options.stations):
        made = simulate(options.seed, index, Scenario(options.events, s_waves=True))
        records = read_joint(source_in_memory(made.station, [path.event for path in made.paths], made.traces()), recipe)
        alone = invert_stacks(stack_station(records, recipe), recipe)
        joint = add_sounding(alone, records.s_wave, recipe.vdss)
        assert alone.inversion and joint.inversion and records.s_wave
        effective.append(joint.inversion.diagnostics.effective_samples.get("resampling", np.nan))
        weakened += any("weakened" in text for text in joint.grade.warnings)
        counts.append(len(records.s_wave.records))
        print(f"{index}: {counts[-1]} S waves, {effective[-1]:.0f} effective draws", file=sys.stderr)
        for quantity in _QUANTITIES:
            for label, posterior in (("P alone", alone.inversion.posterior), ("with S", joint.inversion.posterior)):
                pair = Summary.of(getattr(posterior, quantity)), getattr(made.truth, quantity)
                rows.setdefault(f"{quantity}, {label}", []).append(pair)
        if len(counts) % _REPORT_EVERY == 0 or len(counts) == options.stations:
            print(f"\n{len(counts)} SYNTHETIC stations, with a median of {np.median(counts):.0f} S waves.")
            print(f"Median effective draws: {np.nanmedian(effective):.0f}. Likelihood weakened at {weakened}.")
            print("\n".join([HEADER, *(table_row(name, pairs, digits=3) for name, pairs in rows.items())]), flush=True)


if __name__ == "__main__":
    main()
