"""Empirical relations for crustal rock, from Brocher (2005), BSSA 95, 2081-2092. Units are km/s and g/cm3.

They are plain arithmetic, so they take numbers or arrays, and numba can compile them.
"""

from typing import TypeVar

from processing.arrays import Floats

Values = TypeVar("Values", float, Floats)


def density_from_vp(vp: Values) -> Values:
    """The Nafe-Drake curve, for Vp of 1.5-8.5 km/s."""
    return vp * (1.6612 + vp * (-0.4721 + vp * (0.0671 + vp * (-0.0043 + vp * 0.000106))))


def vp_from_density(density: Values) -> Values:
    """The inverse Nafe-Drake curve, for densities of 2.0-3.5 g/cm3."""
    return density * (39.128 + density * (-63.064 + density * (37.083 + density * (-9.1819 + density * 0.8228))))


def vs_from_vp(vp: Values) -> Values:
    """The regression fit, for Vp of 1.5-8 km/s."""
    return 0.7858 + vp * (-1.2344 + vp * (0.7949 + vp * (-0.1238 + vp * 0.0064)))
