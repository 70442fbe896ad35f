"""A whole grid as compact bytes, without loss: a line of JSON, then the layers, compressed together."""

import json
import zlib
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice

_SIGNATURE = b"MOHOSCOPE-GRID-1\n"
_BLOCK_BYTES = 1 << 14


def pack_grid(grid: Grid) -> bytes:
    header = {
        "lattice": asdict(grid.lattice),
        "provenance": asdict(grid.provenance),
        "depths_km": grid.depths_km.tolist(),
        "datum": grid.datum,
        "notes": grid.notes,
        "slice_km": grid.slice_km,
        "layers": {name: values.shape for name, values in grid.layers.items()},
    }
    # Neighbouring floats share their leading bytes, which compress well once grouped.
    planes = [values.astype("<f4").view(np.uint8).reshape(-1, 4).T.tobytes() for values in grid.layers.values()]
    return _SIGNATURE + zlib.compress(b"".join([json.dumps(header, default=float).encode(), b"\n", *planes]))


def unpack_grid(packed: bytes | memoryview) -> Grid:
    if bytes(packed[: len(_SIGNATURE)]) != _SIGNATURE:
        raise InputError("This is not a stored grid that this version knows. Upgrade Mohoscope, or restore a backup.")
    # A large grid is inflated a plane at a time, so that it is never in memory twice.
    blocks, held = _inflated(memoryview(packed)[len(_SIGNATURE) :]), bytearray()
    try:
        while b"\n" not in held:
            held += next(blocks)
        line, _, held = held.partition(b"\n")
        header, layers = json.loads(line), {}
        for name, shape in header["layers"].items():
            layers[name] = np.empty(shape, "<f4")
            for plane in layers[name].view(np.uint8).reshape(-1, 4).T:
                while len(held) < len(plane):
                    held += next(blocks)
                plane[:] = np.frombuffer(held, np.uint8, len(plane))
                del held[: len(plane)]
        list(blocks)  # the checksum comes last
    except (zlib.error, StopIteration, ValueError) as error:
        raise InputError("A stored grid is cut off or damaged. Restore it from a backup.") from error
    lattice, provenance = Lattice(**header["lattice"]), Provenance(**header["provenance"])
    depths_km, notes = np.array(header["depths_km"]), tuple(header["notes"])
    return Grid(lattice, layers, provenance, depths_km, header["datum"], notes, header["slice_km"])


def _inflated(packed: memoryview) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    for start in range(0, len(packed), _BLOCK_BYTES):
        yield inflater.decompress(packed[start : start + _BLOCK_BYTES])
    if not inflater.eof:
        raise zlib.error("cut off")
