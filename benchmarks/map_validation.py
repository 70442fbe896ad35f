"""Is the map's band honest? Leave out blocks of Australia's published Moho depths, and predict them.

    python -m benchmarks.map_validation [--data DIR] [--folds 20] [--mapping field|field-alone|spline] [--scale]

Each fold is gridded from scratch, covariance and all, and read off the published grid. `field` is `mohoscope map` about
CRUST1.0, `field-alone` is that with no reference, and `spline` is `mohoscope grid`. `--scale` times the spline on
synthetic stations instead.
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np

from processing.arrays import Floats
from processing.earth.crust1 import read_crust1
from processing.mapping.estimates import DEPTHS_KM, Estimate, Profile
from processing.mapping.grid import Provenance
from processing.mapping.layers import BAND_90
from processing.mapping.model import build_model
from processing.mapping.queries import profile_at
from processing.references.points import read_points
from processing.references.profiles import read_profiles
from processing.references.read import read_crust1_grid
from tests.processing.mapping.held_out import (
    AUSTRALIA,
    HeldOut,
    blocks_of,
    by_field,
    by_spline,
    deal,
    leave_out,
    speckle_km,
)


def _errors(error_km: Floats) -> str:
    return f"{np.sqrt(np.mean(error_km**2)):.2f} | {np.median(abs(error_km)):.2f}"


def validate(data: Path, folds: int, mapping: str) -> None:
    published = read_points(min(data.rglob("seisCRUST_thickness.csv"))).points
    points = [point for point in published if AUSTRALIA.contains(point.longitude_deg, point.latitude_deg)]
    estimates, crust1 = [point.estimate() for point in points], read_crust1(data)
    crust1_error = np.array([crust1.column(p.latitude_deg, p.longitude_deg).moho_km - p.moho_km for p in points])
    schemes = {f"{size}° blocks": blocks_of(estimates, size) for size in (1, 2, 4, 8)}
    schemes["whole studies"] = [point.study for point in points]
    print(f"{len(points):,} depths, {folds} folds\n")
    print("| left out | groups | median km to data | in the 90 % band | median sd | rms error | median error |")
    print("|---" * 7 + "|")
    mappers: dict[str, Callable[..., Any]] = {
        "field": partial(by_field, reference=read_crust1_grid(data).grid),
        "field-alone": by_field,
        "spline": by_spline,
    }
    mapper = mappers[mapping]
    runs = {name: leave_out(estimates, groups, folds, mapper) for name, groups in schemes.items()}
    for name, run in runs.items():
        cells = f"{len(set(schemes[name]))} | {np.median(run.distance_km):.0f} | {run.inside.mean():.1%}"
        print(f"| {name} | {cells} | {np.median(run.sd_km):.2f} | {_errors(run.error_km)} |")
    print(f"| CRUST1.0 | | | | | {_errors(crust1_error)} |\n")
    print(f"Speckle: a node departs from the four beside it by {speckle_km(mapper(estimates)):.2f} km rms.\n")

    print("| km to data | predictions | in the 90 % band | rms error | median error | CRUST1.0 rms | CRUST1.0 median |")
    print("|---" * 7 + "|")
    pooled = HeldOut(*np.hstack([(run.error_km, run.sd_km, run.distance_km) for run in runs.values()]))
    for near, far in ((0, 50), (50, 150), (150, 300), (300, np.inf)):
        chosen = (pooled.distance_km >= near) & (pooled.distance_km < far)
        errors = f"{_errors(pooled.error_km[chosen])} | {_errors(np.tile(crust1_error, len(runs))[chosen])}"
        print(f"| {near}-{far} | {chosen.sum()} | {pooled.inside[chosen].mean():.1%} | {errors} |")


def validate_offshore(data: Path) -> None:
    """SeisCRUST is continental, and AusMoho's points include the sea, so they show what the mask is for."""
    sets = [read_points(min(data.rglob(name))) for name in ("seisCRUST_thickness.csv", "ausmoho-points/data.txt")]
    relief = read_crust1_grid(data).grid.only("elevation")
    longitudes, latitudes, moho_km = np.array([(p.longitude_deg, p.latitude_deg, p.moho_km) for p in sets[1].points]).T
    deep = relief.sample("elevation", longitudes, latitudes) < -1
    print("\n| AusMoho points | ocean mask | on the map | in the 90 % band |\n|---|---|---|---|")
    for reference in (None, relief):
        model = build_model(sets[0].estimates(), AUSTRALIA, Provenance("Validation"), reference=reference)
        mapped, sd = (model.sample(name, longitudes, latitudes) for name in ("moho", "moho_sd"))
        for where, chosen in (("land and shelf", ~deep), ("under 1 km of water or more", deep)):
            inside = (abs(mapped - moho_km) <= BAND_90 * sd)[chosen & np.isfinite(mapped)]
            print(f"| {where} | {'on' if reference else 'off'} | {len(inside)} | {inside.sum()} |")


