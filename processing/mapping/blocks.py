"""Weighted means in the cells of a lattice."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import Floats, Integers
from processing.mapping.lattice import Lattice
from processing.sphere import unit_vectors


@dataclass(frozen=True, eq=False)
class Blocks:
    """The cells that hold points. Each has its node, its points' mean offset from it in steps, and their weight."""

    lattice: Lattice
    row: Integers
    column: Integers
    north_offset: Floats
    east_offset: Floats
    weight: Floats
    shares: sparse.csr_array

    @classmethod
    def of(cls, lattice: Lattice, longitudes_deg: Floats, latitudes_deg: Floats, weights: Floats) -> "Blocks":
        """Every point must lie in some cell."""
        rows, columns = lattice.locate(longitudes_deg, latitudes_deg)
        row, column = np.rint(rows).clip(0, lattice.rows - 1), np.rint(columns).clip(0, lattice.columns - 1)
        cells, block = np.unique((row * lattice.columns + column).astype(int), return_inverse=True)
        weight = np.bincount(block, weights).astype(float)
        shares = sparse.csr_array((weights / weight[block], (block, np.arange(len(block)))))
        node_row, node_column = np.divmod(cells, lattice.columns)
        return cls(lattice, node_row, node_column, shares @ (rows - row), shares @ (columns - column), weight, shares)

    def means(self, values: Floats) -> Floats:
        """From (point, ...) to (block, ...)."""
        return self.shares @ values

    @property
    def longitudes_deg(self) -> Floats:
        return self.lattice.west + (self.column + self.east_offset) * self.lattice.longitude_step_deg

    @property
    def latitudes_deg(self) -> Floats:
        return self.lattice.south + (self.row + self.north_offset) * self.lattice.latitude_step_deg

    @property
    def vectors(self) -> Floats:
        return unit_vectors(self.longitudes_deg, self.latitudes_deg)
