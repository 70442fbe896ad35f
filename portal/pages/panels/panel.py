"""A plot described in data."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from portal.ingest.digest import plain
from portal.pages.colours import Scale, css_colours

_MAX_CELLS = 120  # along each axis of an image


def _numbers(values: ArrayLike) -> list:
    return plain(np.asarray(values, float).round(5))


@dataclass
class Panel:
    """A range that is left out spans the marks. `y_range` runs from the bottom up, and styles are in plots.css."""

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
    marks: list[dict[str, Any]] = field(default_factory=list)
    keys: dict[str, str] = field(default_factory=dict)

    def as_map(self, longitudes_deg: ArrayLike, latitudes_deg: ArrayLike) -> Self:
        """Span these places, with a km as long across as up."""
        east, north = np.asarray(longitudes_deg), np.asarray(latitudes_deg)
        self.x_range, self.y_range = (east.min(), east.max()), (north.min(), north.max())
        self.aspect = float(np.clip(np.ptp(north) / np.ptp(east) / np.cos(np.radians(north.mean())), 0.3, 2))
        return self

    def line(self, x: ArrayLike, y: ArrayLike, style: str = "data", key: str = "") -> None:
        self._add("line", style, key, x=_numbers(x), y=_numbers(y))

    def band(self, x: ArrayLike, low: ArrayLike, high: ArrayLike, style: str = "data", key: str = "") -> None:
        self._add("band", style, key, x=_numbers(x), y=_numbers(low), other=_numbers(high))

    def stack(self, x: ArrayLike, band: np.ndarray, style: str = "data", key: str = "") -> None:
        """A stack inside its 90 % band, from the rows p05, stack and p95."""
        self.band(x, band[0], band[2], style)
        self.line(x, band[1], style, key)

    def upright(self, x: float, style: str = "model", key: str = "") -> None:
        self._add("upright", style, key, at=plain(float(x)))

    def dots(self, x: ArrayLike, y: ArrayLike, style: str = "", key: str = "", labels: Sequence[str] = ()) -> None:
        self._add("dots", style, "", x=_numbers(x), y=_numbers(y), labels=list(labels))
        self.keys |= {f"dot {style}": key} if key else {}

    def image(self, x: np.ndarray, y: np.ndarray, values: np.ndarray, scale: Scale, unit: str = "") -> None:
        """`values` is (y, x), on rising axes."""
        across, up = (slice(None, None, -(-len(axis) // _MAX_CELLS)) for axis in (x, y))
        colours = {"colours": css_colours(scale.layer), "low": scale.low, "high": scale.high}
        cells = plain(values[up, across].astype(float).round(2))
        self._add("image", "cells", "", x=_numbers(x[across]), y=_numbers(y[up]), cells=cells, scale=colours, unit=unit)

    def spec(self) -> dict[str, Any]:
        ranges = {name: _numbers(ends) for name in ("x_range", "y_range") if (ends := getattr(self, name)) is not None}
        return vars(self) | ranges | {"keys": list(self.keys.items())}

    def _add(self, kind: str, style: str, key: str, **values: Any) -> None:
        self.marks.append({"kind": kind, "style": style, **values})
        self.keys |= {style: key} if key else {}
