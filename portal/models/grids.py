"""Grids, ours and other people's."""

import hashlib
from functools import lru_cache

from django.db import models

from processing.mapping.grid import Grid


class StoredGridManager(models.Manager):
    def store(self, grid: Grid) -> "StoredGrid":
        from processing.mapping.formats.store import pack_grid

        packed = pack_grid(grid)
        return self.get_or_create(sha256=hashlib.sha256(packed).hexdigest(), defaults={"packed": packed})[0]


class StoredGrid(models.Model):
    """Named by its hash and never changed, so each process may keep the ones that it has unpacked."""

    sha256 = models.CharField(max_length=64, primary_key=True)
    packed = models.BinaryField()

    objects = StoredGridManager()


@lru_cache(maxsize=12)
def _unpacked(sha256: str) -> Grid:
    from processing.mapping.formats.store import unpack_grid

    return unpack_grid(bytes(StoredGrid.objects.get(sha256=sha256).packed))


class Gridded(models.Model):
    """A row that may have a grid. `layers` names its layers, so that lists need not unpack it."""

    stored_grid = models.ForeignKey(StoredGrid, models.PROTECT, null=True, related_name="+")
    layers = models.JSONField(default=list)

    class Meta:
        abstract = True

    @property
    def grid(self) -> Grid | None:
        return _unpacked(self.stored_grid_id) if self.stored_grid_id else None
