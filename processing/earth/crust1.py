"""CRUST1.0, the global crustal model of 1° cells."""

import io
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.errors import InputError

CREDIT = "CRUST1.0 (Laske, Masters, Ma & Pasyanos 2013)"
FILE_NAMES = ("crust1.bnds", "crust1.vp", "crust1.vs", "crust1.rho")

_SHAPE = (180, 360, 9)
_SOLID_NAMES = (
    "ice",
    *(f"{level} {rock}" for rock in ("sediments", "crust") for level in ("upper", "middle", "lower")),
    "mantle",
)
_CURE = "`mohoscope download` fetches CRUST1.0."


@dataclass(frozen=True, eq=False)
class CrustColumn:
    """The solid layers present in one cell, from the top down. The mantle comes last, with no thickness."""

    names: tuple[str, ...]
    thickness_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_g_cm3: Floats
    surface_km: float
    water_km: float

    @property
    def moho_km(self) -> float:
        """Below the solid surface (land, ice or sea floor), which lies `surface_km` above sea level."""
        return float(self.thickness_km.sum())


@dataclass(frozen=True, eq=False)
class Crust1:
    """Arrays are (row from 89.5°N, column from 179.5°W, layer from water to mantle). Tops are above sea level."""

    top_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    density_g_cm3: Floats

    @property
    def surface_km(self) -> Floats:
        return self.top_km[..., 1]

    @property
    def moho_km(self) -> Floats:
        return self.surface_km - self.top_km[..., -1]

    def column(self, latitude_deg: float, longitude_deg: float) -> CrustColumn:
        if not (abs(latitude_deg) <= 90 and np.isfinite(longitude_deg)):
            raise InputError(f"Latitude {latitude_deg:g}, longitude {longitude_deg:g} is no place. Are they swapped?")
        cell = min(int(90 - latitude_deg), 179), int(np.floor(longitude_deg + 180)) % 360
        top_km = self.top_km[cell]
        thickness_km = np.append(-np.diff(top_km[1:]), 0.0).round(2)
        # Rounding leaves a few layers 10 m thick that were given no velocity.
        present = (thickness_km > 0) & (self.vs_km_s[cell][1:] > 0)
        present[-1] = True
        vp, vs, density = (values[cell][1:][present] for values in (self.vp_km_s, self.vs_km_s, self.density_g_cm3))
        names = tuple(name for name, kept in zip(_SOLID_NAMES, present, strict=True) if kept)
        water_km = round(float(top_km[0] - top_km[1]), 2)
        return CrustColumn(names, thickness_km[present], vp, vs, density, float(top_km[1]), water_km)


def read_crust1(folder: str | Path) -> Crust1:
    """Read the four files of the makers' archive, from `folder` or a folder under it."""
    found = min(Path(folder).rglob(FILE_NAMES[0]), default=None)
    if found is None:
        raise InputError(f"{folder}: there is no {FILE_NAMES[0]} in this folder. {_CURE}")
    paths = [found.with_name(name) for name in FILE_NAMES]
    if missing := [path.name for path in paths if not path.is_file()]:
        raise InputError(f"{found.parent}: {', '.join(missing)} not found. {_CURE}")
    return Crust1(*(_read_cells(path.resolve(), path.stat().st_mtime_ns) for path in paths))


@lru_cache(maxsize=len(FILE_NAMES))
def _read_cells(path: Path, _modified_ns: int) -> Floats:
    try:
        values = np.loadtxt(io.BytesIO(path.read_bytes() or b"0")).reshape(_SHAPE)
    except ValueError as error:
        raise InputError(f"{path}: expected 64,800 rows of 9 numbers, so it is cut off or altered. {_CURE}") from error
    values.flags.writeable = False
    return values
