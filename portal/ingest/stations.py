"""Find the row for the station of a result, or make one."""

import re
from dataclasses import fields
from itertools import chain, count
from typing import Any

from portal.models import Station
from portal.models.places import place
from processing import records
from processing.errors import InputError
from processing.sphere import KM_PER_DEGREE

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
    identity = {"network": station.network, "code": station.code, "synthetic": station.synthetic}
    year = station.network_start_year
    here = station.latitude_deg, station.longitude_deg
    near = Station.objects.filter(**identity).near(*here, _SAME_SITE_KM / KM_PER_DEGREE).order_by("id")
    for row in chain(near.filter(owner=None), near.filter(owner=owner) if owner else ()):
        if year is None or row.network_start_year in (None, year):
            return row
    columns = {"key": _free_key(station, owner), "network_start_year": year, "elevation_m": station.elevation_m}
    return Station.objects.create(owner=owner, **identity, **columns, **place(*here))


def public_station(row: Station) -> Station:
    """Where a result at this station belongs once it is accepted."""
    if row.owner_id is None:
        return row
    return station_row(records.Station(**{each.name: getattr(row, each.name) for each in fields(records.Station)}))


def drop_unused_stations(owner: Any) -> None:
    Station.objects.filter(owner=owner, results=None).delete()


def _free_key(station: records.Station, owner: Any) -> str:
    name = re.sub(r"[^A-Za-z0-9._-]", "_", station.id) + (f"_u{owner.pk}" if owner else "")
    suffix = "synthetic" if station.synthetic else station.network_start_year
    keys = chain([name], [f"{name}_{suffix}"] if suffix else [], (f"{name}_{number}" for number in count(2)))
    return next(key for key in keys if not Station.objects.filter(key=key).exists())
