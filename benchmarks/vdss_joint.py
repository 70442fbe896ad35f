"""What S waves add to the default inversion, on synthetic stations or on the Kaapvaal array.

python -m benchmarks.vdss_joint [--stations 20] [--kaapvaal DATA]
"""

import argparse
import csv
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from benchmarks.vdss_recovery import HEADER, table_row
from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe
from processing.methods.vdss.joint.inversion import JointRecords
from processing.records import StationRecords
from processing.simulation.station import Scenario, simulate
from processing.summary import Summary
from processing.waveforms.dataset import scan
from processing.waveforms.sources import StationSource, source_in_memory

_QUANTITIES = ("crust_vp_km_s", "moho_km", "crust_vp_vs")
Case = tuple[StationSource, dict[str, float]]


def synthetic(seed: int, events: int, count: int) -> Iterator[Case]:
    for index in range(count):
        made = simulate(seed, index, Scenario(events, s_waves=True))
        source = source_in_memory(made.station, [path.event for path in made.paths], made.traces())
        yield source, {name: getattr(made.truth, name) for name in _QUANTITIES}


def kaapvaal(data: Path) -> Iterator[Case]:
    with (data / "expected/kaapvaal-moho.csv").open() as file:
        published_km = {row["station"]: float(row["moho_km"]) for row in csv.DictReader(file)}
    with scan([data / "waveforms/kaapvaal"]) as dataset:
        yield from (
            (each, {"moho_km": published_km[name]}) for name, each in dataset.sources.items() if name in published_km
        )


def _s_waves(records: StationRecords) -> int:
    return len(records.s_wave.records) if isinstance(records, JointRecords) and records.s_wave else 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, default in (("stations", 20), ("events", 60), ("seed", 1), ("evaluations", 400_000)):
        parser.add_argument(f"--{name}", type=int, default=default)
    parser.add_argument("--kaapvaal", type=Path, metavar="DATA", help="the reference data")
    options = parser.parse_args()
    joint, alone = (
        load_recipe(name, {"sampler.max_evaluations": options.evaluations}) for name in ("vdss-joint", "default")
    )
    cases = (
        kaapvaal(options.kaapvaal) if options.kaapvaal else synthetic(options.seed, options.events, options.stations)
    )
    rows: dict[str, list[tuple[Summary, float]]] = {}
    read = ((read_for(source, joint), truth) for source, truth in cases)
    usable = ((records, truth) for records, truth in read if records.records and _s_waves(records))
    for records, truth in islice(usable, options.stations):
        line = f"{records.station.id}, {_s_waves(records)} S waves, Moho {truth['moho_km']:.1f}"
        for label, recipe in (("P alone", alone), ("with S", joint)):
            result = run_station(records, recipe)
            assert result.inversion
            found = {name: Summary.of(getattr(result.inversion.posterior, name)) for name in _QUANTITIES}
            for name, value in truth.items():
                rows.setdefault(f"{name}, {label}", []).append((found[name], value))
            moho, vp = found["moho_km"], found["crust_vp_km_s"]
            line += f" | {label}: {moho.median:.1f} ± {moho.sd:.1f}, Vp {vp.median:.2f} ± {vp.sd:.2f}"
            line += f", {result.grade.letter}"
            line += "" if result.inversion.diagnostics.converged else ", unconverged"
        print(line, flush=True)
    print("Kaapvaal, against published depths" if options.kaapvaal else "SYNTHETIC stations", HEADER, sep="\n")
    print(*(table_row(name, pairs, digits=3) for name, pairs in sorted(rows.items())), sep="\n")


if __name__ == "__main__":
    main()
