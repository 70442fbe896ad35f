"""One panel of a result's figure by itself, at the size and limits that a journal wants."""

import textwrap
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.errors import InputError
from processing.figures.drawing import draw_estimates, draw_panel
from processing.figures.inversion import inversion_panels
from processing.figures.page import ALERT, STYLE, draw_events
from processing.methods.figure import method_panels
from processing.methods.registry import method_named
from processing.results.result import StationResult

_SUFFIXES = ".pdf", ".svg", ".eps", ".png"
_CM_PER_INCH = 2.54
# Text stays text, so that a journal or a drawing program can set it.
_EDITABLE: dict[Any, Any] = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none"}
_LETTERS_PER_CM = 4.4


def panel_names(result: StationResult) -> list[str]:
    """The panels that `save_panel` can draw of a result."""
    return [*_painters(result), *["events"] * bool(result.arrivals)]


def save_panel(
    result: StationResult,
    name: str,
    path: str | PathLike[str],
    size_cm: tuple[float, float] = (8.5, 8.5),
    x_limits: tuple[float, float] | None = None,
    y_limits: tuple[float, float] | None = None,
) -> None:
    """Draw one panel as a figure of its own.

    Parameters
    ----------
    result
        Of any method.
    name
        Such as "vp", "moho" or "fit-zz". A name that the result lacks raises an error that lists those it has.
    path
        Ends in .pdf, .svg, .eps or .png. Lines and text are vectors, and only shaded images are not.
    size_cm
        Width and height. The default is one column of most journals.
    x_limits, y_limits
        The axes' ends, in either order: an axis of depth still runs downwards.
    """
    if name not in (names := panel_names(result)):
        raise InputError(f"{result.station.id} has no panel {name!r}. Choose from {', '.join(names)}.")
    check_suffix(path)
    if not all(3 <= side <= 100 for side in size_cm):
        raise InputError(f"A figure of {size_cm[0]:g} × {size_cm[1]:g} cm can't be drawn. Give sides of 3 to 100 cm.")
    if name == "events" and (x_limits or y_limits):
        raise InputError("The panel of events is a polar map, which takes no limits. Leave them out.")
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context(STYLE | _EDITABLE):
        figure = Figure((size_cm[0] / _CM_PER_INCH, size_cm[1] / _CM_PER_INCH), layout="constrained")
        if name == "events":
            whole = figure.add_subfigure(figure.add_gridspec()[0])
            draw_events(whole, whole.add_gridspec()[0], result)
        else:
            _painters(result)[name](axes := figure.add_subplot())
            axes.set_title(textwrap.fill(axes.get_title("left"), round(_LETTERS_PER_CM * size_cm[0])))
            if x_limits:
                axes.set_xlim(*sorted(x_limits, reverse=bool(axes.xaxis_inverted())))
            if y_limits:
                axes.set_ylim(*sorted(y_limits, reverse=bool(axes.yaxis_inverted())))
        if result.station.synthetic:
            figure.suptitle("SYNTHETIC", x=1, ha="right", size=7, color=ALERT)
        figure.savefig(path, dpi=300)


def check_suffix(path: str | PathLike[str]) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise InputError(f"{path}: end the name in {', '.join(_SUFFIXES)}, which sets the format.")


def _painters(result: StationResult) -> dict[str, Callable[[Axes], None]]:
    painters = inversion_panels(result, result.inversion) if result.inversion else {}
    for number, panel in enumerate(method_panels(result), 1):
        # A paper has captions of its own.
        painters[panel.name or f"panel-{number}"] = partial(draw_panel, panel=replace(panel, caption=""))
    if (imaging := result.imaging) and len(imaging.estimates) > 1:
        labels, unstable = method_named(result.method).estimators, imaging.facts.get("unstable_estimators", ())
        painters["estimates"] = lambda axes: draw_estimates(axes, imaging.estimates, labels, result.moho_km, unstable)
    return painters
