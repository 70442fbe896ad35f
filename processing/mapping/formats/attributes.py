"""The metadata that every grid file carries, named as EarthScope's Earth Model Collaboration (EMC) names it."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from processing.arrays import Floats
from processing.mapping.grid import Grid
from processing.mapping.layers import LAYERS, LayerInfo
from processing.version import __version__

Attributes = dict[str, str | float]

SYNTHETIC_WARNING = "SYNTHETIC: made from simulated data, not from observations of the Earth."

_SOURCES = {"difference": "reference Moho - moho", "moho_below_sea_level": "moho - elevation"}


@dataclass(frozen=True, eq=False)
class Axis:
    letter: str
    name: str
    values: Floats
    attributes: Attributes


def axes(grid: Grid) -> list[Axis]:
    """Slowest first: depth if the layers have it, then latitude and longitude."""
    latitude: Attributes = {"long_name": "Latitude", "units": "degrees_north", "standard_name": "latitude"}
    longitude: Attributes = {"long_name": "Longitude", "units": "degrees_east", "standard_name": "longitude"}
    depth: Attributes = {"long_name": f"Depth {below_datum(grid)}", "units": "km", "positive": "down"}
    flat = [
        Axis("y", "latitude", grid.lattice.latitudes_deg, latitude),
        Axis("x", "longitude", grid.lattice.longitudes_deg, longitude),
    ]
    return [Axis("z", "depth", grid.depths_km, depth), *flat] if grid.volumes else flat


def below_datum(grid: Grid) -> str:
    return "below the surface" if grid.datum == "surface" else "below sea level"


def layer_attributes(grid: Grid, name: str) -> Attributes:
    info, source = LAYERS[name], _SOURCES.get(name, "data-derived")
    if name == "difference" and (of := grid.difference_of) != "moho":
        compared, source = LAYERS[of], f"reference {of} - {of}"
        info = LayerInfo(f"Difference in {compared.title}", compared.units, "The reference minus this model")
    return {
        "long_name": f"{info.title} {below_datum(grid)}" if name == "moho" else info.title,
        "display_name": info.title if info.units in ("1", "count") else f"{info.title} ({info.units})",
        "units": info.units,
        "source": source,
        "comment": info.description,
    }


def global_attributes(grid: Grid) -> Attributes:
    """Each is one line. EMC's `repository_*` keys would claim that it hosts the file, so they are left out."""
    about, lattice = grid.provenance, grid.lattice
    identifier = about.identifier or re.sub(r"\W+", "-", about.title).strip("-").lower()
    flagged = about.synthetic and "synthetic" not in about.title.lower()
    where = f"Depths are {below_datum(grid)}."
    if grid.slice_km is not None:
        where += f" Velocities are at a depth of {grid.slice_km:g} km."
    summary = [SYNTHETIC_WARNING if about.synthetic else "", about.summary, where, *grid.notes]
    attributes: Attributes = {
        "title": f"SYNTHETIC: {about.title}" if flagged else about.title,
        "id": identifier,
        "model": identifier,
        "model_type": "Earth model",
        "model_subtype": "crustal velocity" if grid.volumes else "crustal structure",
        "summary": " ".join(summary),
        "synthetic": "true" if about.synthetic else "false",
        "year": about.year or about.created[:4] or str(datetime.now(UTC).year),
        "author_name": about.author or about.institution or "Mohoscope",
        "author_institution": about.institution or "not stated",
        "reference": about.citation,
        "reference_pid": about.doi and f"doi:{about.doi.removeprefix('doi:')}",
        "acknowledgment": about.credit,
        "license": about.licence or "not stated",
        "data_revision": f"r{about.revision.removeprefix('r') or '0.0'}",
        "date_created": about.created,
        "history": f"Written by Mohoscope {__version__}",
        "Conventions": "CF-1.0",
        "Metadata_Conventions": "Unidata Dataset Discovery v1.0",
        "grid_dim": "3D" if grid.volumes else "2D",
        "grid_ref": "latitude_longitude",
        "data_layout": "vertex",
        "depth_datum": grid.datum,
        "geospatial_lat_resolution": lattice.latitude_step_deg,
        "geospatial_lon_resolution": lattice.longitude_step_deg,
    }
    for axis in axes(grid):
        prefix = "geospatial_vertical" if axis.letter == "z" else f"geospatial_{axis.name[:3]}"
        attributes |= {f"{prefix}_min": float(np.min(axis.values)), f"{prefix}_max": float(np.max(axis.values))}
        attributes |= {
            f"{prefix}_{key}": value for key, value in axis.attributes.items() if key in ("units", "positive")
        }
    if grid.slice_km is not None:
        attributes["slice_depth_km"] = float(grid.slice_km)
    return {key: _one_line(value) if isinstance(value, str) else value for key, value in attributes.items()}


def _one_line(text: str) -> str:
    return " ".join(re.sub(r"[\x00-\x1f\ud800-\udfff]", " ", text).split())
