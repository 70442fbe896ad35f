"""How late each reflection and conversion comes from any depth, which gives both moveout and depth."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats

Leg = Literal["PP", "SS", "PS"]

_STEP_KM = 0.25
_EDGES_KM = np.arange(0, 410, _STEP_KM)
_MIDDLES_KM = _EDGES_KM[:-1] + _STEP_KM / 2
# ak135 (Kennett, Engdahl & Buland 1995): depth, Vp and Vs.
_CRUST = np.array([(0, 5.8, 3.46), (20, 5.8, 3.46), (20, 6.5, 3.85), (35, 6.5, 3.85)])
_MANTLE = np.array([(35, 8.04, 4.48), (120, 8.05, 4.5), (210, 8.3, 4.52), (410, 9.03, 4.87)])


@dataclass(frozen=True, eq=False)
class ThinLayers:
    """Vp and Vs in thin layers, down to the base of the upper mantle."""

    vp_km_s: Floats
    vs_km_s: Floats

    @classmethod
    def ak135(cls) -> "ThinLayers":
        depth_km, vp, vs = np.vstack([_CRUST, _MANTLE]).T
        return cls(np.interp(_MIDDLES_KM, depth_km, vp), np.interp(_MIDDLES_KM, depth_km, vs))

    @classmethod
    def with_crust(cls, moho_km: float, vp_km_s: float, vs_km_s: float) -> "ThinLayers":
        """A uniform crust on ak135's mantle."""
        depth_km, vp, vs = _MANTLE.T
        pairs = (vp_km_s, vp), (vs_km_s, vs)
        return cls(
            *(np.where(moho_km > _MIDDLES_KM, top, np.interp(_MIDDLES_KM, depth_km, deep)) for top, deep in pairs)
        )

    def delay_s(self, leg: Leg, depth_km: Floats | float, slowness_s_km: float = 0.0) -> Floats:
        """Two-way time for a reflection, PP or SS, and the S time less the P time for a conversion, PS."""
        eta_p, eta_s = (np.sqrt(np.maximum(each**-2 - slowness_s_km**2, 0)) for each in (self.vp_km_s, self.vs_km_s))
        per_km = {"PP": 2 * eta_p, "SS": 2 * eta_s, "PS": eta_s - eta_p}[leg]
        return np.interp(depth_km, _EDGES_KM, np.append(0, np.cumsum(per_km) * _STEP_KM))

    def slant_time_s(self, leg: Leg, vertical_s: Floats, slowness_s_km: float) -> Floats:
        """When the echo comes that would come at `vertical_s` from a vertical wave.

        To first order, a reflection comes earlier by v²p²/2 of its time. A conversion comes later.
        """
        return np.interp(vertical_s, self.delay_s(leg, _EDGES_KM), self.delay_s(leg, _EDGES_KM, slowness_s_km))
