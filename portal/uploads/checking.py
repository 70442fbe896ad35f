"""The worker's part: open an upload's files, and invert its stations. Either job may be killed and run again."""

import logging
import re
import shutil
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.template.defaultfilters import pluralize

from portal.ingest.origin import fingerprint
from portal.jobs.attempts import Attempt
from portal.models import Entry, Upload, UploadFile
from portal.storage import scratch_folder, temporary_files_in
from portal.surveys.inversions import computed
from portal.surveys.surroundings import regional_crust
from portal.uploads import validation
from portal.uploads.forms import FOR_STACKS, recipe_of
from portal.uploads.limits import limits
from portal.uploads.preview import ask_for_preview
from portal.uploads.receiving import upload_of
from portal.uploads.report import EntryWriter
from processing.correlation.gather import StationStacks
from processing.correlation.shared_sources import ArraySources, without_sources
from processing.errors import InputError
from processing.files.archives import LimitError, Limits, Unpacker, is_archive
from processing.methods.coda import stack_file
from processing.methods.dispatch import Given, array_settings, stacks_for_array
from processing.results import result_file
from processing.waveforms.dataset import Dataset, scan
from processing.waveforms.sources import StationSource

_CLUTTER = re.compile(
    r"(^|/)(\.|__MACOSX/|readme[^/]*$|licen[cs]e[^/]*$)|\.(png|jpe?g|pdf|md|toml|log)$", re.IGNORECASE
)
_SKIPPED_LISTED = 1000
# What malformed content makes a reader raise. Faults of the disk, storage or database instead repeat the job.
_MALFORMED = ValueError, TypeError, LookupError, ArithmeticError, MemoryError, RecursionError
_log = logging.getLogger(__name__)


