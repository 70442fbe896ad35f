"""The continuous-curvature spline in tension of Smith & Wessel (1990), as one sparse solve.

Away from data, (1 - T)∇⁴z - T∇²z = 0, with lengths in node steps. At the edges (1 - T)∂²z/∂n² + T∂z/∂n = 0 and
∂(∇²z)/∂n = 0. At a node whose cell holds a datum, ∇²z is taken through that datum (Briggs 1974).
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.mapping.lattice import Lattice
from processing.sphere import unit_vectors

MAX_NODES = 300_000

# With no tension at all, points in a line leave the surface free to tilt about it.
_LEAST_TENSION = 1e-4
# Meridians meet at the poles, where unbounded stiffness along a row would make the system singular.
_NARROWEST_CELL = 0.1
# With the datum in the north-east quadrant, ∇²z also uses the nodes at these (east, north) steps.
_STENCIL = np.array([(-1, 1), (-1, 0), (0, -1), (1, -1)])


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


def tension_spline(blocks: Blocks, means: Floats, tension: float, *, cartesian: bool = False) -> Floats:
    """From block means (block, slice) to surfaces (slice, row, column); all slices share one factorisation.

    `cartesian` is GMT's `surface`: degrees are plain x and y, and a fitted plane is set aside during the solve.
    Otherwise cells narrow with latitude and no plane is fitted, since a small array's would run on without bound.
    """
    lattice = blocks.lattice
    if not 0 <= tension <= 1:
        raise InputError(f"Tension {tension:g}: give a number from 0 (smoothest) to 1 (tautest), such as 0.45.")
    tension = max(tension, _LEAST_TENSION)
    width = np.ones(lattice.rows) if cartesian else np.cos(np.radians(lattice.latitudes_deg)).clip(_NARROWEST_CELL)
    circular = not cartesian and lattice.period == lattice.columns

    def pads(edge_tension: float) -> tuple[sparse.csr_array, sparse.csr_array]:
        return _pad(lattice.rows, edge_tension, False), _pad(lattice.columns, edge_tension, circular)

    # Full tension at the edge mirrors a field, which is the condition on ∇²z.
    laplacian, outer = _laplacian(*pads(tension), width), _laplacian(*pads(1.0), width)
    outer = (1 - tension) * outer - tension * sparse.eye_array(outer.shape[0])
    nodes = blocks.row * lattice.columns + blocks.column
    through_nodes, datum_weight = _briggs(blocks, width[blocks.row])
    # Swap the node's own Laplacian for Briggs's in each datum's equation, and scale that equation to order one.
    own = outer.diagonal()[nodes]
    spread = sparse.csr_array((own, (nodes, np.arange(len(nodes)))), shape=(outer.shape[0], len(nodes)))
    system = outer @ laplacian + spread @ (through_nodes @ sparse.kron(*pads(tension)) - laplacian[nodes])
    scale = sparse.diags_array(1 / abs(system).max(axis=1).toarray().ravel())

    at_data, at_nodes = _trend(blocks, means, cartesian)
    factors = splu(sparse.csc_array(scale @ system), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01)
    surfaces = factors.solve(scale @ spread @ (-datum_weight[:, None] * (means - at_data))) + at_nodes
    return surfaces.T.reshape(-1, *lattice.shape)


def _pad(count: int, tension: float, circular: bool) -> sparse.csr_array:
    """The matrix that adds, at each end of a line of nodes, the value that the edge condition implies."""
    pad = sparse.eye_array(count + 2, count, k=-1, format="lil")
    if circular:
        pad[0, -1] = pad[-1, 0] = 1
    else:
        pad[0, 0] = pad[-1, -1] = 4 * (1 - tension) / (2 - tension)
        pad[0, 1] = pad[-1, -2] = (3 * tension - 2) / (2 - tension)
    return pad.tocsr()


def _laplacian(row_pad: sparse.csr_array, column_pad: sparse.csr_array, width: Floats) -> sparse.csr_array:
    north, east = (pad[:-2] - 2 * pad[1:-1] + pad[2:] for pad in (row_pad, column_pad))
    along_rows = sparse.kron(sparse.diags_array(width**-2.0), east)
    return sparse.csr_array(along_rows + sparse.kron(north, sparse.eye_array(east.shape[0])))


def _briggs(blocks: Blocks, width: Floats) -> tuple[sparse.csr_array, Floats]:
    """Weights, on the padded nodes and on each datum, that give the Laplacian of any quadratic exactly."""
    offsets = np.stack([blocks.east_offset, blocks.north_offset], axis=1)
    # A datum right on its node takes an unbounded weight; nudged, it still pins the node.
    offsets = np.where(abs(offsets) < 1e-7, 1e-7, offsets)
    steps = _STENCIL * np.sign(offsets).astype(int)[:, None]
    x, y = np.concatenate([steps, offsets[:, None]], axis=1).transpose(2, 0, 1)
    wanted = np.zeros((len(offsets), 5, 1))
    wanted[:, 2, 0], wanted[:, 3, 0] = 2 / width**2, 2
    weights = np.linalg.solve(np.stack([x, y, x * x, y * y, x * y], axis=1), wanted)[..., 0]

    padded_columns = blocks.lattice.columns + 2
    centre = (blocks.row[:, None] + 1) * padded_columns + blocks.column[:, None] + 1
    nodes = np.hstack([centre + steps[..., 1] * padded_columns + steps[..., 0], centre])
    entries = np.hstack([weights[:, :4], -weights.sum(axis=1, keepdims=True)])
    shape = len(nodes), (blocks.lattice.rows + 2) * padded_columns
    return sparse.csr_array((entries.ravel(), (np.arange(len(nodes)).repeat(5), nodes.ravel())), shape), weights[:, 4]


def _trend(blocks: Blocks, means: Floats, tilted: bool) -> tuple[Floats, Floats]:
    """The mean, or the least-squares plane, at the data and at the nodes."""
    level = means.mean(axis=0)
    if not tilted:
        return level, level
    places = np.stack([blocks.row + blocks.north_offset, blocks.column + blocks.east_offset], axis=1)
    centre = places.mean(axis=0)
    slopes = np.linalg.lstsq(places - centre, means - level, rcond=1e-6)[0]
    nodes = np.indices(blocks.lattice.shape).reshape(2, -1).T
    return level + (places - centre) @ slopes, level + (nodes - centre) @ slopes
