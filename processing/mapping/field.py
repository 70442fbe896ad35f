"""One quantity, mapped: the spline through block means, its uncertainty, and the mask."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Booleans, Floats
from processing.errors import InputError
from processing.mapping.kriging import Covariance, fit_covariance, krige, local_average
from processing.mapping.lattice import Lattice
from processing.mapping.spline import MAX_NODES, Blocks, tension_spline
from processing.sphere import nearest, unit_vectors

# Measurements up to this many cells outside the map still shape its edge.
_MARGIN_CELLS = 8


@dataclass(frozen=True, eq=False)
class Sites:
    longitudes_deg: Floats
    latitudes_deg: Floats
    weights: Floats

    def __getitem__(self, kept: Booleans) -> "Sites":
        return Sites(self.longitudes_deg[kept], self.latitudes_deg[kept], self.weights[kept])

    @property
    def vectors(self) -> Floats:
        return unit_vectors(self.longitudes_deg, self.latitudes_deg)


@dataclass(frozen=True, eq=False)
class Field:
    """`value` and `sd` are (slice, row, column). `blocks` holds the weights that the sites were given."""

    value: Floats
    sd: Floats
    covariance: Covariance
    blocks: Blocks


@dataclass(frozen=True)
class Gridder:
    """Maps onto `lattice`, leaving NaN farther than `reach_km` from the nearest site.

    With no `tension` there is no spline, and a map is the Gaussian process's own mean.
    """

    lattice: Lattice
    tension: float | None
    reach_km: float

    def __post_init__(self) -> None:
        check_size(self.lattice)
        if not self.reach_km > 0:
            raise InputError(f"Reach {self.reach_km:g}: give a positive distance in km, such as 300.")

    @property
    def padded(self) -> Lattice:
        """The lattice that the spline is solved on. Every site must lie in one of its cells."""
        inner, step = self.lattice, self.lattice.longitude_step_deg
        below = min(_MARGIN_CELLS, int((inner.south + 90) / step))
        above = min(_MARGIN_CELLS, int((90 - inner.latitudes_deg[-1]) / step))
        tall = replace(inner, south=inner.south - below * step, rows=inner.rows + below + above)
        wide = replace(tall, west=inner.west - _MARGIN_CELLS * step, columns=inner.columns + 2 * _MARGIN_CELLS)
        if wide.period:
            return replace(tall, columns=wide.period)
        return wide if wide.columns * step < 360 else tall

    @property
    def nodes(self) -> Floats:
        return unit_vectors(*self.lattice.nodes())

    def distance_km(self, sites: Sites) -> Floats:
        return nearest(sites.vectors, self.nodes, 1)[0][..., 0]

    def field(
        self, sites: Sites, values: Floats, usual_spread: Floats, own_variance: Floats, shared_variance: Floats
    ) -> Field:
        """Map `values` (site, slice).

        `own_variance` (site) is stated error that averages down among neighbours; `shared_variance` (site, slice) is
        stated error that they may have in common, which doesn't.
        """
        covariance = fit_covariance(sites.vectors, values, sites.weights, own_variance, usual_spread)
        noise_variance = covariance.scatter**2 / sites.weights + own_variance / covariance.scale[0] ** 2
        blocks = Blocks.of(self.padded, sites.longitudes_deg, sites.latitudes_deg, 1 / noise_variance)
        reached = self.distance_km(sites) <= self.reach_km
        targets = self.nodes[reached]
        mean, variance = krige(covariance, blocks.vectors, blocks.means(values), 1 / blocks.weight, targets)
        spline = mean if self.tension is None else self.spline(blocks, values)[:, reached].T
        # The band is about the spline, so its distance from the process's own mean is error too.
        variance += (spline - mean) ** 2 + (covariance.scatter * covariance.scale) ** 2
        variance += local_average(blocks.vectors, blocks.means(shared_variance), blocks.weight, targets)
        return Field(unpack(spline, reached), unpack(np.sqrt(variance), reached), covariance, blocks)

    def spline(self, blocks: Blocks, values: Floats) -> Floats:
        """Unmasked surfaces, held within the range of the data."""
        assert self.tension is not None
        surfaces = tension_spline(blocks, blocks.means(values), self.tension)
        row, column = (np.rint(index).astype(int) for index in blocks.lattice.locate(*self.lattice.nodes()))
        inner = surfaces[:, row, column % blocks.lattice.columns]
        return inner.clip(values.min(axis=0)[:, None, None], values.max(axis=0)[:, None, None])

    def average(self, sites: Sites, values: Floats) -> Floats:
        """A masked map of one value per site, for a quantity that describes the sites and not the Earth."""
        reached = self.distance_km(sites) <= self.reach_km
        return unpack(local_average(sites.vectors, values[:, None], sites.weights, self.nodes[reached]), reached)[0]


def check_size(lattice: Lattice) -> None:
    if (nodes := lattice.rows * lattice.columns) > MAX_NODES:
        raise InputError(
            f"Spacing {lattice.longitude_step_deg:g} over {lattice.region} makes {nodes:,} nodes, and the limit is "
            f"{MAX_NODES:,}. Use a coarser spacing or a smaller region."
        )


def unpack(values: Floats, reached: Booleans) -> Floats:
    """From (reached node, slice) to (slice, row, column), with NaN elsewhere."""
    maps = np.full((values.shape[1], *reached.shape), np.nan, np.float32)
    maps[:, reached] = values.T
    return maps
