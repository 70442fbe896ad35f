"""Find the row for the station of a result, or make one."""

import re
from itertools import chain, count

from portal.models import Station
from portal.models.places import KM_PER_DEGREE, place
from processing.errors import InputError
from processing.waveforms import records

# Catalogues round coordinates and sensors move between vaults. Further than this, the crust below is another.
_SAME_SITE_KM = 3.0
_CODE_LENGTH = 32


def station_row(station: records.Station) -> Station:
    """The same codes at the same place are one station, unless the networks began in different years."""
    if not (abs(station.latitude_deg) <= 90 and abs(station.longitude_deg) <= 360):
        raise InputError(f"{station.id} lies off the globe. Correct its latitude and longitude, and run it again.")
    if max(len(station.network), len(station.code)) > _CODE_LENGTH:
        raise InputError(f"A network or station code is over {_CODE_LENGTH} characters. Use the FDSN codes.")
    identity = {"network": station.network, "code": station.code, "synthetic": station.synthetic}
    year = station.network_start_year
    here = station.latitude_deg, station.longitude_deg
    for row in Station.objects.filter(**identity).near(*here, _SAME_SITE_KM / KM_PER_DEGREE).order_by("id"):
        if year is None or row.network_start_year in (None, year):
            return row
    columns = {"key": _free_key(station), "network_start_year": year, "elevation_m": station.elevation_m}
    return Station.objects.create(**identity, **columns, **place(*here))


def _free_key(station: records.Station) -> str:
    name = re.sub(r"[^A-Za-z0-9._-]", "_", station.id)
    suffix = "synthetic" if station.synthetic else station.network_start_year
    keys = chain([name], [f"{name}_{suffix}"] if suffix else [], (f"{name}_{number}" for number in count(2)))
    return next(key for key in keys if not Station.objects.filter(key=key).exists())
