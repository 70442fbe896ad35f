"""One page for one station result."""

from os import PathLike

import matplotlib as mpl

from processing.figures.inversion import draw_inversion
from processing.figures.page import STYLE, new_page
from processing.methods.result import StationResult


def save_station_figure(result: StationResult, path: str | PathLike[str]) -> None:
    """The suffix chooses the format, such as .png or .pdf."""
    with mpl.rc_context(STYLE):
        figure, body = new_page(result)
        draw_inversion(body, result, result.inversion)
        figure.savefig(path, dpi=130)
