"""A stack of flat, isotropic, elastic layers over a half-space."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from processing.arrays import Floats
from processing.errors import InputError


@dataclass(frozen=True, eq=False, init=False)
class LayeredModel:
    """Layers from the top down. The last entry is the half-space, whose thickness is ignored."""

    thickness_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_g_cm3: Floats

    def __init__(self, thickness_km: ArrayLike, vp_km_s: ArrayLike, vs_km_s: ArrayLike, density_g_cm3: ArrayLike):
        columns = [np.array(column, float, ndmin=1) for column in (thickness_km, vp_km_s, vs_km_s, density_g_cm3)]
        if len({column.shape for column in columns}) > 1 or columns[0].ndim > 1 or not columns[0].size:
            raise InputError("A model needs one thickness, Vp, Vs and density for each layer and for the half-space.")
        columns[0][-1] = 0.0
        for number, layer in enumerate(zip(*columns, strict=True), 1):
            if fault := _fault(*layer):
                raise InputError(f"Layer {number}: {fault}.")
        for name, column in zip(self.__dataclass_fields__, columns, strict=True):
            column.flags.writeable = False
            object.__setattr__(self, name, column)


def _fault(thickness_km: float, vp_km_s: float, vs_km_s: float, density_g_cm3: float) -> str | None:
    if not np.isfinite([thickness_km, vp_km_s, vs_km_s, density_g_cm3]).all():
        return "a value is missing or infinite; give all four as numbers"
    if thickness_km < 0:
        return f"thickness {thickness_km:g} km is negative; give thicknesses, not elevations"
    if not 0 < vp_km_s < 20:
        return f"Vp {vp_km_s:g} is outside 0-20; give it in km/s"
    if vs_km_s <= 0:
        return f"Vs {vs_km_s:g} km/s is not positive; remove fluid layers, which are not modelled"
    if 3 * vp_km_s**2 <= 4 * vs_km_s**2:
        return f"no solid has Vp {vp_km_s:g} with Vs {vs_km_s:g} km/s; check that the columns are not swapped"
    if not 0 < density_g_cm3 < 20:
        return f"density {density_g_cm3:g} is outside 0-20; give it in g/cm3"
    return None
