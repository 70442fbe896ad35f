"""The records of many stations as one set, for an array's mean crust."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.errors import InputError
from processing.records import Checks, Record, Station, StationRecords
from processing.sphere import place_of, unit_vectors

POOLED_CODE = "POOLED"  # longer than a SEED station code may be


@dataclass(frozen=True, eq=False, repr=False)
class PooledRecords(StationRecords):
    """`station` is no instrument: it stands at the middle of the `members` that gave records."""

    members: tuple[StationRecords, ...] = ()


def pool_records(stations: Sequence[StationRecords]) -> PooledRecords:
    if not stations:
        raise InputError("There is no station to pool. Give the records of at least one.")
    if len({each.station.synthetic for each in stations}) > 1:
        raise InputError("Synthetic and real stations can't be pooled. Choose one kind with --station.")
    members = tuple(each for each in stations if each.records)
    sites = [each.station for each in members or stations]
    middle = unit_vectors([site.longitude_deg for site in sites], [site.latitude_deg for site in sites]).mean(axis=0)
    longitude_deg, latitude_deg = np.round(place_of(middle), 4).tolist()
    network = sites[0].network if len({site.network for site in sites}) == 1 else "XX"
    return PooledRecords(
        Station(network, POOLED_CODE, latitude_deg, longitude_deg, synthetic=sites[0].synthetic),
        tuple(record for each in members for record in each.records),
        tuple(rejection for each in stations for rejection in each.rejections),
        tuple(f"{each.station.id}: {note}" for each in members for note in each.notes),
        members,
        checks=Checks(
            tuple(
                replace(one, text=f"{each.station.id}: {one.text}")
                for each in members
                for one in each.checks.corrections
            ),
            warnings=tuple(f"{each.station.id}: {text}" for each in members for text in each.checks.warnings),
        ),
    )


def recording_sites(records: StationRecords) -> list[Station]:
    """Where each record was made."""
    members = records.members if isinstance(records, PooledRecords) else ()
    sites: dict[Record, Station] = {record: each.station for each in members for record in each.records}
    return [sites.get(record, records.station) for record in records.records]
