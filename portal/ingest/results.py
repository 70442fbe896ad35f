"""Put station results into the portal."""

from pathlib import Path
from typing import Any

from django.core.files.storage import default_storage
from django.db import IntegrityError, transaction

from portal.database.transactions import Atomic, take_turn
from portal.ingest import digest
from portal.ingest.corrections import amend_loaded
from portal.ingest.identity import result_fingerprint
from portal.ingest.origin import OPERATOR, Origin, fingerprint
from portal.ingest.stations import station_row
from portal.models import Correlogram, Density, Image, MapEvidence, Result, ResultDetail
from portal.storage import local_copy, scratch_folder, store_file
from processing.errors import InputError
from processing.methods.registry import method_that_ran
from processing.results.result import StationResult


def load_result_file(path: Path, origin: Origin = OPERATOR) -> tuple[Result, bool]:
    """The row, and whether it is new."""
    from processing.results.result_file import read_result

    return store_result(read_result(path), path, origin)


def save_result(
    result: StationResult, origin: Origin = OPERATOR, within: Atomic = transaction.atomic
) -> tuple[Result, bool]:
    """Write the file of a result that was just computed, and store both."""
    from processing.results.result_file import write_result

    with scratch_folder() as folder:
        write_result(result, folder / "result.nc")
        return store_result(result, folder / "result.nc", origin, within)


def store_result(
    result: StationResult, path: Path, origin: Origin = OPERATOR, within: Atomic = transaction.atomic
) -> tuple[Result, bool]:
    """All or nothing. A repeated run is the same result, although its file differs in timings.

    The operator's repeat amends the licence and citation, where it gives them.
    """
    if result.imaging and result.imaging.facts.get("pooled"):
        raise InputError(f"{result.station.id} pools many stations, so it has no place on a map. Run without --pool.")
    content = result_fingerprint(result)
    same = Result.objects.filter(fingerprint=content, owner=origin.owner)
    if known := same.first():
        if not origin.owner and any(getattr(known, field) != text for field, text in origin.credit.items()):
            with transaction.atomic():
                take_turn()
                amend_loaded(known := same.get(), origin.credit, origin.reason)
        return known, False
    stored = store_file(path)
    row = Result(fingerprint=content, file=stored.name, sha256=stored.sha256, size_bytes=stored.size_bytes)
    for name, value in (_columns(result, origin) | origin.columns).items():
        setattr(row, name, value)
    parts = _parts(result, row)
    for last_try in (False, True):
        try:
            with within():
                take_turn()
                if not default_storage.exists(stored.name):  # its twin has just been withdrawn
                    store_file(path)
                row.station = station_row(result.station, origin.owner)
                for part in (row, *parts):
                    part.save(force_insert=True)
            break
        except IntegrityError:
            # Another worker has just stored this result, or its station.
            if known := same.first():
                return known, False
            if last_try:
                raise
    return row, True


def add_learning(row: Result) -> None:
    """Give a result that an earlier release stored the prior's bands and the narrowing, once, from its file."""
    if not row.components or "narrowing" in row.detail.report:
        return
    from processing.results.result_file import read_result

    try:
        with local_copy(row.file.name) as path:
            inversion = read_result(path).inversion
    except (OSError, InputError):  # its page is of use without them
        return
    if inversion:
        densities = digest.densities(inversion)
        row.detail.report |= digest.plain(digest.learning(inversion))
        with transaction.atomic():
            for name, arrays in densities.items():
                row.densities.filter(quantity=name).update(arrays=arrays)
            ResultDetail.objects.filter(result=row).update(report=row.detail.report)


def _columns(result: StationResult, origin: Origin) -> dict[str, Any]:
    moho, times = result.moho_km, [arrival.event.time for arrival in result.arrivals]
    method = method_that_ran(result).name
    columns = {
        "method": method[:32],
        "recipe_name": result.recipe_name[:100],
        "series": fingerprint(origin.owner and origin.owner.pk, method, result.recipe_name)[:16],
        "grade": result.grade.letter,
        "moho_km": moho.median,
        **{f"moho_{name}_km": getattr(moho, name) for name in ("mean", "sd", "p05", "p95")},
        "events_used": result.events_used,
        "first_event": min(times, default=None),
        "last_event": max(times, default=None),
    }
    if inversion := result.inversion:
        columns["components"] = ",".join(correlogram.name for correlogram in inversion.correlograms)
        columns["misfit"] = digest.plain(inversion.diagnostics.misfit)
        columns["converged"] = bool(inversion.diagnostics.converged)
    return columns


def evidence_row(result: StationResult, row: Result) -> MapEvidence:
    from processing.methods.neighbours import evidence_of

    facts, arrays = evidence_of(result).packed()
    return MapEvidence(result=row, facts=digest.plain(facts), arrays=arrays)


def _parts(result: StationResult, row: Result) -> list[Any]:
    """Worked out before the transaction, which on SQLite holds up every other writer."""
    inversion = result.inversion
    profiles = digest.profiles(inversion.posterior) if inversion else None
    detail = ResultDetail(result=row, report=digest.report(result), recipe_toml=result.recipe_toml, profiles=profiles)
    parts: list[Any] = [detail, evidence_row(result, row)]
    if result.imaging:
        detail.report |= digest.imaging_report(result.imaging)
        parts.append(Image(result=row, **digest.image_columns(result.imaging)))
    if not inversion:
        return parts
    return [
        *parts,
        *(Correlogram(result=row, name=c.name, arrays=digest.correlogram_arrays(c)) for c in inversion.correlograms),
        *(Density(result=row, quantity=name, arrays=arrays) for name, arrays in digest.densities(inversion).items()),
    ]
