"""Named layers on a lattice: our models and other people's alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats, Integers
from processing.brief import Brief
from processing.errors import InputError
from processing.mapping.lattice import Lattice
from processing.mapping.layers import LAYERS
from processing.sphere import TOLERANCE_DEG, Region, wrap_longitude

Datum = Literal["surface", "sea level"]


@dataclass(frozen=True)
class Provenance:
    """What travels with a data set into every file. Anything unknown stays empty."""

    title: str
    citation: str = ""
    credit: str = ""
    licence: str = ""
    synthetic: bool = False
    identifier: str = ""
    revision: str = ""
    year: str = ""
    author: str = ""
    institution: str = ""
    doi: str = ""
    summary: str = ""
    created: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Grid(Brief):
    """Layers are float32, (row, column) or (depth, row, column), and NaN where masked.

    `moho` and `depths_km` count down from `datum`. `slice_km` is the depth that `at_depth` took, and
    `difference_of` the quantity that the layer `difference` compares.
    """

    lattice: Lattice
    layers: Mapping[str, Floats]
    provenance: Provenance
    depths_km: Floats = field(default_factory=lambda: np.empty(0))
    datum: Datum = "surface"
    notes: tuple[str, ...] = ()
    slice_km: float | None = None
    difference_of: str = "moho"

    def __post_init__(self) -> None:
        layers = {name: np.ascontiguousarray(values, np.float32).view() for name, values in self.layers.items()}
        for name, values in layers.items():
            if name not in LAYERS or values.shape not in (self.lattice.shape, self.volume_shape):
                raise ValueError(f"Layer {name!r} of shape {values.shape} is unknown, or off {self.volume_shape}.")
            values.flags.writeable = False
        object.__setattr__(self, "layers", layers)
        object.__setattr__(self, "depths_km", np.array(self.depths_km, float))

    @property
    def volume_shape(self) -> tuple[int, int, int]:
        return len(self.depths_km), *self.lattice.shape

    @property
    def surfaces(self) -> tuple[str, ...]:
        return tuple(name for name, values in self.layers.items() if values.ndim == 2)

    @property
    def volumes(self) -> tuple[str, ...]:
        return tuple(name for name, values in self.layers.items() if values.ndim == 3)

    def layer(self, name: str, depth_km: float | None = None) -> Floats:
        """One map. A 3-D layer needs a depth, and is interpolated between its slices."""
        values = self._values(name)
        if values.ndim == 2:
            return values
        if depth_km is None or not self.depths_km[0] <= depth_km <= self.depths_km[-1]:
            raise InputError(f"Layer {name!r} needs a depth from {self.depths_km[0]:g} to {self.depths_km[-1]:g} km.")
        above, share = divmod(float(np.interp(depth_km, self.depths_km, np.arange(len(values)))), 1)
        return values[int(above)] * (1 - share) + values[int(above) + 1] * share if share else values[int(above)]

    def only(self, *names: str) -> "Grid":
        return replace(self, layers={name: self._values(name) for name in names})

    def with_layer(self, name: str, values: Floats) -> "Grid":
        return replace(self, layers={**self.layers, name: values})

    def at_depth(self, depth_km: float) -> "Grid":
        """The same layers, with the 3-D ones sliced into maps."""
        layers = {name: self.layer(name, depth_km) for name in self.layers}
        return replace(self, layers=layers, slice_km=depth_km) if self.volumes else self

    def sample(self, name: str, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Floats:
        """Values at points, with depth first for a 3-D layer. NaN where masked or outside."""
        return interpolate(self.lattice, self._values(name), longitude_deg, latitude_deg)

    def cut(self, region: Region) -> "Grid":
        """The nodes inside a box, unchanged."""
        old = self.lattice
        rows = np.flatnonzero(region.contains(region.west, old.latitudes_deg))
        longitudes = wrap_longitude(old.longitudes_deg[: old.period], region.west - TOLERANCE_DEG)
        columns = np.flatnonzero(longitudes <= region.east + TOLERANCE_DEG)
        if old.period:
            columns = columns[np.argsort(longitudes[columns])]
        if min(len(rows), len(columns)) < 2:
            raise InputError(f"The box {region} holds under 2 × 2 nodes of the grid over {old.region}. Widen it.")
        inside = np.ones(len(columns), bool)
        if not old.period:
            # A box may hold both ends of a grid and miss its middle, which is then masked.
            span = np.arange(columns[0], columns[-1] + 1)
            columns, inside = span, np.isin(span, columns)
        west, south = float(wrap_longitude(old.longitudes_deg[columns[0]])), float(old.latitudes_deg[rows[0]])
        lattice = replace(old, west=west, south=south, columns=len(columns), rows=len(rows))
        layers = {name: np.where(inside, v[..., rows[:, None], columns], np.nan) for name, v in self.layers.items()}
        return replace(self, lattice=lattice, layers=layers)

    def _values(self, name: str) -> Floats:
        if name not in self.layers:
            raise InputError(f"{self.provenance.title} has no layer {name!r}. It has: {', '.join(self.layers)}.")
        return self.layers[name]


def interpolate(lattice: Lattice, values: Floats, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> Floats:
    """Bilinear among the unmasked corners. A point has a value just where its own cell has one, as the map shows."""
    return Stencil(lattice, longitude_deg, latitude_deg).interpolate(values)


class Stencil:
    """The four nodes around each of some points, found once for any number of layers."""

    def __init__(self, lattice: Lattice, longitude_deg: ArrayLike, latitude_deg: ArrayLike) -> None:
        def node(rows: Floats, columns: Floats) -> tuple[Integers, Integers]:
            columns = columns % lattice.period if lattice.period else np.clip(columns, 0, lattice.columns - 1)
            return np.clip(rows, 0, lattice.rows - 1).astype(int), columns.astype(int)

        self._covered = lattice.covers(longitude_deg, latitude_deg)
        row, column = (np.where(self._covered, index, 0) for index in lattice.locate(longitude_deg, latitude_deg))
        self._own = node(np.floor(row + 0.5), np.floor(column + 0.5))
        row, column, (up, right) = row[..., None], column[..., None], np.divmod(np.arange(4), 2)
        self.corners = node(np.floor(row) + up, np.floor(column) + right)
        self._shares = (1 - abs(row % 1 - up)) * (1 - abs(column % 1 - right))

    def interpolate(self, values: Floats) -> Floats:
        own, corners = values[..., *self._own], values[..., *self.corners]
        known = np.isfinite(corners)
        shares = self._shares * known
        total, wanted = (shares * np.where(known, corners, 0)).sum(axis=-1), self._covered & np.isfinite(own)
        return np.divide(total, shares.sum(axis=-1), out=np.full(own.shape, np.nan), where=wanted)
