"""Many stations' depth traces side by side, along a great circle."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.errors import InputError
from processing.figures.page import BLUE, INK, MODEL, MUTED, STYLE
from processing.figures.panels import peak_of
from processing.results.result import StationResult
from processing.sphere import RADIUS_KM, great_circle, place_of, unit_vectors

LineEnds = tuple[float, float, float, float]

_REACH_KM = 150.0
# The arrays against depth that a profile shows: each one's title, and the depth in km down to which it is drawn.
_TRACES = {
    "pp_by_depth": ("PP", 150),
    "ss_by_depth": ("SS", 75),
    "ps_by_depth": ("Ps", 150),
    "sp_by_depth": ("Sp", 150),
    "ps_rf_by_depth": ("Ps receiver function", 150),
    "sp_rf_by_depth": ("Sp receiver function", 150),
    "migrated": ("Migrated: SsPmp rises through zero at the Moho", 90),
    "migrated_envelope": ("Envelope", 90),
}
_DIRECT_KM = 14.0  # above this, the direct wave is clipped
_NAMED_STATIONS = 60


@dataclass(frozen=True)
class _Column:
    result: StationResult
    distance_km: float


def save_profile_figure(
    results: Iterable[StationResult], path: str | PathLike[str], line: LineEnds | None = None
) -> None:
    """Results of daylight imaging, or of deep sounding, in order along a line.

    `line` is longitude and latitude of one end and then of the other, and takes the stations within 150 km of it.
    Without one, all stations are projected on the line that fits them best.
    """
    columns, start, end = _along(list(results), line)
    kinds = {(each.result.method, each.result.station.synthetic) for each in columns}
    _, synthetic = next(iter(kinds))
    held = {name for each in columns if each.result.imaging for name in each.result.imaging.arrays}
    panels = {name: look for name, look in _TRACES.items() if name in held}
    if len(kinds) > 1 or not panels:
        raise InputError("A profile takes daylight or vdss results: one method, and all real or all synthetic.")
    with mpl.rc_context(STYLE):
        figure = Figure((11.69, 1.5 + 2.5 * len(panels)), layout="constrained")
        rows = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, (name, (title, deepest_km)) in zip(rows, panels.items(), strict=True):
            _draw_panel(axes, columns, name)
            axes.set(title=title, ylabel="Depth (km)", ylim=(deepest_km, 0))
        shown = range(0, len(columns), 1 + len(columns) // _NAMED_STATIONS)
        labels = [f"{columns[n].result.station.id}  {columns[n].distance_km:.0f} km" for n in shown]
        rows[-1].set_xticks(shown, labels, rotation=90)
        rows[-1].set_xlim(-1, len(columns))
        figure.suptitle(
            f"{'SYNTHETIC profile' if synthetic else 'Profile'} from {start} to {end}. Stations are in order, evenly "
            "spaced, and each is scaled to its own peak.\nDots and bars are each station's Moho and its 90 % interval; "
            "open dots are graded C or D.",
            x=0.01,
            ha="left",
        )
        figure.savefig(path, dpi=130)


def _draw_panel(axes: Axes, columns: Sequence[_Column], name: str) -> None:
    for place, result in enumerate(each.result for each in columns):
        if result.imaging and name in result.imaging.arrays:
            depth_km, stack = result.imaging.arrays["depth_km"].values, result.imaging.arrays[name].values[1]
            wiggle = place + min(0.55, 0.1 + 0.03 * len(columns)) * np.clip(
                stack / peak_of(stack[depth_km > _DIRECT_KM]), -1.3, 1.3
            )
            axes.fill_betweenx(depth_km, place, np.maximum(wiggle, place), color=BLUE, alpha=0.55, linewidth=0)
            axes.fill_betweenx(depth_km, place, np.minimum(wiggle, place), color=MUTED, alpha=0.3, linewidth=0)
            axes.plot(wiggle, depth_km, color=INK, linewidth=0.35)
        moho, face = result.moho_km, MODEL if result.grade.letter in "AB" else "white"
        axes.plot([place, place], [moho.p05, moho.p95], color=MODEL, linewidth=1)
        axes.plot(place, moho.median, "o", color=MODEL, markerfacecolor=face, markersize=4)


def _along(results: Sequence[StationResult], line: LineEnds | None) -> tuple[list[_Column], str, str]:
    """The stations in order, and the names of the line's ends."""
    if not results:
        raise InputError("A profile needs at least one result.")
    places = unit_vectors(*np.array([(each.station.longitude_deg, each.station.latitude_deg) for each in results]).T)
    start, end = _given_ends(line) if line else _fitted_ends(places)
    pole = np.cross(start, end)
    pole /= np.linalg.norm(pole) or 1.0
    ahead = np.cross(pole, start)
    distance_km = RADIUS_KM * np.arctan2(places @ ahead, places @ start)
    length_km = RADIUS_KM * np.arctan2(end @ ahead, end @ start)
    near = (RADIUS_KM * np.abs(places @ pole) <= _REACH_KM) & (
        np.abs(distance_km - length_km / 2) <= length_km / 2 + _REACH_KM
    )
    columns = [_Column(results[n], round(distance_km[n])) for n in np.argsort(distance_km) if near[n] or not line]
    if not columns:
        raise InputError(f"No station lies within {_REACH_KM:g} km of the line. Give longitude before latitude.")
    return columns, _name(start), _name(end)


def _given_ends(line: LineEnds) -> Floats:
    _, longitude_deg, latitude_deg = great_circle(line[:2], line[2:], 2)
    return unit_vectors(longitude_deg, latitude_deg)


def _fitted_ends(places: Floats) -> Floats:
    """The outermost stations' feet on the great circle that fits best, the western one first."""
    centre, ahead, _ = np.linalg.eigh(places.T @ places)[1].T[::-1]
    centre = centre * np.copysign(1, centre @ places.sum(axis=0))
    ahead = ahead * np.copysign(1, np.cross(centre, ahead)[2])
    angle = np.arctan2(places @ ahead, places @ centre)
    return np.array([centre * np.cos(each) + ahead * np.sin(each) for each in (angle.min(), angle.max())])


def _name(place: Floats) -> str:
    longitude_deg, latitude_deg = place_of(place)
    return (
        f"{abs(latitude_deg):.1f}°{'NS'[int(latitude_deg < 0)]} {abs(longitude_deg):.1f}°{'EW'[int(longitude_deg < 0)]}"
    )
