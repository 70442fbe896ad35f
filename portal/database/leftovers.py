"""Delete what no row needs any more: stored files, grids, half-written files and dead processes' scratch folders."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

from django.apps import apps
from django.core.files.storage import FileSystemStorage, default_storage
from django.db import transaction
from django.db.models import FileField, QuerySet
from django.db.models.functions import Length
from django.utils import timezone

from portal.database.transactions import take_turn
from portal.storage import abandoned_scratch, is_partial, remove_scratch, stored_names
from processing.errors import InputError

# Only names that the portal gives. Whatever else lies in its storage is not ours to delete.
_OURS = re.compile(r"(?:[0-9a-f]{2}|uploads/[0-9a-f-]{36})/[0-9a-f]{64}")
_NAMES_AT_ONCE = 500


@dataclass(frozen=True)
class Leftover:
    """`kind` is file, partial, grid or scratch. One that is `recent` may be in use, and is kept."""

    kind: str
    name: str
    size_bytes: int
    recent: bool = False


def discard(names: Iterable[str]) -> None:
    """Once the transaction has ended, delete those of these stored files that no row names."""
    transaction.on_commit(partial(_delete_unnamed, sorted(filter(None, set(names)))), robust=True)


def drop_unused_grids() -> None:
    """Within a transaction that has taken its turn."""
    _outdated_picks().delete()
    _unused_grids().only("pk").delete()


def clean(*, age: timedelta, whole_files: bool = True, dry_run: bool = False) -> list[Leftover]:
    """What was deleted, or would be. A file that changed within `age` may be about to get its row, and is kept."""
    found = list(_stored_leftovers(age, whole_files))
    folders = list(abandoned_scratch(age if whole_files else None))
    grids = _unused_grids().values_list("pk", Length("packed"))
    found += [Leftover("grid", *grid) for grid in grids]
    found += [Leftover("scratch", str(folder), size_bytes) for folder, size_bytes in folders]
    if dry_run:
        return found
    # These first, since on a full disk the database can write nothing.
    for folder, _ in folders:
        remove_scratch(folder)
    for each in found:
        if each.kind == "partial" and not each.recent:
            default_storage.delete(each.name)
    _delete_unnamed([each.name for each in found if each.kind == "file" and not each.recent])
    if grids or _outdated_picks().exists():
        with transaction.atomic():
            take_turn()
            drop_unused_grids()
    return found


def named_files(among: Collection[str] | None = None) -> set[str]:
    """The stored files that rows name."""
    named: set[str] = set()
    for model in apps.get_app_config("portal").get_models():
        for field in model._meta.fields:
            if isinstance(field, FileField):
                rows = model._base_manager.filter(**({} if among is None else {f"{field.name}__in": among}))
                named.update(rows.values_list(field.name, flat=True))
    return named - {""}


def _stored_leftovers(age: timedelta, whole_files: bool) -> Iterator[Leftover]:
    # Listed before the rows are read, so that a file which gets its row meanwhile is not taken for an orphan.
    listed = whole_files or isinstance(default_storage, FileSystemStorage)  # S3 leaves no partial files
    stored, cutoff = list(stored_names(default_storage)) if listed else [], timezone.now() - age
    kinds = {name: "partial" for name in stored if is_partial(name) and _OURS.match(name)}
    if whole_files:
        kinds |= dict.fromkeys(_orphans({name for name in stored if _OURS.fullmatch(name)}), "file")
    for name, kind in sorted(kinds.items()):
        try:
            yield Leftover(kind, name, default_storage.size(name), default_storage.get_modified_time(name) > cutoff)
        except FileNotFoundError:
            continue


def _orphans(stored: set[str]) -> set[str]:
    needed = named_files()
    for parameters in apps.get_model("portal.Job").objects.values_list("parameters", flat=True).iterator():
        needed.update(_OURS.findall(str(parameters)))
    if stored and not stored & needed:
        raise InputError(
            f"The database names none of the {len(stored):,} stored files, so they may be another portal's, and "
            "nothing was deleted. Check DATABASE_URL and MOHOSCOPE_HOME, or else empty the storage yourself."
        )
    return stored - needed


def _delete_unnamed(names: list[str]) -> None:
    """Whoever saves a row takes a turn too, and then makes sure that its file is still there."""
    for start in range(0, len(names), _NAMES_AT_ONCE):
        some = names[start : start + _NAMES_AT_ONCE]
        with transaction.atomic():
            take_turn()
            for name in set(some) - named_files(some):
                default_storage.delete(name)


def _unused_grids() -> QuerySet:
    model: Any = apps.get_model("portal.StoredGrid")
    grids = model.objects.all()
    for relation in model._meta.get_fields(include_hidden=True):
        if relation.is_relation and relation.auto_created:
            column = relation.field.name
            grids = grids.exclude(pk__in=relation.related_model._base_manager.exclude(**{column: None}).values(column))
    return grids


def _outdated_picks() -> QuerySet:
    """Sets that the portal worked out from picks, and kept for a draft that is gone. The picks themselves stay."""
    sets: Any = apps.get_model("portal.ReferenceSet").objects
    return sets.of_picks().filter(review="replaced", releases=None)
