"""Cloud-Optimised GeoTIFF: a band for each layer and depth, and a pixel centred on each node."""

import numpy as np
from rasterio.io import MemoryFile
from rasterio.transform import Affine

from processing.mapping.formats.attributes import global_attributes, layer_attributes
from processing.mapping.grid import Grid


def geotiff_bytes(grid: Grid) -> bytes:
    lattice, attributes = grid.lattice, global_attributes(grid)
    west, _, _, north = lattice.cell_edges
    depths_km = list(grid.depths_km) if grid.volumes else [None]
    bands = [(name, depth_km) for name in grid.layers for depth_km in depths_km]
    # A tile holds every band, so at GDAL's 512 pixels a side one tile of a 3-D file would fill hundreds of megabytes.
    tiling = {"blocksize": 128, "overviews": "auto" if max(lattice.shape) > 512 else "none"} if grid.volumes else {}
    with MemoryFile() as memory:
        with memory.open(
            driver="COG",
            width=lattice.columns,
            height=lattice.rows,
            count=len(bands),
            dtype="float32",
            crs="EPSG:4326",
            transform=Affine(lattice.longitude_step_deg, 0, west, 0, -lattice.latitude_step_deg, north),
            nodata=np.nan,
            compress="deflate",
            predictor="yes",
            overview_resampling="average",
            **tiling,
        ) as file:
            notice = "; ".join(str(attributes[key]) for key in ("acknowledgment", "license") if attributes[key])
            file.update_tags(**attributes, TIFFTAG_IMAGEDESCRIPTION=attributes["title"], TIFFTAG_COPYRIGHT=notice)
            for band, (name, depth_km) in enumerate(bands, 1):
                file.write(grid.layer(name, depth_km)[::-1], band)
                file.set_band_description(band, name if depth_km is None else f"{name} at {depth_km:g} km")
                file.set_band_unit(band, str(layer_attributes(grid, name)["units"]))
                depth = {} if depth_km is None else {"depth_km": depth_km}
                file.update_tags(band, **layer_attributes(grid, name), **depth)
        return memory.read()
