"""A station's P windows and S windows, read together."""

from collections import Counter
from dataclasses import dataclass

from processing.methods.daylight.recipe import DaylightRecipe
from processing.records import Record, StationRecords
from processing.sphere import KM_PER_DEGREE
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource


@dataclass(frozen=True, eq=False, repr=False)
class DaylightRecords(StationRecords):
    """`records` holds one for each usable earthquake: its P window, or its S window if only that is sound."""

    p_wave: tuple[Record, ...] = ()
    s_wave: tuple[Record, ...] = ()


def read_daylight(source: StationSource, recipe: DaylightRecipe) -> DaylightRecords:
    p_wave, s_wave = read_records(source, recipe.records), read_records(source, recipe.s_records)
    low, high = recipe.correlograms.s_slowness_s_deg
    radial = [record for record in s_wave.records if record.r is not None]
    steep = tuple(record for record in radial if low <= record.arrival.slowness_s_km * KM_PER_DEGREE <= high)
    by_event = {record.arrival.event: record for record in (*steep, *p_wave.records)}
    left_out = Counter(rejection.reason for rejection in s_wave.rejections if rejection.event)
    left_out["no horizontals"] += len(s_wave.records) - len(radial)
    left_out[f"slowness outside {low:g}-{high:g} s/deg"] += len(radial) - len(steep)
    notes = list(p_wave.notes)
    notes += [f"S windows: {note}" for note in s_wave.notes if steep and note not in p_wave.notes]
    if reasons := ", ".join(f"{count} × {reason}" for reason, count in left_out.most_common() if count):
        notes.append(f"S windows: {len(steep)} used. Left out: {reasons}.")
    return DaylightRecords(
        source.station,
        tuple(sorted(by_event.values(), key=lambda record: record.arrival.event.time)),
        tuple(rejection for rejection in p_wave.rejections if rejection.event not in by_event),
        tuple(notes),
        p_wave.records,
        steep,
        checks=p_wave.checks if p_wave.records else s_wave.checks,
    )