def validate_vp(data: Path, folds: int) -> None:
    depths_km = np.array([5.0, 10, 20, 30])
    estimates = read_profiles(sorted(data.rglob("vp-profiles/*.dat"))).estimates()
    fold, scores = deal(blocks_of(estimates, 2), folds), []
    for number in np.unique(fold):
        kept = compress(estimates, fold != number)
        model = build_model(kept, AUSTRALIA, Provenance("Validation"), reach_km=np.inf, depths_km=depths_km)
        for held in compress(estimates, fold == number):
            mapped, profile = profile_at(model, held.longitude_deg, held.latitude_deg), held.profiles["vp"]
            measured = np.interp(depths_km, profile.depths_km, profile.mean, right=np.nan)
            scores.append((mapped["vp"] - measured, mapped["vp_sd"]))
    print("\n| Vp at | profiles | in the 90 % band | rms error, km/s |\n|---|---|---|---|")
    for depth_km, (errors, sds) in zip(depths_km, np.transpose(scores, (2, 1, 0)), strict=True):
        error, sd = errors[np.isfinite(errors)], sds[np.isfinite(errors)]
        inside, rms = np.mean(abs(error) <= BAND_90 * sd), np.sqrt(np.mean(error**2))
        print(f"| {depth_km:g} km | {len(error)} | {inside:.0%} | {rms:.2f} |")


def _synthetic_stations(count: int) -> list[Estimate]:
    random = np.random.default_rng(0)
    stations = []
    for longitude, latitude in random.uniform((113, -39), (154, -11), (count, 2)):
        moho_km = 38 + 6 * np.sin(longitude / 4) * np.cos(latitude / 3) + random.normal(0, 2)
        vp = 6.3 + 1.7 / (1 + np.exp((moho_km - DEPTHS_KM) / 2)) + random.normal(0, 0.1)
        means = {"vp": vp, "vs": vp / 1.75, "vp_vs": np.full_like(vp, random.normal(1.75, 0.03))}
        profiles = {name: Profile(DEPTHS_KM, mean, 0.03 * mean) for name, mean in means.items()}
        stations.append(Estimate(longitude, latitude, moho_km, 2.0, 1.0, 300.0, 1.0, profiles))
    return stations


def scale() -> None:
    print("| synthetic stations | CPU seconds | peak array memory, MB |\n|---|---|---|")
    for count in (120, 1200, 12_000):
        stations, about = _synthetic_stations(count), Provenance("Scale", synthetic=True)
        start = time.process_time()
        build_model(stations, AUSTRALIA, about)
        seconds = time.process_time() - start
        tracemalloc.start()
        build_model(stations, AUSTRALIA, about)
        print(f"| {count:,} | {seconds:.1f} | {tracemalloc.get_traced_memory()[1] / 1e6:.0f} |")
        tracemalloc.stop()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"), help="as `mohoscope download` fills it")
    parser.add_argument("--folds", type=int, default=20)
    parser.add_argument("--mapping", choices=("field", "field-alone", "spline"), default="field")
    parser.add_argument("--scale", action="store_true")
    options = parser.parse_args()
    if options.scale:
        scale()
    else:
        validate(options.data, options.folds, options.mapping)
        if any(options.data.rglob("ausmoho-points/data.txt")):
            validate_offshore(options.data)
        if any(options.data.rglob("vp-profiles/*.dat")):
            validate_vp(options.data, options.folds)
