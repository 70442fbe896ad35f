"""Take an upload in, or give it back. The web process hashes and stores its files, and never opens them."""

import hashlib
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import IntegrityError, transaction
from rest_framework.exceptions import PermissionDenied, ValidationError

from portal.database.leftovers import discard
from portal.database.transactions import take_turn
from portal.ingest.corrections import Target
from portal.ingest.origin import fingerprint
from portal.ingest.stations import drop_unused_stations
from portal.jobs.attempts import Attempt, ClaimLostError
from portal.jobs.queue import cancel, enqueue
from portal.models import Entry, ReferenceSet, Result, Upload, UploadFile
from portal.models.uploads import reviewed_as
from portal.models.visibility import PUBLIC
from portal.storage import remove_abandoned_scratch
from portal.uploads.limits import check_size


def receive(owner: Any, given: dict[str, Any]) -> tuple[Upload, bool]:
    """From a checked `UploadForm`: the upload, and whether it is new. Only the sender's own uploads are compared."""
    files = {hashlib.file_digest(file.file, "sha256").hexdigest(): file for file in reversed(given["files"])}
    size_bytes = sum(file.size for file in files.values())
    check_size(size_bytes)
    content = fingerprint(given["kind"], sorted(files), given["recipe"], given["settings"])
    same = Upload.objects.filter(owner=owner, fingerprint=content)
    version = {name: given.get(name, "") for name in ("replaces", "reason")}
    if version["replaces"]:
        _check_replaceable(owner, Target.parse(version["replaces"]))
    if known := same.first():
        # Its sender may have forgotten to say so the first time.
        if version["replaces"] and not known.entries.filter(reviewed_as(*PUBLIC)).exists():
            same.update(**version)
        return known, False
    columns = version | {name: given[name] for name in ("kind", "licence", "citation", "recipe")}
    upload = Upload(owner=owner, fingerprint=content, size_bytes=size_bytes, overrides=given["settings"], **columns)
    try:
        rows = [_store(upload, sha256, file) for sha256, file in sorted(files.items(), key=lambda pair: pair[1].name)]
        upload.title = rows[0].name + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")
        with transaction.atomic():
            upload.save(force_insert=True)
            UploadFile.objects.bulk_create(rows)
            upload.job = queue_for(upload, "check-upload", f"Checking {upload}")
            upload.save(update_fields=["job"])
    except Exception as error:
        # A full disk gets its room back. If the rows were saved after all, their files stay.
        if not Upload.objects.filter(pk=upload.pk).exists():
            _delete(stored_name(upload, sha256) for sha256 in files)
        if isinstance(error, IntegrityError):  # the same request arrived twice at once
            return same.get(), False
        raise
    return upload, True


def _check_replaceable(owner: Any, target: Target) -> None:
    """The answer is the same for another's work as for none."""
    if not any(row.owner_id == owner.pk and row.public for row in target.rows()):
        why = f"{target} is no accepted work of yours. What still awaits review can simply be withdrawn."
        raise ValidationError({"replaces": [why]})


def queue_for(upload: Upload, kind: str, label: str, waits: bool = False, **parameters: Any) -> Any:
    parameters["upload"] = str(upload.pk)
    return enqueue(kind, label, parameters, owner=upload.owner, batch=upload.batch, waits=waits)


def upload_of(attempt: Attempt) -> Upload:
    """For a job from `queue_for`, which ends if its upload was withdrawn."""
    if upload := Upload.objects.select_related("owner").filter(pk=attempt.job.parameters["upload"]).first():
        return upload
    raise ClaimLostError


def stored_name(upload: Upload, sha256: str) -> str:
    """Each upload has a folder of its own, so that deleting one can't take a file from another."""
    return f"uploads/{upload.pk}/{sha256}"


def _store(upload: Upload, sha256: str, file: UploadedFile) -> UploadFile:
    file.seek(0)
    name = re.sub(r"[\x00-\x1f\x7f/\\]", "_", file.name).encode(errors="replace")[-150:].decode(errors="ignore")
    stored = default_storage.save(stored_name(upload, sha256), file)
    return UploadFile(upload=upload, name=name, file=stored, sha256=sha256, size_bytes=file.size)


@transaction.atomic
def withdraw(upload: Upload, user: Any) -> None:
    """Delete its files and all of it that was never public."""
    if upload.owner != user:
        raise PermissionDenied("Only its sender can withdraw an upload. A curator can reject it.")
    # Cancelling waits for a save that is under way, so the jobs that it queued are then found too.
    while running := list(upload.jobs.unfinished()):
        for job in running:
            cancel(job)
    take_turn()
    private = Result.objects.filter(entry__upload=upload).exclude(review__in=PUBLIC)
    discard(upload.files.values_list("file", flat=True))
    discard([*upload.entries.values_list("prepared", flat=True), *private.values_list("file", flat=True)])
    transaction.on_commit(remove_abandoned_scratch, robust=True)
    private.delete()
    ReferenceSet.objects.filter(entry__upload=upload).exclude(review__in=PUBLIC).delete()
    drop_unused_stations(user)
    for rows in (upload.jobs, upload.files, upload.changes):
        rows.all().delete()
    accepted = Entry.objects.filter(reviewed_as(*PUBLIC), upload=upload)
    if accepted.update(prepared=""):
        upload.entries.exclude(pk__in=accepted).delete()
        Upload.objects.filter(pk=upload.pk).update(fingerprint=None)
    else:
        upload.delete()


def _delete(names: Iterable[str]) -> None:
    for name in names:
        with suppress(OSError):
            default_storage.delete(name)
