"""Panels drawn by matplotlib, in the colours that pages give them."""

import textwrap
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import SubFigure
from matplotlib.gridspec import SubplotSpec
from matplotlib.lines import Line2D

from processing.figures.page import ALERT, BLUE, INK, MODEL, MUTED
from processing.figures.panels import Panel, colour_table
from processing.summary import Summary

_LINES: dict[str, dict[str, Any]] = {
    "data": {"color": INK, "linewidth": 0.75},
    "model": {"color": MODEL, "linewidth": 0.9},
    "posterior": {"color": BLUE, "linewidth": 0.8},
    "prior": {"color": MUTED, "linewidth": 0.9, "linestyle": "--"},
    "bound": {"color": INK, "linewidth": 0.6, "linestyle": ":"},
}
_DOTS: dict[str, dict[str, Any]] = {
    "": {"color": BLUE, "markersize": 5, "markeredgecolor": "white", "markeredgewidth": 0.5},
    "site": {"color": MODEL, "markersize": 5},
    "rejected": {"color": MUTED, "markersize": 3, "markerfacecolor": "none"},
}


def draw_panels(body: SubFigure, panels: Sequence[Panel], spare: int = 0) -> list[SubplotSpec]:
    """Two to a row, or one if it is wide. Returns `spare` further places after the last."""
    rows: list[list[Panel | None]] = []
    for panel in (*panels, *[None] * spare):
        last = rows[-1] if rows else []
        if len(last) == 1 and not any(each and each.wide for each in (panel, *last)):
            last.append(panel)
        else:
            rows.append([panel])
    heights = [max(each.height if each else 260 for each in row) for row in rows]
    grid, places, keyed = body.add_gridspec(len(rows), 2, height_ratios=heights), [], None
    for n, row in enumerate(rows):
        for column, each in enumerate(row):
            if each is None:
                places.append(grid[n, column])
                continue
            # A run of like panels needs its key once.
            draw_panel(body.add_subplot(grid[n, :] if each.wide else grid[n, column]), each, each.keys != keyed)
            keyed = each.keys
    return places


def draw_panel(axes: Axes, panel: Panel, keyed: bool = True) -> None:
    for mark in panel.marks:
        _draw_mark(axes, mark)
    if any(mark["kind"] in ("line", "band") for mark in panel.marks) and not panel.keys.keys() & {"dot "}:
        axes.margins(x=0)
    caption = textwrap.fill(panel.caption, 120 if panel.wide else 60)
    axes.set(title=panel.title, xlabel=f"{panel.x_label}\n{caption}".rstrip(), ylabel=panel.y_label)
    axes.set(**{name: ends for name, ends in (("xlim", panel.x_range), ("ylim", panel.y_range)) if ends is not None})
    axes.ticklabel_format(useOffset=False)
    if panel.unticked:
        axes.set_yticks([])
    if panel.aspect:
        axes.set_box_aspect(panel.aspect)
        axes.locator_params(axis="x", nbins=5)
    if keyed and panel.keys:
        handles = [Line2D([], [], **_look(style)) for style in panel.keys]
        frame: dict[str, Any] = {"frameon": True, "edgecolor": "none", "borderaxespad": 0.1, "labelspacing": 0.2}
        axes.legend(handles, list(panel.keys.values()), fontsize=7, **frame)


def _look(style: str) -> dict[str, Any]:
    if style.startswith("dot "):
        return {"marker": "o", "linestyle": "", **_DOTS[style.removeprefix("dot ")]}
    return _LINES[style]


def _draw_mark(axes: Axes, mark: Mapping[str, Any]) -> None:
    match mark["kind"]:
        case "line":
            axes.plot(mark["x"], mark["y"], **_look(mark["style"]))
        case "band":
            colour = _look(mark["style"])["color"]
            axes.fill_between(mark["x"], mark["y"], mark["other"], color=colour, alpha=0.2, linewidth=0)
        case "upright":
            axes.axvline(float(mark["at"]), **_look(mark["style"]))
        case "dots":
            axes.plot(mark["x"], mark["y"], **_look(f"dot {mark['style']}"))
            ground = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            for text, *place in zip(mark["labels"], mark["x"], mark["y"], strict=False):
                # Over an image the axes end at its edge, so a label there leans inwards.
                across = np.interp(place[0], axes.get_xlim(), (0, 2)) if axes.collections else 1
                side = ("left", "center", "right")[round(across)]
                axes.annotate(text, tuple(place), (0, 6), textcoords="offset points", ha=side, size=7.5, bbox=ground)
        case "image":
            scale = mark["scale"]
            colours = {
                "cmap": ListedColormap(colour_table(scale.name, 255) / 255),
                "vmin": scale.low,
                "vmax": scale.high,
            }
            mesh = axes.pcolormesh(mark["x"], mark["y"], mark["cells"], rasterized=True, **colours)
            axes.figure.colorbar(mesh, cax=axes.inset_axes((1.02, 0, 0.03, 1)), label=mark["unit"])


def draw_estimates(
    axes: Axes,
    estimates: Mapping[str, Summary],
    labels: Mapping[str, str],
    reported: Summary,
    unstable: Collection[str] = (),
) -> None:
    """Each estimator's median in its 90 % interval, with the one that is `reported` picked out."""
    for row, (name, found) in enumerate(estimates.items()):
        colour = ALERT if name in unstable else MODEL if found == reported else INK
        dashes = ":" if name in unstable else "-"
        axes.plot([found.p05, found.p95], [row, row], color=colour, linewidth=1.2, linestyle=dashes)
        axes.plot(found.median, row, "o", color=colour, markersize=4)
        axes.annotate(labels.get(name, name), (0.01, row), xycoords=("axes fraction", "data"), va="center", size=7.5)
    stable = [reported, *(found for name, found in estimates.items() if name not in unstable)]
    low_km, high_km = min(each.p05 for each in stable) - 2, max(each.p95 for each in stable) + 2
    axes.set(xlim=(low_km - 0.8 * (high_km - low_km), high_km), ylim=(len(estimates) - 0.4, -0.6), yticks=[])
    axes.set_xticks([tick for tick in axes.get_xticks() if low_km - 2 <= tick <= high_km])
    axes.set(title="Estimates (90 %)", xlabel="Moho (km)")
    axes.grid(axis="x", color=MUTED, alpha=0.25, linewidth=0.5)
