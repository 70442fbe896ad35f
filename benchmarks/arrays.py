"""Arrays from waveforms to a map: two real ones against published depths, and hard synthetic ones against the truth.

python -m benchmarks.arrays [CASE...] [--out DIR] [--stations N] [--models 400000] [--keep-sources] [--jobs N]

Each case runs the commands that a user would. What is finished in --out is not done again.
"""

import argparse
import csv
import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

DATA = Path(__file__).parents[2] / "shared" / "data"
HEADER = "| array | stations | compared | rms alone | rms | median sd | in the 90 % interval |\n" + "|---" * 7 + "|"
_PUBLISHED_SLACK_KM = 1.0


@dataclass(frozen=True)
class Case:
    """A real array, or else the options that simulate one."""

    region: str
    simulate: str = ""
    stations: int = 150


_LAND = "126/141/-32/-20"  # 150 stations here are as dense as 1,200 in Australia
_LINE = "100/103.2/32/32.3"
CASES = {
    "baiyun": Case("108.5/112/40.5/43"),
    "qaidam": Case("91/95/37/39.5"),
    "step": Case(_LAND, "--components Z --events 60 --step 15 --relief 8"),
    "weak": Case(_LAND, "--components Z --events 20 --recorded 1 --echoes 0.4"),
    "layered": Case(_LAND, "--components Z --events 60 --site layered"),
    "line": Case(_LINE, "--components Z --events 20 --recorded 1 --echoes 0.4 --depth 45 --step 12", 60),
    "flat": Case(_LINE, "--components Z --events 60 --recorded 1 --relief 0", 60),
    "noise": Case(_LINE, "--components Z --events 20 --recorded 1 --site noise", 60),
}


def mohoscope(*arguments: object, folder: Path | None = None) -> dict[str, dict[str, Any]]:
    command = [str(Path(sys.executable).with_name("mohoscope")), *map(str, arguments), "--json"]
    lines = subprocess.run(command, check=True, cwd=folder, stdout=subprocess.PIPE, text=True).stdout.splitlines()
    return {each["station"]: each for each in map(json.loads, lines)}


def run(name: str, options: argparse.Namespace) -> str:
    """The case's row of the table."""
    case, region = CASES[name], f"--region={CASES[name].region}"
    settings = [
        f"--set=sampler.max_evaluations={options.models}",
        *([f"--jobs={options.jobs}"] if options.jobs else []),
    ]
    if case.simulate:
        name = f"{name}-{options.seed}"
        waveforms, count = options.out / f"{name}-waveforms", options.stations or case.stations
        made = mohoscope(
            "simulate", region, *case.simulate.split(), "--stations", count, "--seed", options.seed, "--out", waveforms
        )
        known = {station: each["truth"]["moho_km"] for station, each in made.items() if each["truth"]["moho_km"]}
    else:
        waveforms = Path("waveforms", name)  # relative, since a result names the files that it left out
        settings += ["--crust1", "reference/crust1"]
        with (DATA / "expected" / f"{name}-moho.csv").open() as table:
            known = {row["station"]: float(row["moho_km"]) for row in csv.DictReader(table)}
    if options.keep_sources:
        name, settings = f"{name}-sources-kept", [*settings, "--set=array.remove_sources=false"]
    mohoscope(
        "invert",
        waveforms,
        *settings,
        "--no-figure",
        "--out",
        options.out / name,
        folder=None if case.simulate else DATA,
    )
    spacing = 0.5 if case.region == _LAND else 0.1
    mapped = mohoscope("map", options.out / name, region, "--spacing", spacing, "--out", options.out / f"{name}.nc")
    return table_row(
        name + " (SYNTHETIC)" * bool(case.simulate), mapped, known, 0 if case.simulate else _PUBLISHED_SLACK_KM
    )


def table_row(name: str, mapped: dict[str, dict[str, Any]], known: dict[str, float], slack_km: float) -> str:
    sd_km = np.median([each["moho_km"]["sd"] for each in mapped.values()])
    if not (pairs := [(mapped[station], true_km) for station, true_km in known.items() if station in mapped]):
        return f"| {name} | {len(mapped)} | 0 | | | {sd_km:.1f} | |"
    alone, together = (
        np.sqrt(np.mean([(each[key]["median"] - true_km) ** 2 for each, true_km in pairs]))
        for key in ("moho_alone_km", "moho_km")
    )
    held = [each["moho_km"]["p05"] - slack_km <= km <= each["moho_km"]["p95"] + slack_km for each, km in pairs]
    return (
        f"| {name} | {len(mapped)} | {len(pairs)} | {alone:.1f} | {together:.1f} | {sd_km:.1f} | {np.mean(held):.0%} |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"of {', '.join(CASES)} (default: all)")
    parser.add_argument("--out", type=Path, default=Path("arrays"))
    parser.add_argument("--keep-sources", action="store_true", help="invert each station alone, to show the fault")
    for name, default in (("stations", None), ("models", 400_000), ("seed", 1), ("jobs", None)):
        parser.add_argument(f"--{name}", type=int, default=default)
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"there is no case {min(unknown)}")
    options.out = options.out.absolute()
    print(HEADER)
    for name in options.cases or CASES:
        print(run(name, options), flush=True)


if __name__ == "__main__":
    main()
