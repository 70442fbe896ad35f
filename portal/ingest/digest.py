"""What the database keeps of a result: enough for every page and query, so that none opens the file."""

import math
from dataclasses import asdict
from datetime import datetime
from itertools import product
from typing import Any, Literal

import numpy as np

from processing.correlation.harmonics import Sectors
from processing.mapping.estimates import DEPTHS_KM
from processing.results.ensemble import Ensemble, Quantity, profile_density
from processing.results.learning import learned, prior_band
from processing.results.report import checks_json
from processing.results.result import Correlogram, Imaging, Inversion, StationResult
from processing.summary import Summary

Arrays = dict[str, np.ndarray]

QUANTITIES: dict[str, Quantity] = {"vp": "vp_km_s", "vs": "vs_km_s", "vp_vs": "vp_vs"}
_LEVELS = 120
_MOHO_BIN_KM = 0.25
_GATHER_ROWS = 300
# A larger array of an image, such as every single trace, is only in the result's file.
_IMAGE_VALUES = 100_000


def plain(value: Any) -> Any:
    """As JSON can hold it: arrays as lists, times as text, and what is not a finite number as None."""
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime):
        return value.isoformat()
    if isinstance(value, str):
        return value.replace("\0", "")
    return None if isinstance(value, float) and not math.isfinite(value) else value


def report(result: StationResult) -> dict[str, Any]:
    common = {
        "grade": asdict(result.grade),
        # As the result states it. Its station may be another's, up to 3 km away.
        "site": {name: getattr(result.station, name) for name in ("latitude_deg", "longitude_deg", "elevation_m")},
        "notes": result.notes,
        "seed": result.seed,
        "software_version": result.software_version,
        "events_rejected": result.events_rejected,
        "arrivals": [asdict(arrival) for arrival in result.arrivals],
        "rejections": [asdict(rejection) for rejection in result.rejections],
        **checks_json(result.checks),
    }
    if sectors := Sectors.of(result.gathers):
        common["sectors"] = {name: values.round(3) for name, values in vars(sectors).items()}
    return plain(common | (_inversion_report(result.inversion) if result.inversion else {}))


def _inversion_report(inversion: Inversion) -> dict[str, Any]:
    posterior = inversion.posterior
    by_layer = {name: getattr(posterior, name) for name in ("thickness_km", "vp_km_s", "vs_km_s", "p_twoway_s")}
    return {
        "diagnostics": asdict(inversion.diagnostics),
        "modes": [asdict(mode) for mode in inversion.modes],
        "prior_moho_km": _summary(inversion.prior.moho_km),
        **learning(inversion),
        "moho_twoway_s": _summary(_moho_twoway_s(posterior)),
        "best_moho_km": _summary(inversion.best.moho_km) if inversion.best else None,
        **{name: _summary(getattr(posterior, name)) for name in ("crust_vp_km_s", "crust_vp_vs", "transition_km")},
        "layers": [
            {name: _summary(values[..., layer]) for name, values in by_layer.items()}
            for layer in range(posterior.thickness_km.shape[-1] - 1)
        ],
    }


def learning(inversion: Inversion) -> dict[str, Any]:
    """What the data added to the prior."""
    taught, means = learned(inversion), ("crust_vp_km_s", "crust_vs_km_s", "crust_vp_vs")
    return {
        "narrowing": dict(taught.narrowing),
        "vp_measured": taught.vp_measured,
        "vp_statement": taught.sentence,
        "crust_vs_km_s": _summary(inversion.posterior.crust_vs_km_s),
        **{f"prior_{name}": _summary(getattr(inversion.prior, name)) for name in means},
    }


def _moho_twoway_s(models: Ensemble) -> np.ndarray:
    return 2 * models.moho_km / models.crust_vp_km_s


def _summary(samples: np.ndarray) -> dict[str, float]:
    return asdict(Summary.of(samples))


