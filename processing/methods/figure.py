"""One page for one station result."""

from collections.abc import Callable
from os import PathLike
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import SubFigure

from processing.figures.inversion import draw_inversion
from processing.figures.page import STYLE, new_page
from processing.methods.daylight.figure import draw_daylight
from processing.methods.noise.figure import draw_noise
from processing.methods.vdss.figure import draw_vdss
from processing.results.result import Imaging, StationResult

_IMAGING_PANELS: dict[str, Callable[[SubFigure, StationResult, Imaging], None]] = {
    "daylight": draw_daylight,
    "vdss": draw_vdss,
    "noise": draw_noise,
}


def save_station_figure(result: StationResult, path: str | PathLike[str]) -> None:
    """The suffix chooses the format, such as .png or .pdf."""
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with mpl.rc_context(STYLE):
        figure, body = new_page(result)
        if result.inversion:
            draw_inversion(body, result, result.inversion)
        elif result.imaging:
            _IMAGING_PANELS[result.method](body, result, result.imaging)
        figure.savefig(path, dpi=130)
