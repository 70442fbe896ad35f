"""Write an upload's report, and with each line store what it stands for."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from django.core.files.base import File
from django.core.files.storage import default_storage
from django.template.defaultfilters import pluralize

from portal.database.leftovers import discard
from portal.database.transactions import take_turn
from portal.ingest.digest import plain
from portal.ingest.identity import result_fingerprint
from portal.ingest.origin import Origin, fingerprint
from portal.ingest.references import reference_fingerprint, store_reference
from portal.ingest.results import save_result
from portal.jobs.attempts import Attempt, ClaimLostError
from portal.models import Entry, Job, ReferenceSet, Result, Upload
from portal.models.visibility import WITHHELD
from portal.storage import file_sha256, scratch_folder
from portal.surveys.inversions import job_label
from portal.uploads.forms import recipe_of
from portal.uploads.receiving import queue_for, stored_name
from processing.correlation.gather import StationStacks
from processing.mapping.grid import Provenance
from processing.methods.coda.stack_file import write_stacks
from processing.records import Station
from processing.references.sets import PointSet
from processing.results.result import StationResult
from processing.waveforms.bundle import write_bundle
from processing.waveforms.sources import StationSource

_NOTES_KEPT = 500
_TEXT_KEPT = 2000


@dataclass(frozen=True)
class EntryWriter:
    """One entry's place in the report. Each way of filling it is one transaction, and is safe to repeat."""

    attempt: Attempt
    upload: Upload
    key: str
    name: str

    @property
    def written(self) -> bool:
        return self.upload.entries.filter(key=self.key).exists()

    def say(self, outcome: str, message: str, notes: Sequence[str] | None = None) -> None:
        with self.attempt.saving():
            self._write(outcome, message, notes)

    def keep_result(self, result: StationResult) -> None:
        """The portal serves the result as it wrote it again, never the sender's own bytes."""
        same = Result.objects.filter(fingerprint=result_fingerprint(result))
        if repeat := self._repeat(same):
            self.say(Entry.Outcome.DUPLICATE, repeat)
            return
        moho, station = result.moho_km, f"{result.station.id}{' (synthetic)' * result.station.synthetic}"
        message = f"{station}: Moho {moho.median:.1f} ± {moho.sd:.1f} km, grade {result.grade.letter}."

        @contextmanager
        def with_its_line() -> Iterator[None]:
            with self.attempt.saving():
                yield
                # The upload's credit may have been amended while this was computed.
                same.filter(owner=self.upload.owner).update(**self._origin.credit)
                self._write(Entry.Outcome.NEW, message, result=same.get(owner=self.upload.owner))

        if not save_result(result, self._origin, within=with_its_line)[1]:
            # Another of the sender's jobs came first.
            self.keep_result(result)

    def keep_table(self, table: PointSet, file_name: str) -> None:
        """The table's file name earns it nobody else's title or credit."""
        sender, synthetic, count = self.upload.owner.username, table.provenance.synthetic, len(table.points)
        about = Provenance(f"{file_name}, from {sender}", credit=f"Contributed by {sender}", synthetic=synthetic)
        same = ReferenceSet.objects.filter(fingerprint=reference_fingerprint(table), synthetic=synthetic)
        with self.attempt.saving():
            take_turn()
            if repeat := self._repeat(same):
                self._write(Entry.Outcome.DUPLICATE, repeat)
                return
            row, _ = store_reference(replace(table, provenance=about), self._origin)
            message = f"{count:,} {'synthetic ' * synthetic}Moho depth{pluralize(count)}."
            if skipped := len(table.skipped):
                message += f" {skipped:,} row{pluralize(skipped, ' was,s were')} skipped."
            shown = [_storable(each) for each in table.skipped[:_NOTES_KEPT]]
            self._write(Entry.Outcome.NEW, message, table.notes, table=row, skipped=shown)

    def queue_stacks(self, stacks: StationStacks) -> None:
        held = stacks.measurements
        counts = {
            "earthquake": stacks.arrivals,
            "receiver function": held.receiver_functions,
            "dispersion curve": held.curves,
        }
        holding = ", ".join(f"{len(each)} {name}{pluralize(each)}" for name, each in counts.items() if each)
        # Those of a stack file are the sender's own, and no news.
        notes = _notes_on(stacks) if self.upload.kind == Upload.Kind.WAVEFORMS else []
        self._queue(stacks.station, partial(write_stacks, stacks), holding, notes)

    def queue_waveforms(self, source: StationSource) -> None:
        count = len({segment.name for segment in (*source.segments, *source.receiver_functions)})
        self._queue(
            source.station, partial(write_bundle, source), f"{count:,} file{pluralize(count)}", _notes_on(source)
        )

    def _queue(self, station: Station, write: Callable[[Path], None], holding: str, notes: Sequence[str]) -> None:
        upload = self.upload
        with scratch_folder() as folder:
            write(path := folder / "station")
            sha256 = file_sha256(path)
            work = fingerprint(sha256, upload.recipe, upload.overrides)
            earlier = Entry.objects.filter(upload__owner=upload.owner, prepared_fingerprint=work)
            if first := earlier.exclude(job__state__in=(Job.State.FAILED, Job.State.CANCELLED)).first():
                self.say(Entry.Outcome.DUPLICATE, _sent_before(first.upload), notes)
                return
            if not default_storage.exists(name := stored_name(upload, sha256)):
                with path.open("rb") as file:
                    name = default_storage.save(name, File(file))
        label, message = job_label(station, recipe_of(upload)), f"{station.id}: {holding}."
        try:
            with self.attempt.saving():
                job = queue_for(upload, "invert-upload", label, entry=self.key)
                self._write(Entry.Outcome.INVERT, message, notes, job=job, prepared=name, prepared_fingerprint=work)
        except ClaimLostError:
            if not upload.files.exists():  # it was withdrawn, and nobody else knows of this file
                discard([name])
            raise

    @property
    def _origin(self) -> Origin:
        """With the upload's credit as it is now."""
        if not (credit := Upload.objects.filter(pk=self.upload.pk).values("licence", "citation").first()):
            raise ClaimLostError
        return Origin(self.upload.owner, **credit)

    def _repeat(self, same: Any) -> str | None:
        """Only what is public or the sender's own counts, so the answer reveals nobody else's private work."""
        if same.accepted().exclude(owner=self.upload.owner).exists():
            return "The same is already public here, under its own credit. Nothing was added."
        if not (own := same.filter(owner=self.upload.owner).first()):
            return None
        before = _sent_before(Upload.objects.filter(entries__in=[getattr(own, "entry", None)]).first())
        if own.review in WITHHELD:
            return f"{before} It stands {own.review}, and only a curator can reinstate it."
        return f"{before} To change its citation or licence, correct {own.target} or that upload."

    def _write(self, outcome: str, message: str, notes: Sequence[str] | None = None, **columns: Any) -> None:
        columns |= {"name": _storable(self.name), "outcome": outcome, "message": _storable(message)}
        if notes is not None:
            more = [f"And {len(notes) - _NOTES_KEPT:,} more."] if len(notes) > _NOTES_KEPT else []
            columns["notes"] = [*map(_storable, notes[:_NOTES_KEPT]), *more]
        Entry.objects.update_or_create(upload=self.upload, key=self.key, defaults=columns)


def _notes_on(records: StationStacks | StationSource) -> list[str]:
    return [*records.notes, *(f"Left out {each}" for each in records.rejections)]


def _sent_before(upload: Upload | None) -> str:
    where = f", in {upload} on {upload.created:%Y-%m-%d}" if upload else ""
    return f"You sent the same before{where}. Nothing was added."


def _storable(text: str) -> str:
    return plain(text[:_TEXT_KEPT]).encode(errors="replace").decode()
