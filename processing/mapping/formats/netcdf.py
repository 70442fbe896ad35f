"""EMC-style netCDF, which GMT reads as a grid too."""

import tempfile
from pathlib import Path

import netCDF4
import numpy as np

from processing.files.netcdf import HDF5_LOCK
from processing.mapping.formats.attributes import axes, global_attributes, layer_attributes
from processing.mapping.grid import Grid


def netcdf_bytes(grid: Grid) -> bytes:
    # A file made in memory forgets the order of its variables, and GMT takes the first.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "grid.nc")
        with HDF5_LOCK, netCDF4.Dataset(path, "w", format="NETCDF4_CLASSIC") as file:
            _fill(file, grid)
        return path.read_bytes()


def _fill(file: netCDF4.Dataset, grid: Grid) -> None:
    # Without `node_offset` and `actual_range`, GMT guesses whether values sit on nodes or between them.
    file.setncatts({**global_attributes(grid), "node_offset": np.int32(0)})
    for axis in axes(grid):
        file.createDimension(axis.name, len(axis.values))
        coordinate = file.createVariable(axis.name, "f8", (axis.name,))
        coordinate.setncatts({**axis.attributes, "axis": axis.letter.upper(), "actual_range": axis.values[[0, -1]]})
        coordinate[:] = axis.values
    for name, values in grid.layers.items():
        layer = file.createVariable(name, "f4", tuple(file.dimensions), compression="zlib", fill_value=np.nan)
        layer.setncatts(layer_attributes(grid, name))
        if (known := values[np.isfinite(values)]).size:
            layer.actual_range = [known.min(), known.max()]
        layer[:] = values
