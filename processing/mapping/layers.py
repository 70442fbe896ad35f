"""What each layer of a grid means."""

from collections.abc import Mapping
from dataclasses import dataclass

# A value ± this many standard deviations is its 90 % band.
BAND_90 = 1.6449
COVERAGE_RADIUS_KM = 150.0


@dataclass(frozen=True)
class LayerInfo:
    title: str
    units: str
    description: str


def _with_sd(name: str, title: str, units: str, description: str) -> dict[str, LayerInfo]:
    spread = f"Standard deviation of a new measurement about the mapped {title}; the 90 % band is ±1.645 times this"
    return {name: LayerInfo(title, units, description), f"{name}_sd": LayerInfo(f"{title} uncertainty", units, spread)}


LAYERS: Mapping[str, LayerInfo] = {
    **_with_sd("moho", "Moho depth", "km", "Depth of the base of the crust"),
    "moho_below_sea_level": LayerInfo("Moho below sea level", "km", "Depth of the base of the crust below sea level"),
    "misfit": LayerInfo("Misfit", "1", "Mean squared misfit per sample at nearby stations, in units of their noise"),
    "coverage": LayerInfo("Coverage", "count", f"Number of measurements within {COVERAGE_RADIUS_KM:g} km"),
    "distance": LayerInfo("Distance to data", "km", "Distance to the nearest measurement"),
    "difference": LayerInfo("Difference", "km", "Reference Moho depth minus this one; negative where this is deeper"),
    "elevation": LayerInfo("Elevation", "km", "Height of the land, ice or sea floor above sea level"),
    **_with_sd("vp", "Vp", "km/s", "P-wave velocity"),
    **_with_sd("vs", "Vs", "km/s", "S-wave velocity"),
    **_with_sd("vp_vs", "Vp/Vs", "1", "Ratio of P-wave to S-wave velocity"),
    "density": LayerInfo("Density", "g/cm3", "Density"),
}
