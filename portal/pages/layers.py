"""The layers as the map names, colours and explains them, for readers who know no seismology."""

from typing import Any

from portal.pages.colours import css_colours
from processing.mapping.layers import COVERAGE_RADIUS_KM, LAYERS

_TITLES = {"coverage": f"Measurements within {COVERAGE_RADIUS_KM:g} km", "difference": "Reference minus this Moho"}
_MEANINGS = {
    "moho": "The base of the crust",
    "misfit": "How far the echoes at nearby stations lie from those that their layered crusts predict. Near 1 is "
    "within the noise, and more means echoes that flat layers don't explain",
    "coverage": "How many stations and published depths are close by. The fewer, the less sure the map",
    "distance": "How far it is to the nearest station or published depth",
    "vp": "The speed of P waves, which are compressions: about 6 km/s in granite, 7 in gabbro and 8 in the mantle",
    "vs": "The speed of S waves, which are shears",
    "vp_vs": "The ratio of the two wave speeds: low in quartz-rich rock, and high in mafic rock, sediment or melt",
}
_SD_MEANING = "One standard deviation: a new measurement should be this close to the map two times in three"


def layer_guide() -> dict[str, dict[str, Any]]:
    """By layer. Counts and ratios have no units."""
    return {
        name: {
            "title": _TITLES.get(name, info.title),
            "units": "" if info.units in ("1", "count") else info.units,
            "digits": 0 if name in ("coverage", "distance") else 1 if info.units == "km" else 2,
            "meaning": _SD_MEANING if name.endswith("_sd") else _MEANINGS.get(name, info.description),
            "colours": css_colours(name),
        }
        for name, info in LAYERS.items()
    }
