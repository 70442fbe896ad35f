"""A plot described in data. `drawing.py` draws it with matplotlib, and static/js/plots/panel.js on a page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import distribution
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.results.result import StationResult
from processing.summary import Summary

_MAX_CELLS = 120  # along each axis of an image on a page


@dataclass(frozen=True, eq=False)
class Drawable:
    """The parts of a result that its method's panels may use. The portal's database holds them all."""

    longitude_deg: float
    latitude_deg: float
    moho_km: Summary
    arrays: Mapping[str, np.ndarray]
    facts: Mapping[str, Any]

    @classmethod
    def of(cls, result: StationResult) -> Self:
        imaging, station = result.imaging, result.station
        arrays = {name: array.values for name, array in imaging.arrays.items()} if imaging else {}
        return cls(
            station.longitude_deg, station.latitude_deg, result.moho_km, arrays, imaging.facts if imaging else {}
        )


@dataclass(frozen=True)
class Colours:
    """One of Crameri's colour maps, which "_r" reverses, and the values at its ends."""

    name: str
    low: float
    high: float


@cache
def colour_table(name: str, count: int) -> np.ndarray:
    """(count, 3) bytes. The tables are read directly, since importing cmcrameri starts matplotlib."""
    table = np.loadtxt(str(distribution("cmcrameri").locate_file(f"cmcrameri/cmaps/{name.removesuffix('_r')}.txt")))
    rows = np.linspace(0, len(table) - 1, count).round().astype(int)
    return (255 * table[rows[::-1] if name.endswith("_r") else rows]).round().astype(np.uint8)


def css_table(name: str) -> list[str]:
    return [f"#{colour.tobytes().hex()}" for colour in colour_table(name, 18)]


def peak_of(values: Floats) -> float:
    return float(np.abs(np.nan_to_num(values)).max(initial=0)) or 1.0


@dataclass
class Panel:
    """A range that is left out spans the marks, and `y_range` runs from the bottom up. `height` is in pixels.

    Lines and bands have the styles data, model, posterior, prior and bound; dots have "", site and rejected.
    """

    title: str
    x_label: str
    y_label: str
    x_range: Sequence[float] | None = None
    y_range: Sequence[float] | None = None
    height: int = 210
    caption: str = ""
    wide: bool = False
    unticked: bool = False
    aspect: float | None = None  # height over width
    name: str = ""  # by which a user asks for it alone
    marks: list[dict[str, Any]] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)

    def as_map(self, longitudes_deg: ArrayLike, latitudes_deg: ArrayLike) -> Self:
        """Span these places, with a km as long across as up."""
        east, north = np.asarray(longitudes_deg), np.asarray(latitudes_deg)
        self.x_range, self.y_range = (east.min(), east.max()), (north.min(), north.max())
        self.aspect = float(np.clip(np.ptp(north) / np.ptp(east) / np.cos(np.radians(north.mean())), 0.3, 2))
        return self

    def line(self, x: ArrayLike, y: ArrayLike, style: str = "data", key: str = "") -> None:
        self._add("line", style, key, x=_floats(x), y=_floats(y))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: str = "data", key: str = "") -> None:
        self._add("band", style, key, x=_floats(x), y=_floats(low), other=_floats(high))

    def stack(self, x: ArrayLike, band: np.ndarray, style: str = "data", key: str = "") -> None:
        """A stack inside its 90 % band, from the rows p05, stack and p95."""
        self.band(x, band[0], band[2], style)
        self.line(x, band[1], style, key)

    def upright(self, x: float, style: str = "model", key: str = "") -> None:
        self._add("upright", style, key, at=_floats(x))

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "", key: str = "", labels: Sequence[str] = ()) -> None:
        self._add("dots", style, "", x=_floats(x), y=_floats(y), labels=list(labels))
        self.keys |= {f"dot {style}": key} if key else {}

    def image(self, x: ArrayLike, y: ArrayLike, values: ArrayLike, colours: Colours, unit: str = "") -> None:
        """`values` is (y, x), on rising and evenly spaced axes."""
        self._add("image", "cells", "", x=_floats(x), y=_floats(y), cells=_floats(values), scale=colours, unit=unit)

    def spec(self) -> dict[str, Any]:
        """As JSON for a page."""
        ranges = {name: _listed(ends) for name in ("x_range", "y_range") if (ends := getattr(self, name)) is not None}
        return (
            vars(self) | ranges | {"keys": list(self.keys.items()), "marks": [_for_page(each) for each in self.marks]}
        )

    def _add(self, kind: str, style: str, key: str, **values: Any) -> None:
        self.marks.append({"kind": kind, "style": style, **values})
        self.keys |= {style: key} if key else {}


def _floats(values: ArrayLike) -> Floats:
    return np.asarray(values, float)


def _listed(values: ArrayLike, decimals: int = 5) -> Any:
    rounded = _floats(values).round(decimals)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()


def _for_page(mark: dict[str, Any]) -> dict[str, Any]:
    if mark["kind"] == "image":
        across, up = (slice(None, None, -(-len(mark[axis]) // _MAX_CELLS)) for axis in "xy")
        colours = mark["scale"]
        mark = mark | {
            "x": mark["x"][across],
            "y": mark["y"][up],
            "cells": _listed(mark["cells"][up, across], 2),
            "scale": {"colours": css_table(colours.name), "low": colours.low, "high": colours.high},
        }
    return {name: _listed(value) if isinstance(value, np.ndarray) else value for name, value in mark.items()}
