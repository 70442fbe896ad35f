"""One page for one station result."""

from os import PathLike
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import SubFigure

from processing.correlation.harmonics import Sectors
from processing.figures.drawing import draw_estimates, draw_panels
from processing.figures.gathers import gather_panels
from processing.figures.inversion import draw_inversion
from processing.figures.page import STYLE, draw_events, new_page
from processing.figures.panels import Drawable, Panel
from processing.methods.registry import method_named
from processing.results.result import StationResult

_INVERSION_INCHES, _ROW_INCHES = 10.0, 2.5


def save_station_figure(result: StationResult, path: str | PathLike[str]) -> None:
    """Draw a station's result on one page.

    Parameters
    ----------
    result
        Of any method.
    path
        Its suffix chooses the format: .png, .pdf or .svg. Missing folders are made.
    """
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    panels = method_panels(result)
    with mpl.rc_context(STYLE):
        if not result.inversion:
            figure, body = new_page(result)
            _draw_imaging(body, result, panels)
        elif not panels:
            figure, body = new_page(result)
            draw_inversion(body, result, result.inversion)
        else:
            more_inches = _ROW_INCHES * -(-sum(1 + panel.wide for panel in panels) // 2)
            figure, body = new_page(result, more_inches)
            upper, lower = body.subfigures(2, height_ratios=[_INVERSION_INCHES, more_inches], squeeze=False).flat
            draw_inversion(upper, result, result.inversion)
            draw_panels(lower, panels)
        figure.savefig(path, dpi=130)


def method_panels(result: StationResult) -> list[Panel]:
    describe = method_named(result.method).panels
    own = list(describe(Drawable.of(result))) if describe and result.imaging else []
    return own + gather_panels(Sectors.of(result.gathers))


def _draw_imaging(body: SubFigure, result: StationResult, panels: list[Panel]) -> None:
    method, imaging = method_named(result.method), result.imaging
    compared = imaging is not None and len(imaging.estimates) > 1
    places = draw_panels(body, panels, spare=compared + bool(result.arrivals))
    if imaging and compared:
        unstable = imaging.facts.get("unstable_estimators", ())
        draw_estimates(body.add_subplot(places[0]), imaging.estimates, method.estimators, result.moho_km, unstable)
    if result.arrivals:
        draw_events(body, places[-1], result)
