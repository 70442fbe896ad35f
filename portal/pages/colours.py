"""Crameri's perceptually uniform colour maps, and which layer gets which."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.figures.panels import Colours, colour_table, css_table

# Thin and slow are red, as seismologists expect. Uncertain and far are dark. "_r" reverses a map.
_COLOUR_MAPS = {
    "moho": "roma",
    "moho_below_sea_level": "roma",
    "difference": "vik",
    "coverage": "navia_r",
    "vp": "roma",
    "vs": "roma",
    "vp_vs": "lipari_r",
}
_OTHER_LAYERS = "lajolla_r"
# These scales run from zero to at least this, so that a misfit of 1.2, which is good, is not painted black.
_FROM_ZERO = {"coverage": 0.0, "distance": 0.0, "misfit": 2.0}


@dataclass(frozen=True)
class Scale:
    """Values from `low` to `high` run through the layer's colours, and those beyond take the end colours."""

    layer: str
    low: float
    high: float

    @classmethod
    def spanning(cls, layer: str, values: Floats, narrowest: float = 0.0) -> "Scale":
        """Round limits about all but the most extreme values. A difference is centred on zero."""
        known = values[np.isfinite(values)]
        low, high = map(float, np.percentile(known, [0.5, 99.5])) if known.size else (0.0, 0.0)
        if low == high and known.size:
            low, high = float(known.min()), float(known.max())
        if layer == "difference":
            low, high = -max(-low, high), max(-low, high)
        elif layer in _FROM_ZERO:
            low, high = 0.0, max(high, _FROM_ZERO[layer])
        if (lacking := narrowest - (high - low)) > 0:
            low, high = low - lacking / 2, high + lacking / 2
        if high - low < 1e-3:
            low, high = low - 0.5 * (layer not in _FROM_ZERO), high + 0.5
        step = 10 ** np.floor(np.log10((high - low) / 5))
        return cls(layer, round(float(np.floor(low / step) * step), 6), round(float(np.ceil(high / step) * step), 6))

    @property
    def colours(self) -> Colours:
        return Colours(_COLOUR_MAPS.get(self.layer, _OTHER_LAYERS), self.low, self.high)


def palette(layer: str, count: int) -> np.ndarray:
    """(count, 3) bytes."""
    return colour_table(_COLOUR_MAPS.get(layer, _OTHER_LAYERS), count)


def css_colours(layer: str) -> list[str]:
    return css_table(_COLOUR_MAPS.get(layer, _OTHER_LAYERS))
