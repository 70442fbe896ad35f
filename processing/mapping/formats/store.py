"""A whole grid as compact bytes, without loss: a line of JSON, then the layers, compressed together."""

import json
import zlib
from dataclasses import asdict

import numpy as np

from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice

_SIGNATURE = b"MOHOSCOPE-GRID-1\n"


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
    try:
        line, _, body = zlib.decompress(packed[len(_SIGNATURE) :]).partition(b"\n")
    except zlib.error as error:
        raise InputError("A stored grid is cut off or damaged. Restore it from a backup.") from error
    header, layers, offset = json.loads(line), {}, 0
    for name, shape in header["layers"].items():
        planes = np.frombuffer(body, np.uint8, 4 * np.prod(shape), offset).reshape(4, -1)
        layers[name] = np.ascontiguousarray(planes.T).view("<f4").reshape(shape)
        offset += planes.size
    lattice, provenance = Lattice(**header["lattice"]), Provenance(**header["provenance"])
    depths_km, notes = np.array(header["depths_km"]), tuple(header["notes"])
    return Grid(lattice, layers, provenance, depths_km, header["datum"], notes, header["slice_km"])