def profiles(posterior: Ensemble) -> Arrays:
    arrays = {"depth_km": DEPTHS_KM}
    for name, quantity in QUANTITIES.items():
        values = posterior.at_depth(quantity, DEPTHS_KM)
        arrays |= {name: values.mean(axis=0), f"{name}_sd": values.std(axis=0)}
    return _single(arrays)


def densities(inversion: Inversion) -> dict[str, Arrays]:
    """By names such as `vp` and `vp_time`; with `_best` they show the best-fitting models, which are no posterior."""
    posterior = inversion.posterior
    floor_km = max(60, 10 * math.ceil(np.percentile(posterior.moho_km, 99) / 10 + 0.5))
    floor_s = math.ceil(np.percentile(_moho_twoway_s(posterior), 99) + 4)
    axes: list[tuple[str, Literal["depth_km", "p_twoway_s"], np.ndarray]] = [
        ("", "depth_km", np.linspace(0, floor_km, 2 * _LEVELS + 1)[1::2]),
        ("_time", "p_twoway_s", np.linspace(0, floor_s, 2 * _LEVELS + 1)[1::2]),
    ]
    found = {"moho": _moho_density(inversion)}
    views = {"": posterior} | ({"_best": inversion.best} if inversion.best else {})
    for (view, models), (name, quantity), (ending, axis, levels) in product(views.items(), QUANTITIES.items(), axes):
        arrays = dict(vars(profile_density(models, quantity, levels, axis)))
        arrays["prior_p05"], arrays["prior_p95"] = prior_band(inversion, quantity, levels, axis)
        found[name + view + ending] = {axis: arrays.pop("levels"), **arrays}
    return {name: _single(arrays) for name, arrays in found.items()}


def _moho_density(inversion: Inversion) -> Arrays:
    """Probability per km."""
    samples = {"posterior": inversion.posterior.moho_km, "prior": inversion.prior.moho_km}
    if inversion.best:
        samples["best"] = inversion.best.moho_km
    low, high = min(depths.min() for depths in samples.values()), max(depths.max() for depths in samples.values())
    edges = np.arange(math.floor(low), math.ceil(high) + 2 * _MOHO_BIN_KM, _MOHO_BIN_KM)
    curves = {name: np.histogram(depths, edges, density=True)[0] for name, depths in samples.items()}
    return {"depth_km": edges[:-1] + _MOHO_BIN_KM / 2, **curves}


def correlogram_arrays(correlogram: Correlogram) -> Arrays:
    """A long gather is thinned evenly: a page cannot show more rows, and the result file has them all."""
    rows = slice(None, None, max(1, math.ceil(len(correlogram.gather) / _GATHER_ROWS)))
    arrays = {name: getattr(correlogram, name) for name in ("lag_s", "stack", "stack_sd")}
    band = np.percentile(correlogram.predicted, [5, 50, 95], axis=0)
    arrays |= dict(zip(("predicted_p05", "predicted_median", "predicted_p95"), band, strict=True))
    return _single(arrays | {"gather": correlogram.gather[rows]}) | {"arrival_index": correlogram.arrival_index[rows]}


def imaging_report(imaging: Imaging) -> dict[str, Any]:
    estimates = {name: asdict(each) for name, each in imaging.estimates.items()}
    return plain({"estimates": estimates, "facts": dict(imaging.facts)})


def image_columns(imaging: Imaging) -> dict[str, Any]:
    """The arrays of a method that samples no posterior, and the names of their axes."""
    kept = {
        name: array
        for name, array in imaging.arrays.items()
        if array.values.dtype.kind in "biuf" and array.values.size <= _IMAGE_VALUES
    }
    return {
        "arrays": _single({name: array.values for name, array in kept.items()}),
        "dimensions": {name: array.dimensions for name, array in kept.items()},
    }


def _single(arrays: Arrays) -> Arrays:
    return {name: np.asarray(values, np.float32) for name, values in arrays.items()}
