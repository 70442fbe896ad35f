"""The work of `vdss --pool`: many stations read into one result."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from processing.management.batch import Outcome
from processing.management.station_work import StationWork
from processing.methods.vdss.pool import pool_records
from processing.records import StationRecords
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource

_SHOWN = 3


class PoolWork(StationWork):
    def __call__(self, station: str, source: Any) -> Outcome:
        """Choosing one earthquake leaves every other file of every station unmatched, which is too many to list."""
        outcome = super().__call__(station, source)
        more = len(outcome.remarks) - _SHOWN
        return replace(outcome, remarks=outcome.remarks[:_SHOWN] + [f"Skipped {more} more."] * (more > 0))

    def read(self, source: Sequence[StationSource]) -> StationRecords:
        return pool_records([read_records(each, self.recipe.records) for each in source])
