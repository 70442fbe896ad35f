"""The coordinates that the sampler walks.

Echoes fix delay times and say little of speed, so thickness trades against Vp along a thin ridge. A state therefore
holds the P delay to each interface and the S delay to the Moho, at the data's own slowness. Every other coordinate is
a standard normal variable. The crust's mean Vp is one of them, and interfaces carry steps rather than speeds, so
moving one leaves the other echoes as they were.
"""

import math
from typing import NamedTuple

from processing.methods.coda.settings import PriorSettings

# One-way P delay to the Moho; the S delay over it; the log of the top layer's delay (S for sediment, P for ice).
MOHO_DELAY, DELAY_RATIO, TOP_DELAY = range(3)
TOP_VP, TOP_VP_VS, BASIN_THICKNESS, BASIN_VP = range(3, 7)
CRUST_VP, MANTLE_VP, MANTLE_VP_VS, MANTLE_DENSITY, TRANSITION = range(7, 12)
AMPLITUDE_ZZ, AMPLITUDE_RR, AMPLITUDE_ZR, LAG_DECAY, TILT, MODEL_ERROR = range(12, 18)
# Each interface inside the crystalline crust follows, from the top down: its P delay, and the steps across it.
FIRST_INTERFACE, INTERFACE_SIZE = 18, 4
DELAY, VP_STEP, VP_VS_STEP, DENSITY_STEP = range(INTERFACE_SIZE)

COVER = 2  # a model's layers are the top one, the basin below it, the crystalline ones and the mantle
USUAL_MOHO_KM = 38.0
MOHO_REACH = 0.6  # the Moho lies within this share of the prior's mean, on either side


class Prior(NamedTuple):
    """`PriorSettings` as compiled code takes it, with the slowness at which delays are measured."""

    slowness_s_km: float
    ice: bool
    top_min_km: float
    top_max_km: float
    moho_km: float
    moho_spread: float
    transition_km: float
    crust_layers: int
    vp_km_s: float
    vp_sd_km_s: float
    vp_rise_km_s: float
    vp_step_sd_km_s: float
    vp_vs: float
    vp_vs_sd: float
    vp_vs_step_sd: float
    density_step_spread: float
    mantle_vp_km_s: float
    mantle_vp_sd_km_s: float

    @classmethod
    def of(cls, settings: PriorSettings, slowness_s_km: float) -> "Prior":
        shared = settings.model_dump(exclude={"top", "top_km"})
        # The further a crust is from the usual thickness, the less its speeds are like the usual ones.
        strangeness = math.hypot(1, settings.moho_km / USUAL_MOHO_KM - 1)
        shared |= {name: strangeness * shared[name] for name in ("vp_sd_km_s", "vp_vs_sd")}
        return cls(slowness_s_km, settings.top == "ice", *settings.top_km, **shared)

    @property
    def state_size(self) -> int:
        return FIRST_INTERFACE + INTERFACE_SIZE * (self.crust_layers - 1)

    @property
    def moho_bounds_km(self) -> tuple[float, float]:
        return self.moho_km * (1 - MOHO_REACH), self.moho_km * (1 + MOHO_REACH)
