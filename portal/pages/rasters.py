"""One layer of a model, or its difference to another, as a coloured picture in the map's projection."""

import io
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from PIL import Image

from portal.models import ReferenceSet, Release
from portal.pages.colours import Scale, palette
from processing.errors import InputError
from processing.mapping.grid import Grid
from processing.mapping.mercator import warp_to_mercator
from processing.mapping.queries import difference

_WIDTH_PX = 768
_MASKED = 255


@dataclass(frozen=True)
class Raster:
    """`bounds` is ((south, west), (north, east)). `mean` and `rms` are over the unmasked nodes, if there are any."""

    png: bytes
    bounds: tuple[tuple[float, float], tuple[float, float]]
    scale: Scale
    mean: float | None
    rms: float | None
    typical_sd: float | None


def grid_named(name: str, user: Any) -> Grid:
    """The map names a model by its API route: releases/KEY or references/SLUG."""
    kind, _, key = name.partition("/")
    references = ReferenceSet.objects.visible_to(user)
    row = Release.objects.named(key) if kind == "releases" else references.filter(slug=key).first()
    if row is None or row.grid is None:
        raise InputError(f"There is no model {name!r}. Choose another.")
    return row.grid


@lru_cache(maxsize=96)
def raster(grid: Grid, layer: str, depth_km: float | None, other: Grid | None, scale: Scale | None = None) -> Raster:
    values = grid.layer(layer, depth_km) if other is None else difference(grid, other, layer, depth_km)
    sd = _typical_sd(grid, layer, depth_km)
    # A scale spans at least ± the typical uncertainty, or it would paint noise as structure.
    scale = scale or Scale.spanning(layer if other is None else "difference", values, narrowest=2 * (sd or 0))
    warped = warp_to_mercator(grid.lattice, values, _WIDTH_PX)
    known = values[np.isfinite(values)]
    mean, rms = (float(known.mean()), float(np.sqrt((known**2).mean()))) if known.size else (None, None)
    bounds = (warped.south, warped.west), (warped.north, warped.east)
    return Raster(_png(warped.values, scale), bounds, scale, mean, rms, sd)


def _typical_sd(grid: Grid, layer: str, depth_km: float | None) -> float | None:
    sd = grid.layer(f"{layer}_sd", depth_km) if f"{layer}_sd" in grid.layers else np.empty(0)
    return float(np.nanmedian(sd)) if np.isfinite(sd).any() else None


def _png(values: np.ndarray, scale: Scale) -> bytes:
    shares = np.clip((values - scale.low) / (scale.high - scale.low), 0, 1)
    picture = Image.fromarray(np.nan_to_num(np.rint(shares * (_MASKED - 1)), nan=_MASKED).astype(np.uint8))
    picture.putpalette(palette(scale.layer, _MASKED).tobytes() + bytes(3))
    buffer = io.BytesIO()
    picture.save(buffer, "PNG", transparency=_MASKED)
    return buffer.getvalue()
