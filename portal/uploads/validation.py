"""What a file from a stranger must pass, beyond being readable."""

import mmap
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from portal.uploads.limits import limits, size_text
from processing.errors import InputError
from processing.files.netcdf import file_kind
from processing.methods.registry import METHODS
from processing.records import Station
from processing.references.points import read_points
from processing.references.sets import PointSet
from processing.results.result import StationResult

_CODE = re.compile(r"[A-Za-z0-9][A-Za-z0-9-]{0,15}")
_DEEPEST_KM = 300
_AGAIN = "Send the file as Mohoscope wrote it."


def require_kind(path: Path, kind: str) -> None:
    """HDF5 can point at other files, whose bytes the library would then read from the worker's disk as data.

    Their names go in a local heap, a structure that Mohoscope's own files never hold.
    """
    foreign = InputError(f"This is not a Mohoscope {kind} file. Send the .nc files that `mohoscope` writes.")
    if not path.stat().st_size:
        raise foreign
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if content.find(b"HEAP\0") >= 0:
            raise foreign
    found = file_kind(path)
    if not isinstance(found, str):
        raise foreign
    if found != kind:
        raise InputError(f"This is a {found[:20]} file, not a {kind} file. Send it as an upload of that kind.")


def check_station(station: Station) -> None:
    if not (_CODE.fullmatch(station.network) and _CODE.fullmatch(station.code)):
        raise InputError(f"{station.id[:40]!r} is no station name. Use codes of up to 16 letters, digits and hyphens.")
    if not -12_000 <= (station.elevation_m or 0) <= 9000:
        raise InputError(f"{station.id} has an elevation of {station.elevation_m:g} m. Correct its metadata.")
    if not 1800 <= (station.network_start_year or 2000) <= 2200:
        raise InputError(f"{station.id}'s network began in the year {station.network_start_year}. Correct it.")


def check_result(result: StationResult) -> None:
    check_station(result.station)
    if result.method not in METHODS:
        raise InputError(f"The portal knows no method {result.method[:40]!r}. Send its depths as a table instead.")
    moho = result.moho_km
    if not 0 <= moho.p05 <= moho.p95 <= _DEEPEST_KM or moho.sd > _DEEPEST_KM:
        raise InputError(f"Its Moho, at {moho.median:g} ± {moho.sd:g} km, is not in the Earth's range. {_AGAIN}")
    if not (inversion := result.inversion):
        return
    for models in filter(None, (inversion.posterior, inversion.prior, inversion.best)):
        if max(models.moho_km.max(), models.thickness_km.max()) > _DEEPEST_KM or models.vp_km_s.max() > 20:
            raise InputError(f"It holds models that are not in the Earth's range. {_AGAIN}")
    # The map takes the summary and the plots take the samples, so the two must tell the same story.
    stated = np.array([moho.median, moho.sd])
    sampled = [models.moho_km for models in (inversion.posterior, inversion.best) if models]
    if not any(np.allclose(stated, [np.median(km), km.std()], rtol=0, atol=0.02 + 0.2 * km.std()) for km in sampled):
        raise InputError(f"Its stated Moho, {moho.median:.1f} ± {moho.sd:.1f} km, is not that of its samples. {_AGAIN}")


def read_depths(path: Path) -> PointSet:
    if (size_bytes := path.stat().st_size) > (limit := limits().table_bytes):
        raise InputError(f"It is {size_text(size_bytes)}, over the limit of {size_text(limit)} for a table. Split it.")
    content = path.read_bytes()
    if (rows := max(content.count(b"\n"), content.count(b"\r")) - 1) > (limit := limits().table_rows):
        raise InputError(f"It has {rows:,} rows, over the limit of {limit:,} for a table. Split it.")
    table = read_points(path)
    if (heaviest := max(point.weight for point in table.points)) <= 1:
        return table
    points = tuple(replace(point, weight=point.weight / heaviest) for point in table.points)
    note = f"The weights were divided by {heaviest:g}, so that no depth outweighs another contributor's."
    return replace(table, points=points, notes=(*table.notes, note))
