"""Take an upload in, or give it back. The web process hashes and stores its files, and never opens them."""

import hashlib
import re
from collections.abc import Iterable
from functools import partial
from typing import Any

from django.core.files.storage import default_storage
from django.core.files.uploadedfile import UploadedFile
from django.db import IntegrityError, transaction
from rest_framework.exceptions import PermissionDenied

from portal.ingest.origin import fingerprint
from portal.ingest.stations import drop_unused_stations
from portal.jobs.attempts import Attempt, ClaimLostError
from portal.jobs.queue import cancel, enqueue
from portal.models import Entry, ReferenceSet, Result, Upload, UploadFile
from portal.models.uploads import reviewed_as
from portal.models.visibility import Review
from portal.uploads.limits import check_size


def receive(owner: Any, given: dict[str, Any]) -> tuple[Upload, bool]:
    """From a checked `UploadForm`: the upload, and whether it is new. Only the sender's own uploads are compared."""
    files = {hashlib.file_digest(file.file, "sha256").hexdigest(): file for file in reversed(given["files"])}
    size_bytes = sum(file.size for file in files.values())
    check_size(size_bytes)
    content = fingerprint(given["kind"], sorted(files), given["recipe"], given["settings"])
    same = Upload.objects.filter(owner=owner, fingerprint=content)
    if known := same.first():
        return known, False
    columns = {name: given[name] for name in ("kind", "licence", "citation", "recipe")}
    upload = Upload(owner=owner, fingerprint=content, size_bytes=size_bytes, overrides=given["settings"], **columns)
    rows = [_store(upload, sha256, file) for sha256, file in sorted(files.items(), key=lambda pair: pair[1].name)]
    upload.title = rows[0].name + (f" and {len(rows) - 1} more" if len(rows) > 1 else "")
    try:
        with transaction.atomic():
            upload.job = queue_for(upload, "check-upload", f"Checking {upload}")
            upload.save(force_insert=True)
            UploadFile.objects.bulk_create(rows)
    except IntegrityError:
        # The same request arrived twice at once.
        _delete(row.file.name for row in rows)
        return same.get(), False
    return upload, True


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
    """Delete its files and all of it that was not accepted."""
    if upload.owner != user:
        raise PermissionDenied("Only its sender can withdraw an upload. A curator can reject it.")
    # Cancelling waits for a save that is under way, so the jobs that it queued are then found too.
    while running := list(upload.jobs.unfinished()):
        for job in running:
            cancel(job)
    list(Upload.objects.select_for_update(no_key=True).filter(pk=upload.pk))
    names = [*upload.files.values_list("file", flat=True), *upload.entries.values_list("stacks", flat=True)]
    transaction.on_commit(partial(_delete, names), robust=True)
    for model in (Result, ReferenceSet):
        model.objects.filter(entry__upload=upload).exclude(review=Review.ACCEPTED).delete()
    drop_unused_stations(user)
    for rows in (upload.jobs, upload.files, upload.changes):
        rows.all().delete()
    accepted = Entry.objects.filter(reviewed_as(Review.ACCEPTED), upload=upload)
    if accepted.update(stacks=""):
        upload.entries.exclude(pk__in=accepted).delete()
        Upload.objects.filter(pk=upload.pk).update(fingerprint=None)
    else:
        upload.delete()


def _delete(names: Iterable[str]) -> None:
    for name in filter(None, names):
        default_storage.delete(name)
