"""The sheet that every method's figure is drawn on: its look, its heading, and the map of earthquakes."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import SubplotSpec

from processing.results.result import GRADE_MEANINGS, StationResult

INK, MUTED, MODEL, ALERT, BLUE = "#1d2733", "#8b95a1", "#c8501e", "#a3182b", "#2a6fa8"
STYLE: dict[Any, Any] = {
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "legend.frameon": False,
    "legend.fontsize": 8,
    "text.parse_math": False,  # station codes and notes are users' text
}
_PAGE_INCHES = (8.27, 11.69)
_LINE_INCHES = 0.165
_MAX_LINES = 8


def new_page(result: StationResult, more_inches: float = 0.0) -> tuple[Figure, SubFigure]:
    """An A4 page, lengthened by `more_inches`, with the verdict at its top; and the space left for panels."""
    station, moho, grade = result.station, result.moho_km, result.grade
    lines = textwrap.wrap(" ".join([*grade.warnings, *grade.reasons]), 125, max_lines=_MAX_LINES)
    heading_inches = 0.85 + _LINE_INCHES * len(lines)
    height_inches = _PAGE_INCHES[1] + more_inches
    figure = Figure((_PAGE_INCHES[0], height_inches), layout="constrained")
    rows = figure.add_gridspec(2, height_ratios=[heading_inches, height_inches - heading_inches])
    heading, body = (figure.add_subfigure(rows[n]) for n in range(2))

    def write(down_inches: float, text: str, **style: Any) -> None:
        heading.text(0.03, 1 - down_inches / heading_inches, text, va="top", **style)

    name = station.id + (" (SYNTHETIC)" if station.synthetic else "")
    title = f"{name}: Moho at {moho.median:.1f} ± {moho.sd:.1f} km"
    write(0.15, title, size=15, weight="bold", color=INK if grade.letter in "AB" else MUTED)
    facts = (
        f"Grade {grade.letter}, {GRADE_MEANINGS[grade.letter]}  ·  90 % within {moho.p05:.1f}-{moho.p95:.1f} km  ·  "
        f"{station.latitude_deg:.2f}°, {station.longitude_deg:.2f}°  ·  recipe {result.recipe_name}"
    )
    write(0.47, facts, size=10, color=INK if grade.letter in "AB" else ALERT)
    write(0.73, "\n".join(lines), color=INK, linespacing=1.35)
    return figure, body


def draw_events(body: SubFigure, place: SubplotSpec, result: StationResult) -> None:
    """Distance and back-azimuth from the station, which is at the centre."""
    axes: Any = body.add_subplot(place, projection="polar")
    azimuth = np.radians([arrival.back_azimuth_deg for arrival in result.arrivals])
    distance = [arrival.distance_deg for arrival in result.arrivals]
    axes.scatter(azimuth, distance, s=14, color=MODEL, alpha=0.65, linewidths=0, zorder=3)
    axes.plot(0, 0, "^", color=INK)
    axes.set(theta_direction=-1, theta_offset=np.pi / 2, rlim=(0, max([95, *distance]) + 3))
    axes.set_thetagrids([0, 90, 180, 270], list("NESW"))
    axes.set_rgrids([30, 60, 90], ["30°", "60°", "90°"], angle=_emptiest_direction_deg(azimuth), color=MUTED)
    axes.tick_params(pad=-2)
    axes.grid(color="#dde1e6", linewidth=0.6)
    axes.set_title(f"Earthquakes: {result.events_used} used, {len(result.rejections)} rejected")


def _emptiest_direction_deg(azimuth: Sequence[float] | np.ndarray) -> float:
    candidates = np.radians([45, 135, 225, 315])
    crowding = np.exp(8 * np.cos(candidates[:, None] - np.asarray(azimuth))).sum(axis=1)
    return float(np.degrees(candidates[crowding.argmin()]))
