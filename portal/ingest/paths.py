"""Load whatever lies at some paths: result files and reference sets, alone or in folders."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from django.db import transaction
from django.db.models import Max

from portal.database.transactions import take_turn
from portal.ingest import corrections
from portal.ingest.corrections import Target, Work
from portal.ingest.origin import OPERATOR, Origin
from portal.ingest.references import store_reference
from portal.ingest.results import load_result_file
from portal.ingest.stations import settle
from portal.models import Correction, Result, Revision
from portal.models.corrections import notices_of
from portal.models.visibility import WITHHELD, Review
from processing.errors import InputError
from processing.files.netcdf import file_kind
from processing.methods.coda import stack_file
from processing.references.read import find_references, read_reference
from processing.results import result_file


@dataclass(frozen=True)
class Loaded:
    """`corrected` has the revisions that loading it made, of itself or of what it replaced."""

    row: Work
    new: bool
    notes: tuple[str, ...] = ()
    corrected: tuple[Revision, ...] = ()


@dataclass(frozen=True)
class Skipped:
    why: str


def load_paths(paths: Iterable[Path], origin: Origin = OPERATOR) -> Iterator[Loaded | Skipped]:
    """A bad file is named and skipped, and never ends the run."""
    for path in paths:
        if path.is_dir():
            yield from _load_folder(path, origin)
        elif path.exists():
            yield _load_file(path, origin)
        else:
            yield Skipped(f"{path}: there is no such file or folder.")


def load_in_place_of(path: Path, target: Target, origin: Origin) -> Loaded | Skipped:
    """One result or set, as the new version of another."""
    if target.kind == "upload" or not path.is_file():
        raise InputError("--replaces takes one result:ID or set:SLUG, and the one file that is to replace it.")
    if not (rows := target.rows()) or not rows[0].public or getattr(rows[0], "from_picks", False):
        raise InputError(f"There is no public {target} to replace. The page of a result or set gives its name.")
    return _load_file(path, origin, rows[0])


def _load_folder(folder: Path, origin: Origin) -> Iterator[Loaded | Skipped]:
    files = [path for path in folder.rglob("*.nc") if path.is_file() and not _hidden(path.relative_to(folder))]
    kinds = {path: file_kind(path) for path in files}
    # Oldest first, because a station's later run replaces its earlier one.
    for path in sorted(files, key=lambda path: (path.stat().st_mtime, path)):
        if kinds[path] == result_file.KIND:
            yield _load_file(path, origin)
    found = find_references(folder, ignore={path for path, kind in kinds.items() if kind})
    for source in found.sets:
        yield _loaded(partial(store_reference, source, origin), origin, getattr(source, "notes", ()))
    yield from map(Skipped, found.skipped)


def _hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _load_file(path: Path, origin: Origin, earlier: Work | None = None) -> Loaded | Skipped:
    try:
        if (kind := file_kind(path)) == stack_file.KIND:
            return Skipped(f"{path}: these are stacks, not a result. Run `mohoscope invert` on them first.")
        if kind:
            return _loaded(partial(load_result_file, path, origin), origin, (), earlier)
        source = read_reference(path)
        return _loaded(partial(store_reference, source, origin), origin, getattr(source, "notes", ()), earlier)
    except (InputError, OSError) as error:
        return Skipped(str(error) if path.name in str(error) else f"{path}: {error}")


def _loaded(
    store: Callable[[], tuple[Work, bool]], origin: Origin, notes: tuple[str, ...], earlier: Work | None = None
) -> Loaded:
    last = Revision.objects.aggregate(last=Max("id", default=0))["last"]
    row, new = store()
    said = list(notes)
    if earlier:
        _replace(earlier, row, origin.reason)
    elif new and isinstance(row, Result) and not origin.owner:
        said += _mend_station(row, origin.reason)
    own = Revision.objects.filter(pk__gt=last, correction__role=Correction.Role.OPERATOR)
    revisions = tuple(each for each in own if row in (each.result, each.table, each.successor))
    said += [notice.text for notice in notices_of(revisions)]
    if row.review in WITHHELD:
        cure = f" `mohoscope retract {row.target} --undo` reinstates it." * (row.review == Review.RETRACTED)
        said.append(f"It stands {row.review}, and stays so.{cure}")
    return Loaded(row, new, tuple(said), revisions)


def _mend_station(row: Result, reason: str) -> Iterator[str]:
    """One station cannot have recorded the same earthquakes at two places, nor be both real and made up."""
    run = {name: getattr(row, name) for name in ("series", "first_event", "last_event")}
    codes = {"station__network": row.station.network, "station__code": row.station.code}
    for old in Result.objects.accepted().filter(**run, **codes).exclude(pk=row.pk).with_stations().order_by("-id"):
        site = row.detail.report["site"]
        was = old.detail.report.get("site") or {name: getattr(old.station, name) for name in site}
        relabelled = old.station.synthetic != row.station.synthetic
        if old.moho == row.moho and (relabelled or (row.events_used and site != was)):
            how = f"as {'synthetic' if row.station.synthetic else 'observed'}" if relabelled else "at another position"
            _replace(old, row, reason or f"The same numbers were loaded again {how}.")
        elif row.events_used and old.station != row.station and not relabelled:
            yield (
                f"{old.target} has the same codes and earthquakes at another place, and both are mapped. If this "
                f"corrects it, load this file with --replaces {old.target} --reason TEXT."
            )


@transaction.atomic
def _replace(old: Work, new: Work, reason: str) -> None:
    take_turn()
    for row in (old, new):
        row.refresh_from_db()
    if new.review != Review.ACCEPTED:
        raise InputError(f"It is here already as {new.target}, which stands {new.review}, so it replaced nothing.")
    old = old.latest_version
    if old == new or old.review != Review.ACCEPTED:
        return
    corrections.replace(old, new, Correction(kind=Correction.Kind.REPLACE, target=old.target, reason=reason))
    if isinstance(new, Result):
        settle(new)
