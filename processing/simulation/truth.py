"""What a synthetic station really stands on."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.earth.model import LayeredModel


@dataclass(frozen=True, eq=False)
class Truth:
    """The right answers. Depths count from the station, and `moho_km` is the middle of a `transition_km` gradient.

    `cover_km` is the sediment or ice on top. `main_layers` counts the crust's layers before fine layering is added.
    A `noise` site shows nothing of its model, so its Moho is NaN.
    """

    site: str
    model: LayeredModel
    moho_km: float
    transition_km: float = 0.0
    cover_km: float = 0.0
    main_layers: int = 1
    low_velocity_zone: bool = False

    @property
    def crust_vp_km_s(self) -> float:
        """Moho depth over the vertical P time to it, cover included."""
        return self.moho_km / self._time_s(self.moho_km, self.model.vp_km_s)

    @property
    def crust_vp_vs(self) -> float:
        """The ratio of the vertical S and P times to the Moho."""
        return self._time_s(self.moho_km, self.model.vs_km_s) / self._time_s(self.moho_km, self.model.vp_km_s)

    @property
    def cover_twoway_s(self) -> float:
        """Vertical two-way P time through the sediment or ice."""
        return 2 * self._time_s(self.cover_km, self.model.vp_km_s)

    def _time_s(self, depth_km: float, speed_km_s: Floats) -> float:
        thickness_km = self.model.thickness_km
        above_km = np.clip(depth_km - (np.cumsum(thickness_km) - thickness_km), 0, thickness_km)
        return float((above_km / speed_km_s).sum())
