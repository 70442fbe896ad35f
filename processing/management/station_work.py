"""What the station commands do with one station: read it, run it, and write its files."""

import re
import sys
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from tqdm import tqdm

from processing.correlation.shared_sources import ArraySources, Beams
from processing.errors import InputError
from processing.management.batch import Outcome, run_all
from processing.management.reruns import earlier_result, inputs_digest, put_aside
from processing.methods.coda.inversion import stack_station
from processing.methods.coda.stack_file import write_stacks
from processing.methods.description import Recipe
from processing.methods.dispatch import (
    NOTHING,
    Given,
    Reading,
    array_settings,
    read_source,
    run_reading,
    stacks_for_array,
)
from processing.methods.registry import method_named
from processing.records import (
    DAMAGED_FILE,
    HEADERS_DISAGREE,
    IMPOSSIBLE_DEPTH,
    NO_EARTHQUAKE,
    UNREADABLE_FILE,
    StationRecords,
    count_by_reason,
)
from processing.results.report import checks_json, result_json
from processing.results.result import StationResult
from processing.results.result_file import write_result
from processing.waveforms.dataset import StationSource

_CATALOGUE_FAULTS = (NO_EARTHQUAKE, HEADERS_DISAGREE)  # one cure serves all, so a few examples do
_FILE_FAULTS = (DAMAGED_FILE, UNREADABLE_FILE, IMPOSSIBLE_DEPTH, *_CATALOGUE_FAULTS)
_EXAMPLES = 3


@dataclass(frozen=True)
class StationWork:
    """Small enough to send to a worker process. A source is a station's waveforms, or the path of its stack file.

    `own_recipes` stand in for `recipe` at their stations. Without `redo`, a result of the same inputs is used again.
    `beams` holds, for each station of an array, what the array recorded around it.
    """

    recipe: Recipe
    out: Path
    seed: int = 0
    given: Given = NOTHING
    figure: bool = True
    redo: bool = False
    own_recipes: Mapping[str, Recipe] = field(default_factory=dict)
    beams: Mapping[str, Beams] = field(default_factory=dict)

    def __call__(self, station: str, source: StationSource | Path) -> Outcome:
        if station in self.own_recipes:
            return replace(self, recipe=self.own_recipes[station], own_recipes={})(station, source)
        if station in self.beams:
            return replace(self, given=replace(self.given, beams=self.beams[station]), beams={})(station, source)
        reading = self.read(source)
        try:
            outcome = self.process(reading)
        except InputError as error:
            rejected = () if isinstance(reading, StationSource) else reading.rejections
            outcome = Outcome.failure(station, str(error), count_by_reason(rejected))
            if not isinstance(reading, StationSource):
                outcome = replace(outcome, report=outcome.report | checks_json(reading.checks))
        faults = _unreadable(reading) if isinstance(reading, StationRecords) else []
        return replace(outcome, remarks=[*faults, *outcome.remarks])

    def with_array(self, sources: Mapping[str, Any], jobs: int) -> "StationWork":
        """Stack every station once, so that each can then have its earthquakes' own echoes taken out."""
        if not (settings := array_settings(self.recipe, len(sources))):
            return self
        print(f"Stacking {len(sources)} stations, to find the earthquakes that they share.", file=sys.stderr)
        array, stations = ArraySources(settings), {}
        outcomes = run_all(self._stacks, sources, jobs)
        for outcome in tqdm(outcomes, "array", len(sources), leave=False, disable=None, unit="station"):
            if stacks := outcome.report.get("stacks"):  # a station that fails here fails again, and is reported then
                array.add(stacks)
                stations[outcome.report["station"]] = stacks.station
        return replace(self, beams={name: near for name, each in stations.items() if (near := array.around(each))})

    def _stacks(self, station: str, source: StationSource | Path) -> Outcome:
        stacks = stacks_for_array(source, self.own_recipes.get(station, self.recipe), self.given)
        return Outcome({"station": station, "stacks": stacks})

    def read(self, source: Any) -> Reading:
        return read_source(source, self.recipe)

    def process(self, reading: Any) -> Outcome:
        path = self.path(reading.station.id, self.recipe.name)
        taken = self.given.taken_by(method_named(self.recipe.method), reading.station)
        digest = inputs_digest(reading, self.recipe, self.seed, taken)
        earlier = earlier_result(path)
        if earlier and earlier.inputs_digest == digest and not self.redo:
            return self.finish(earlier, path, reused=True)
        result = replace(run_reading(reading, self.recipe, self.seed, self.given), inputs_digest=digest)
        remarks = put_aside(path, earlier, result) if earlier else []
        write_result(result, path)
        path.with_suffix(".png").unlink(missing_ok=True)  # it shows the earlier result
        outcome = self.finish(result, path)
        return replace(outcome, remarks=[*outcome.remarks, *remarks])

    def finish(self, result: StationResult, path: Path, reused: bool = False) -> Outcome:
        report = {**result_json(result), "result": str(path), "figure": None, "reused": reused}
        if self.figure:
            report["figure"] = str(picture := path.with_suffix(".png"))
            if not picture.exists():
                from processing.methods.figure import save_station_figure

                save_station_figure(result, picture)
        return Outcome(report)

    def path(self, station: str, label: str) -> Path:
        """Station codes come from users' headers, so they must not be able to name another folder."""
        return self.out / re.sub(r"^\.|[^\w.+-]", "_", f"{station}.{label}.nc")


class StackWork(StationWork):
    def with_array(self, sources: Mapping[str, Any], jobs: int) -> StationWork:
        """Stack files keep their sources, so that any set of them can be inverted as an array later."""
        return self

    def process(self, records: Any) -> Outcome:
        path = self.path(records.station.id, "stacks")
        write_stacks(stack_station(records, self.recipe, self.given.crust1), path)
        return Outcome(reading_report(records) | {"result": str(path)})


def reading_report(records: StationRecords) -> dict[str, Any]:
    """The JSON of a command that reads a station and inverts nothing."""
    return {
        "station": records.station.id,
        "synthetic": records.station.synthetic,
        "events_used": len(records.records)
        or sum(bool(each.arrival) for each in records.measurements.receiver_functions),
        "events_rejected": count_by_reason(records.rejections),
        "warnings": list(records.checks.warnings),
        "notes": list(records.notes),
        **checks_json(records.checks),
    }


def _unreadable(records: StationRecords) -> list[str]:
    """The faults of the files themselves, which their owner will want to hear of."""
    lines, counts = [], Counter[str]()
    for each in records.rejections:
        if each.event is None or each.reason in _FILE_FAULTS:
            counts[each.reason] += 1
            if each.reason not in _CATALOGUE_FAULTS or counts[each.reason] <= _EXAMPLES:
                lines.append(f"Skipped {each}")
    more = {reason: counts[reason] - _EXAMPLES for reason in _CATALOGUE_FAULTS if counts[reason] > _EXAMPLES}
    return lines + [f"Skipped {count} more of {records.station.id}: {reason}." for reason, count in more.items()]
