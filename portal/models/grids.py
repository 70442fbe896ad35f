"""Grids, ours and other people's."""

import hashlib
import threading

from django.db import models

from processing.mapping.grid import Grid

_KEPT_BYTES = 500_000_000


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


class _Unpacked:
    """The grids that this process used last, up to a size. Threads that want the same one unpack it once."""

    def __init__(self) -> None:
        self._grids: dict[str, Grid] = {}
        self._changing, self._unpacking = threading.Lock(), threading.Lock()

    def __call__(self, sha256: str) -> Grid:
        from processing.mapping.formats.store import unpack_grid

        if not (grid := self._grids.get(sha256)):
            with self._unpacking:
                grid = self._grids.get(sha256) or unpack_grid(StoredGrid.objects.get(sha256=sha256).packed)
                self._keep(sha256, grid)
        self._keep(sha256, grid)
        return grid

    def _keep(self, sha256: str, grid: Grid) -> None:
        with self._changing:
            grids = {key: each for key, each in self._grids.items() if key != sha256}
            while grids and sum(map(_size_bytes, [grid, *grids.values()])) > _KEPT_BYTES:
                del grids[next(iter(grids))]
            self._grids = grids | {sha256: grid}


def _size_bytes(grid: Grid) -> int:
    return sum(values.nbytes for values in grid.layers.values())


_unpacked = _Unpacked()


class Gridded(models.Model):
    """A row that may have a grid. `layers` names its layers, so that lists need not unpack it."""

    stored_grid = models.ForeignKey(StoredGrid, models.PROTECT, null=True, related_name="+")
    layers = models.JSONField(default=list)

    class Meta:
        abstract = True

    @property
    def grid(self) -> Grid | None:
        return _unpacked(self.stored_grid_id) if self.stored_grid_id else None
