"""Find the row for the station of a result, or make one."""

import re
from dataclasses import fields, replace
from itertools import chain, count
from typing import Any

from portal.models import Result, Station
from portal.models.places import place
from portal.models.visibility import WITHHELD
from processing import records
from processing.errors import InputError
from processing.sphere import KM_PER_DEGREE, wrap_longitude

# Catalogues round coordinates and sensors move between vaults. Further than this, the crust below is another.
_SAME_SITE_KM = 3.0
_CODE_LENGTH = 32


def station_row(station: records.Station, owner: Any = None) -> Station:
    """The same codes at the same place are one station, unless the networks began in different years.

    A contributor joins a public station and leaves it as it is, or else gets a private one until a result is accepted.
    """
    if not (abs(station.latitude_deg) <= 90 and abs(station.longitude_deg) <= 360):
        raise InputError(f"{station.id} lies off the globe. Correct its latitude and longitude, and run it again.")
    if max(len(station.network), len(station.code)) > _CODE_LENGTH:
        raise InputError(f"A network or station code is over {_CODE_LENGTH} characters. Use the FDSN codes.")
    return _known(station, None) or (owner and _known(station, owner)) or _create(station, owner)


def joined_station(row: Station) -> Station:
    """The public station that a result at this one would join, or else this one."""
    return (row.owner_id and _known(_record(row), None)) or row


def settle(result: Result) -> None:
    """Put a result that is being accepted at its public station, once what it replaces is out of force.

    It leaves a station at which nothing else stands, if its own file has that elsewhere by however little.
    """
    row = result.station
    stated = replace(_record(row), **result.detail.report.get("site", {}))
    if row.owner_id or _misplaced(row, stated, result):
        result.station = _known(stated, None, result) or _create(stated, None)
        result.save(update_fields=["station"])


def _known(station: records.Station, owner: Any, moving: Result | None = None) -> Station | None:
    alike = Station.objects.filter(network=station.network, code=station.code, synthetic=station.synthetic, owner=owner)
    year = station.network_start_year
    for row in alike.near(station.latitude_deg, station.longitude_deg, _SAME_SITE_KM / KM_PER_DEGREE).order_by("id"):
        if (year is None or row.network_start_year in (None, year)) and not _misplaced(row, station, moving):
            return row
    return None


def _misplaced(row: Station, station: records.Station, moving: Result | None) -> bool:
    """Whether the row's position is another, and only retracted or replaced results gave it. Old releases keep it."""
    stated = station.latitude_deg, float(wrap_longitude(station.longitude_deg)), station.elevation_m
    if (row.latitude_deg, row.longitude_deg, row.elevation_m) == stated:
        return False
    others = row.results.exclude(pk=moving and moving.pk)
    return others.filter(review__in=WITHHELD).exists() and not others.accepted().exists()


def _create(station: records.Station, owner: Any) -> Station:
    columns = {name: getattr(station, name) for name in ("network", "code", "synthetic", "network_start_year")}
    columns |= {"key": _free_key(station, owner), "elevation_m": station.elevation_m, "owner": owner}
    return Station.objects.create(**columns, **place(station.latitude_deg, station.longitude_deg))


def _record(row: Station) -> records.Station:
    names = [each.name for each in fields(records.Station) if hasattr(row, each.name)]
    return records.Station(**{name: getattr(row, name) for name in names})


def drop_unused_stations(owner: Any) -> None:
    Station.objects.filter(owner=owner, results=None).delete()


def _free_key(station: records.Station, owner: Any) -> str:
    name = re.sub(r"[^A-Za-z0-9._-]", "_", station.id) + (f"_u{owner.pk}" if owner else "")
    suffix = "synthetic" if station.synthetic else station.network_start_year
    keys = chain([name], [f"{name}_{suffix}"] if suffix else [], (f"{name}_{number}" for number in count(2)))
    return next(key for key in keys if not Station.objects.filter(key=key).exists())
