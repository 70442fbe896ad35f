"""Finding the lattice behind other people's coordinates, in whatever order and longitude range."""

import numpy as np

from processing.arrays import Floats, Integers
from processing.mapping.lattice import Lattice
from processing.sphere import wrap_longitude

# Coordinates in files are rounded, by up to this share of a step.
_SLACK = 0.1


def find_lattice(longitudes_deg: Floats, latitudes_deg: Floats) -> tuple[Lattice, Integers, Integers] | None:
    """The lattice, each latitude's row and each longitude's column; None if they are not evenly spaced."""
    if not ((abs(longitudes_deg) <= 720).all() and (abs(latitudes_deg) <= 90.001).all() and len(longitudes_deg)):
        return None
    longitudes = wrap_longitude(np.asarray(longitudes_deg, float).round(5)).round(5)
    meridians = np.unique(longitudes)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    # The grid starts after its widest gap, unless it has none and circles the globe.
    west = meridians[gaps.argmax() if gaps.max() > 1.5 * gaps.min() else 0]
    across = _even_steps(np.where(longitudes < west, longitudes + 360, longitudes))
    up = _even_steps(np.asarray(latitudes_deg, float).round(5))
    if across is None or up is None:
        return None
    (west, east_step, column), (south, north_step, row) = across, up
    return Lattice(west, south, east_step, north_step, int(column.max()) + 1, int(row.max()) + 1), row, column


def _even_steps(values: Floats) -> tuple[float, float, Integers] | None:
    distinct = np.unique(values)
    if len(distinct) < 2:
        return None
    steps = np.rint(np.diff(distinct) / np.median(np.diff(distinct))).sum()
    step = round(float(np.ptp(distinct) / steps), 8)
    place = (values - distinct[0]) / step
    index = np.rint(place).astype(int)
    even = abs(place - index).max() <= _SLACK and len(np.unique(index)) == len(distinct)
    return (float(distinct[0]), step, index) if even else None
