"""Where each trace meets the Moho, and which traces come from one direction."""

from collections.abc import Sequence

import numpy as np
from pyproj import Geod

from processing.arrays import Floats, Integers
from processing.records import Station

_EARTH = Geod(ellps="WGS84")


def reflection_offset_km(moho_km: float, vp_km_s: float, slowness_s_km: Floats) -> Floats:
    """SsPmp's last leg is P, which climbs from the Moho at this distance on the earthquake's side of the station."""
    return moho_km * np.tan(np.arcsin(vp_km_s * slowness_s_km))


def reflection_points(sites: Sequence[Station], back_azimuth_deg: Floats, offset_km: Floats) -> tuple[Floats, Floats]:
    """Longitudes and latitudes."""
    start = [site.longitude_deg for site in sites], [site.latitude_deg for site in sites]
    longitude_deg, latitude_deg, _ = _EARTH.fwd(*start, back_azimuth_deg.tolist(), (1000 * offset_km).tolist())
    return np.array(longitude_deg), np.array(latitude_deg)


def mean_angle_deg(angle_deg: Floats) -> float:
    return float(np.angle(np.exp(1j * np.radians(angle_deg)).sum(), deg=True))


def find_corridors(back_azimuth_deg: Floats, width_deg: float) -> list[Integers]:
    """The fullest sector of this width, then the fullest among the rest, and so on; they come in compass order."""
    left, found = np.arange(len(back_azimuth_deg)), []
    while len(left):
        clockwise_deg = (back_azimuth_deg[left] - back_azimuth_deg[left, None]) % 360
        inside = clockwise_deg <= width_deg
        fullest = inside[inside.sum(axis=1).argmax()]
        found.append(left[fullest])
        left = left[~fullest]
    return sorted(found, key=lambda members: mean_angle_deg(back_azimuth_deg[members]) % 360)
