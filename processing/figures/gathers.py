"""The panels of a station's receiver functions by back-azimuth, for its figure and its page."""

from typing import Any

import numpy as np

from processing.correlation.harmonics import SECTOR_DEG, SECTOR_TIME_S, TERMS, Sectors
from processing.figures.panels import Colours, Panel, peak_of

_TIME = "Time after P (s)"
_NAMES = ("Radial", "Transverse")
_UNRESOLVED = {
    0: "The earthquakes come from too few directions to show dip or anisotropy.",
    1: "The earthquakes come from too few directions for the second harmonic, which shows anisotropy.",
}


def gather_panels(sectors: Sectors | None) -> list[Panel]:
    """R and T as images, and their harmonics. Both components share each scale, so that T is seen at its true size."""
    if sectors is None:
        return []
    centres_deg = np.arange(SECTOR_DEG / 2, 360, SECTOR_DEG)
    cells = np.full((len(centres_deg), 2, len(SECTOR_TIME_S)), np.nan)
    cells[(sectors.back_azimuth_deg % 360 // SECTOR_DEG).astype(int)] = 100 * sectors.traces
    reach = max(float(np.ceil(100 * np.percentile(np.abs(sectors.traces[:, 0]), 97))), 1.0)
    terms, errors = sectors.harmonics()
    step = 0.8 * peak_of(terms[0, 0])
    images, curves = [], []
    for row, name in enumerate(_NAMES):
        spans: dict[str, Any] = {"x_range": (SECTOR_TIME_S[0], SECTOR_TIME_S[-1]), "height": 260}
        images.append(Panel(f"{name}, by back-azimuth", _TIME, "Back-azimuth θ (°)", y_range=(0, 360), **spans))
        images[-1].image(SECTOR_TIME_S, centres_deg, cells[:, row], Colours("vik", -reach, reach), "% of P on Z")
        panel = Panel(f"{name} harmonics", _TIME, "", y_range=(0.3 - len(terms), 1.6), unticked=True, **spans)
        for n, (term, error) in enumerate(zip(terms[:, row] / step, errors[:, row] / step, strict=True)):
            panel.line(SECTOR_TIME_S[[0, -1]], [-n, -n], "bound")
            panel.stack(SECTOR_TIME_S, term - n + 1.645 * error * np.array([[-1], [0], [1]]), "data")
        panel.dots(
            [SECTOR_TIME_S[-1] - 0.9] * len(terms), -np.arange(len(terms)), "rejected", labels=TERMS[: len(terms)]
        )
        curves.append(panel)
    images[0].caption = f"{int(sectors.counts.sum())} earthquakes in {len(sectors.counts)} sectors of {SECTOR_DEG}°."
    images[1].caption = "Flat, isotropic layers would leave only noise."
    curves[0].caption = f"With 90 % bands. Rows are {100 * step:.0f} % of P on Z apart."
    curves[1].caption = _UNRESOLVED.get(sectors.order, "Dip shows in θ, and anisotropy with a level axis in 2θ.")
    return [*images, *curves]
