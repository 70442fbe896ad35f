"""SeisCRUST's Vp profiles: a name, `lon lat`, the Moho, then rows of `velocity -depth`."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from processing.errors import InputError
from processing.files.tables.text import read_lines
from processing.mapping.estimates import Profile
from processing.references.credits import KNOWN
from processing.references.points import MOHO_RANGE_KM
from processing.references.sets import PointSet, ReferencePoint
from processing.sphere import wrap_longitude

_NAME = "seiscrust-vp-profiles"
_OPENING = re.compile(rb"\s*\S+ *\r?\n *[-\d.]+[ \t]+[-\d.]+\s*\n *[\d.]+\s*\n *[\d.]+[ \t]+[-\d.]+\s*\n")


def is_profile(head: bytes) -> bool:
    return bool(_OPENING.match(head))


def holds_measured_vp(path: Path) -> bool:
    """SeisCRUST files Vs, density and Vp worked out from Vs in the same layout; only the folder tells them apart."""
    return not any(re.match(r"vs($|[_-])|vp_rho|calculated", part.lower()) for part in path.parts[-4:-1])


def read_profiles(paths: Sequence[Path]) -> PointSet:
    points, faults = [], []
    for path in paths:
        try:
            points.append(_read_profile(path))
        except ValueError as error:
            faults.append(f"{path}: {error}. Expected a name, `lon lat`, the Moho, then rows of `Vp -depth` in km.")
    if not points:
        raise InputError(faults[0])
    return PointSet(_NAME, KNOWN[_NAME], tuple(points), tuple(f"Skipped {fault}" for fault in faults))


def _read_profile(path: Path) -> ReferencePoint:
    name, place, moho, *rows = filter(str.strip, read_lines(path, str(path)))
    longitude, latitude = map(float, place.split())
    vp_km_s, height_km = np.array([row.split() for row in rows], float).T
    depths_km = np.abs(height_km)
    if not (abs(latitude) <= 90 and MOHO_RANGE_KM[0] <= float(moho) <= MOHO_RANGE_KM[1]):
        raise ValueError("its place or its Moho is impossible")
    if not (np.diff(depths_km) >= 0).all():
        raise ValueError("its depths are out of order")
    if not (holds_measured_vp(path) and 4.9 < vp_km_s.max() < 10):
        raise ValueError("it doesn't hold measured Vp")
    profile = Profile(depths_km, vp_km_s)
    return ReferencePoint(
        float(wrap_longitude(longitude)), latitude, float(moho), name=name.strip(), vp_profile=profile
    )