def check_upload(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `upload`, an id."""
    upload = upload_of(attempt)
    with scratch_folder() as folder:
        check = _Check(attempt, upload, folder)
        try:
            if upload.kind == Upload.Kind.WAVEFORMS:
                check.waveforms()
            else:
                check.files()
        except LimitError as error:
            raise InputError(f"{check.tidy(error.cause)} Send it in parts.") from None
        except InputError as error:
            raise InputError(check.tidy(str(error))) from None
    with attempt.saving():
        ask_for_preview(upload)
    tally = Counter(upload.entries.values_list("outcome", flat=True))
    refused = tally.pop(Entry.Outcome.REFUSED, 0)
    usable = tally.total() - tally[Entry.Outcome.READ]
    return {"upload": str(upload.pk), "message": f"{usable} usable, {refused} refused"}


def invert_entry(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `upload`, and `entry`, the key of a line that has stacks or waveforms."""
    upload = upload_of(attempt)
    entry = upload.entries.get(key=attempt.job.parameters["entry"])
    if entry.outcome == Entry.Outcome.INVERT:
        result = computed(attempt, entry.prepared.name, upload.recipe in FOR_STACKS, recipe_of(upload))
        attempt.report(0.9, "Saving")
        EntryWriter(attempt, upload, entry.key, entry.name).keep_result(result)
        entry.refresh_from_db()
    with attempt.saving():
        ask_for_preview(upload)
    return {"upload": str(upload.pk), "result": entry.result_id, "message": entry.message}


@dataclass(frozen=True)
class _Check:
    attempt: Attempt
    upload: Upload
    folder: Path
    array: ArraySources = field(default_factory=ArraySources)

    def files(self) -> None:
        """Everything is unpacked first, so that an upload past a limit leaves nothing behind."""
        unpacker, found = Unpacker(_unpacking_limits()), []
        for row, path in self._fetch():
            with path.open("rb") as file:
                packed = is_archive(file.read(512)) and not row.name.lower().endswith((".xlsx", ".ods"))
            found += self._unpack(unpacker, row, path) if packed else [(self._line(row.name, row.pk), path)]
        _count(len(found), "files to read")
        if self.upload.kind == Upload.Kind.STACKS:
            self._add_up([partial(_stack_file, path) for _, path in found])
        for line, path in self._in_turn(found):
            with self._refusing(line):
                self._read(line, path)

    def waveforms(self) -> None:
        """All the files are one set, since one may hold the earthquakes or stations for another."""
        paths = [path for _, path in self._fetch()]
        self.attempt.report(0, "Unpacking and indexing")
        with temporary_files_in(self.folder):
            dataset = scan(paths, limits=_unpacking_limits(), dispersion=True)
        with dataset:
            _count(len(dataset.sources), "stations")
            self._describe(dataset)
            if self.upload.recipe in FOR_STACKS:
                self._add_up([partial(self._stacked, source) for source in dataset.sources.values()])
            for line, source in self._in_turn([(self._line(name), each) for name, each in dataset.sources.items()]):
                with self._refusing(line):
                    self._queue(line, source)

    def tidy(self, text: str) -> str:
        """Name files as their sender does, and not by the worker's paths."""
        return re.sub(re.escape(str(self.folder)) + r"/\d+/(sent/)?", "", text)

    def _queue(self, line: EntryWriter, source: StationSource) -> None:
        """As stacks where the recipe works from them, since they are far smaller."""
        validation.check_station(source.station)
        if self.upload.recipe in FOR_STACKS:
            line.queue_stacks(self._cleaned(self._stacked(source)))
        else:
            line.queue_waveforms(self._renamed(source))

    def _stacked(self, source: StationSource) -> StationStacks:
        validation.check_station(source.station)
        recipe = recipe_of(self.upload)
        return stacks_for_array(self._renamed(source), recipe, Given(region=regional_crust(source.station, recipe)))

    def _add_up(self, stations: list[Callable[[], StationStacks]]) -> None:
        """An upload's stations are one array. Nobody else's records have a part in it."""
        for done, stacked in enumerate(stations if array_settings(recipe_of(self.upload), len(stations)) else ()):
            self.attempt.report(0, f"Finding shared earthquakes at {done + 1} of {len(stations)}")
            with suppress(InputError, *_MALFORMED):  # it is refused in its turn
                self.array.add(stacked())

    def _cleaned(self, stacks: StationStacks) -> StationStacks:
        return without_sources(stacks, self.array.around(stacks.station), self.array.settings)

    def _renamed(self, source: StationSource) -> StationSource:
        """A result names the records that were left out, and must not show the worker's paths."""
        return replace(
            source.with_segments(lambda each: each._replace(name=self.tidy(each.name))),
            rejections=tuple(
                replace(each, source=self.tidy(each.source), detail=self.tidy(each.detail))
                for each in source.rejections
            ),
            notes=tuple(map(self.tidy, source.notes)),
        )

    def _fetch(self) -> Iterator[tuple[UploadFile, Path]]:
        for row in self.upload.files.all():
            self.attempt.report(0, f"Fetching {row.name}")
            path = self.folder / str(row.pk) / "sent" / (row.name if row.name.strip(".") else "unnamed")
            path.parent.mkdir(parents=True)
            with default_storage.open(row.file.name) as stored, path.open("wb") as copy:
                shutil.copyfileobj(stored, copy)
            yield row, path

    def _unpack(self, unpacker: Unpacker, row: UploadFile, archive: Path) -> list[tuple[EntryWriter, Path]]:
        inside = archive.parents[1] / "unpacked"
        problems = unpacker.unpack(archive, inside, row.name)
        names = sorted(path.relative_to(inside).as_posix() for path in inside.rglob("*") if path.is_file())
        wanted = [name for name in names if not _CLUTTER.search(name)]
        message = f"{len(wanted):,} file{pluralize(wanted)} to read, of {len(names):,} in the archive."
        outcome = Entry.Outcome.READ if wanted else Entry.Outcome.REFUSED
        self._line(row.name, row.pk).say(outcome, message, [self.tidy(problem) for problem in problems])
        return [(self._line(f"{row.name}/{name}", row.pk), inside / name) for name in wanted]

    def _read(self, line: EntryWriter, path: Path) -> None:
        try:
            if self.upload.kind == Upload.Kind.DEPTHS:
                table = validation.read_depths(path)
                notes, skipped = (
                    tuple(note.replace(str(path), path.name) for note in each) for each in (table.notes, table.skipped)
                )
                line.keep_table(
                    replace(table, notes=notes, skipped=skipped), path.name.encode(errors="replace").decode()
                )
            elif self.upload.kind == Upload.Kind.STACKS:
                line.queue_stacks(self._cleaned(_stack_file(path)))
            else:
                validation.require_kind(path, result_file.KIND)
                result = result_file.read_result(path)
                validation.check_result(result)
                line.keep_result(result)
        except InputError as error:
            raise InputError(str(error).replace(str(path), path.name)) from None

    def _describe(self, dataset: Dataset) -> None:
        """A line for each file sent, and one for each file inside them that was skipped."""
        sources = dataset.sources.values()
        used = {self.tidy(each.name) for source in sources for each in (*source.segments, *source.receiver_functions)}
        skipped: dict[str, list[str]] = {}
        for fault in dataset.skipped:
            skipped.setdefault(self.tidy(fault.source), []).append(self.tidy(fault.detail))
        notes, counts = [self.tidy(note) for note in dataset.notes], Counter(name.partition("/")[0] for name in used)
        if len(skipped) > _SKIPPED_LISTED:
            notes.append(f"{len(skipped):,} files were skipped, and the first {_SKIPPED_LISTED:,} are listed.")
        for row in self.upload.files.all():
            count, faults = counts[row.name], skipped.pop(row.name, [])
            if faults and not count:
                self._line(row.name, row.pk).say(Entry.Outcome.REFUSED, faults[0], faults[1:])
                continue
            message = (
                f"{count:,} waveform file{pluralize(count)}."
                if count
                else "No waveforms; any metadata or dispersion was used."
            )
            self._line(row.name, row.pk).say(Entry.Outcome.READ, message, [*notes, *faults])
            notes = []
        for name, faults in list(skipped.items())[:_SKIPPED_LISTED]:
            self._line(name, "skipped").say(Entry.Outcome.REFUSED, faults[0], faults[1:])

    def _line(self, name: str, *place: Any) -> EntryWriter:
        return EntryWriter(self.attempt, self.upload, fingerprint(name, *place), name)

    def _in_turn(self, work: list[tuple[EntryWriter, Any]]) -> Iterator[tuple[EntryWriter, Any]]:
        for done, (line, subject) in enumerate(work):
            self.attempt.report(done / len(work), f"Reading {done + 1} of {len(work)}")
            if not line.written:
                yield line, subject

    @contextmanager
    def _refusing(self, line: EntryWriter) -> Iterator[None]:
        """One bad file or station never ends the upload."""
        try:
            yield
        except InputError as error:
            message, *notes = (part.strip() for part in self.tidy(str(error)).split("\n"))
            line.say(Entry.Outcome.REFUSED, message, notes)
        except _MALFORMED as error:
            _log.exception("Upload %s: %a could not be read", self.upload.pk, line.name)
            line.say(Entry.Outcome.REFUSED, f"Its content is malformed ({type(error).__name__}). Make it again.")


def _stack_file(path: Path) -> StationStacks:
    validation.require_kind(path, stack_file.KIND)
    stacks = stack_file.read_stacks(path)
    validation.check_station(stacks.station)
    return stacks


def _unpacking_limits() -> Limits:
    stated = limits()
    return Limits(stated.unpacked_bytes, stated.unpacked_bytes, stated.files)


def _count(count: int, what: str) -> None:
    if count > (limit := limits().stations):
        raise InputError(f"This upload has {count:,} {what}, over the limit of {limit:,}. Send it in parts.")
