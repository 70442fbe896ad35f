"""SNU's receiver functions with and without its curve, and PAB's as the `rf` package computes them in several ways."""

import argparse
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from processing.methods.dispatch import read_for, run_station
from processing.methods.recipes import load_recipe, parse_assignments
from processing.waveforms.dataset import scan
from tests.processing.rf_files import records_for_rf, write_by_rf

_TUTORIAL_DEPTH_KM = np.arange(0.25, 28, 0.5)
_WAYS: dict[str, dict[str, Any]] = {
    "rf's defaults: Q, damped": {},
    "R, water level": {"rotate": "NE->RT", "deconvolve": "waterlevel", "gauss": 0.56, "waterlevel": 0.01},
    "R, iterative": {"rotate": "NE->RT", "deconvolve": "iterative", "gauss": 0.56},
    "Q, filtered and moved out": {"filter": {"type": "bandpass", "freqmin": 0.05, "freqmax": 1}, "moveout": True},
    "Q, moved out and stacked": {"moveout": True, "stack": True},
}


def row(label: str, folder: Path, overrides: dict[str, Any], dispersion: Path | None = None) -> str:
    recipe = load_recipe("default", overrides)
    with scan(folder, dispersion=dispersion) as dataset:
        (source,) = dataset.sources.values()
        result = run_station(read_for(source, recipe), recipe)
    assert result.inversion
    posterior = result.inversion.posterior
    upper_vs_km_s = posterior.at_depth("vs_km_s", _TUTORIAL_DEPTH_KM).mean(axis=1)
    speeds = (f"{np.median(each):.2f} ± {each.std():.2f}" for each in (posterior.crust_vp_km_s, upper_vs_km_s))
    moho = f"{result.moho_km.median:.1f} ± {result.moho_km.sd:.1f}"
    return f"| {result.station.id}, {label} | {moho} | {' | '.join(speeds)} | {result.grade.letter} |"


def rows(waveforms: Path, overrides: dict[str, Any]) -> Iterator[str]:
    yield "| data | Moho, km | mean Vp | mean Vs above 28 km | grade |"
    yield row("receiver functions", waveforms / "snu", overrides)
    yield row("with its curve", waveforms / "snu", overrides, waveforms / "snu/nnall.dsp")
    yield row("its records", waveforms / "pab", overrides)
    records = records_for_rf(waveforms / "pab")
    for label, options in _WAYS.items():
        with TemporaryDirectory() as folder:
            yield row(label, write_by_rf(records, Path(folder), **options), overrides)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the reference data, with waveforms/")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    options = parser.parse_args()
    for line in rows(options.data / "waveforms", parse_assignments(options.set)):
        print(line, flush=True)


if __name__ == "__main__":
    main()
