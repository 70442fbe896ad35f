"""What goes into a map: station results and published depths, in one form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from processing.arrays import Floats

if TYPE_CHECKING:
    from processing.results.ensemble import ProfileDensity

DEPTHS_KM = np.arange(0, 60.1, 2.5)


@dataclass(frozen=True, eq=False)
class Profile:
    """A quantity against depth below the surface. A repeated depth is a step; `sd` is None if none was given."""

    depths_km: Floats
    mean: Floats
    sd: Floats | None = None

    @classmethod
    def of(cls, density: "ProfileDensity") -> "Profile":
        return cls(density.levels, density.mean, density.sd)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The crust under one place, with depths below the surface there.

    `weight` divides the estimate's error variance. `profiles` may hold `vp`, `vs` and `vp_vs`.
    """

    longitude_deg: float
    latitude_deg: float
    moho_km: float
    moho_sd_km: float | None = None
    weight: float = 1.0
    elevation_m: float | None = None
    misfit: float | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
