"""One model to stand for each mode of a posterior, in the formats of `response`, CPS and TauP."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from importlib.metadata import distribution
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.files.csv_writer import csv_text
from processing.results.ensemble import Ensemble
from processing.results.result import StationResult
from processing.summary import Mode

_THINNEST_KM = 0.005  # a layer that the sampler has all but removed
_GRADIENT_STEPS = 5
_AK135_BELOW_MOHO_KM = 40.0  # the echoes say nothing of the mantle this far down
_OUTER_CORE_KM, _INNER_CORE_KM = 2891.5, 5153.5


@dataclass(frozen=True, eq=False)
class Representative:
    """A draw of the posterior. `moho_km` and `transition_km` are its own, and `weight` is its mode's share."""

    model: LayeredModel
    moho_km: float
    transition_km: float
    weight: float


def representative_models(result: StationResult, gradient: bool = False) -> list[Representative]:
    """Choose one model for each of the Moho's modes.

    Each is the draw nearest to its mode's median Moho and profiles. A draw fits the data, which a mean need not.

    Parameters
    ----------
    result
        An inversion.
    gradient
        Whether to cut a gradual Moho into five steps. Otherwise it is one step, at the gradient's middle.

    Returns
    -------
    list of Representative
        The heaviest mode first. Each has a `LayeredModel` as `model`, and `moho_km`, `transition_km` and `weight`.
    """
    if not result.inversion:
        raise InputError(f"Recipe {result.recipe_name} draws no models. Give a result of `mohoscope invert`.")
    posterior = result.inversion.posterior
    modes = result.inversion.modes or (Mode(result.moho_km, 1.0),)
    return [_model_of(posterior, _central_draw(posterior, mode), mode.weight, gradient) for mode in modes]


def _central_draw(posterior: Ensemble, mode: Mode) -> int:
    moho_km = posterior.moho_km.ravel()
    members = np.flatnonzero((moho_km >= mode.moho_km.p05 - 1e-3) & (moho_km <= mode.moho_km.p95 + 1e-3))
    if len(members) < 2:
        return int(np.abs(moho_km - mode.moho_km.median).argmin())
    depth_km = np.linspace(0, 1.2 * mode.moho_km.p95, 60)
    distance = 4 * _squared_scores(moho_km[members, None], mode.moho_km.median)
    for quantity in ("vp_km_s", "vs_km_s"):
        distance += _squared_scores(posterior.at_depth(quantity, depth_km)[members])
    return int(members[distance.argmin()])


def _squared_scores(values: Floats, centre: float | None = None) -> Floats:
    offset = values - (np.median(values, axis=0) if centre is None else centre)
    return np.mean((offset / (values.std(axis=0) + 1e-9)) ** 2, axis=1)


def _model_of(posterior: Ensemble, draw: int, weight: float, gradient: bool) -> Representative:
    columns = posterior.thickness_km, posterior.vp_km_s, posterior.vs_km_s, posterior.density_g_cm3
    layers = np.array([column.reshape(-1, column.shape[-1])[draw] for column in columns]).T
    moho_km, transition_km = float(posterior.moho_km.flat[draw]), float(posterior.transition_km.flat[draw])
    if gradient and posterior.graded:
        width_km = min(transition_km, 2 * layers[-2, 0])
        shares = (np.arange(_GRADIENT_STEPS)[:, None] + 0.5) / _GRADIENT_STEPS
        steps = layers[-2] + shares * (layers[-1] - layers[-2])
        steps[:, 0] = width_km / _GRADIENT_STEPS
        layers[-2, 0] -= width_km / 2
        layers = np.vstack([layers[:-1], steps, layers[-1]])
    kept = np.append(layers[:-1, 0] >= _THINNEST_KM, True)
    return Representative(LayeredModel(*layers[kept].round(4).T), moho_km, transition_km, weight)


def write_models(result: StationResult, path: Path, kind: str, gradient: bool = False) -> dict[Path, Representative]:
    """The heaviest mode goes to `path`, and each other beside it, as NAME.mode2 with the same suffix."""
    written = {}
    for number, found in enumerate(representative_models(result, gradient), 1):
        target = path if number == 1 else path.with_name(f"{path.stem}.mode{number}{path.suffix}")
        station = " ".join(f"{'SYNTHETIC ' * result.station.synthetic}{result.station.id}".split())
        title = (
            f"{station}, grade {result.grade.letter}: mode {number} ({found.weight:.0%}), Moho {found.moho_km:.1f} km"
        )
        writer = _tvel if kind == "taup" and path.suffix.lower() == ".tvel" else WRITERS[kind]
        target.parent.mkdir(parents=True, exist_ok=True)
        target.write_text(writer(found, title), encoding="utf-8", newline="")
        written[target] = found
    return written


def _rows(model: LayeredModel) -> Floats:
    return np.column_stack([model.thickness_km, model.vp_km_s, model.vs_km_s, model.density_g_cm3])


def _csv(found: Representative, title: str) -> str:
    return csv_text(("thickness_km", "vp_km_s", "vs_km_s", "density_g_cm3"), _rows(found.model).tolist(), [title])


def _model96(found: Representative, title: str) -> str:
    """A Q of 0 is how CPS writes no attenuation."""
    heading = ["MODEL.01", title[:80], "ISOTROPIC", "KGS", "FLAT EARTH", "1-D", "CONSTANT VELOCITY"]
    heading += [
        *(f"LINE{n:02}" for n in range(8, 12)),
        "H(KM) VP(KM/S) VS(KM/S) RHO(GM/CC) QP QS ETAP ETAS FREFP FREFS",
    ]
    return "\n".join([*heading, *(f"{_line(row)}  0.0 0.0 0.0 0.0 1.0 1.0" for row in _rows(found.model))]) + "\n"


def _whole_earth(found: Representative) -> Floats:
    """Rows of depth, Vp, Vs and density: the model, then a ramp to ak135, which TauP needs down to the centre."""
    layers = _rows(found.model)
    depths_km = np.repeat(np.append(0, np.cumsum(layers[:-1, 0])), 2)[1:]
    ours = np.column_stack([depths_km, np.repeat(layers[:, 1:], 2, axis=0)[:-1]])
    ak135 = np.loadtxt(str(distribution("obspy").locate_file("obspy/taup/data/ak135.tvel")), skiprows=2)
    return np.vstack([ours, ak135[ak135[:, 0] > depths_km[-1] + _AK135_BELOW_MOHO_KM]])


def _tvel(found: Representative, title: str) -> str:
    return "\n".join([f"{title} - P", f"{title} - S", *map(_line, _whole_earth(found))]) + "\n"


def _named_discontinuities(found: Representative, title: str) -> str:
    return "\n".join([f"# {title}", *_labelled(_whole_earth(found), found.moho_km)]) + "\n"


def _labelled(rows: Floats, moho_km: float) -> Iterator[str]:
    steps_km = rows[1:, 0][np.diff(rows[:, 0]) == 0]
    marks = {"mantle": moho_km, "outer-core": _OUTER_CORE_KM, "inner-core": _INNER_CORE_KM}
    labels = {steps_km[np.abs(steps_km - depth_km).argmin()]: name for name, depth_km in marks.items()}
    for row in rows:
        yield _line(row)
        if row[0] in labels:
            yield labels.pop(row[0])


def _line(row: Floats) -> str:
    return " ".join(f"{value:10.4f}" for value in row)


WRITERS: dict[str, Callable[[Representative, str], str]] = {
    "csv": _csv,
    "model96": _model96,
    "taup": _named_discontinuities,
}
