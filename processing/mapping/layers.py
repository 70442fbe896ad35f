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


def _narrowing(name: str, title: str) -> dict[str, LayerInfo]:
    text = f"Share of the prior's sd of {title} that the data removed at nearby stations: 0 is the prior, and 1 exact"
    return {f"{name}_narrowing": LayerInfo(f"{title} narrowing", "1", text)}


LAYERS: Mapping[str, LayerInfo] = {
    **_with_sd("moho", "Moho depth", "km", "Depth of the base of the crust"),
    "moho_below_sea_level": LayerInfo("Moho below sea level", "km", "Depth of the base of the crust below sea level"),
    "moho_true_sd": LayerInfo(
        "True Moho uncertainty",
        "km",
        "Standard deviation of the true Moho about the map, without a measurement's error",
    ),
    "moho_p05": LayerInfo("Moho, shallow limit", "km", "Shallow end of the true Moho's 90 % interval"),
    "moho_p95": LayerInfo("Moho, deep limit", "km", "Deep end of the true Moho's 90 % interval"),
    "moho_rival": LayerInfo("Rival Moho", "km", "Another depth that the data allow, where it has 5 % or more"),
    "moho_rival_probability": LayerInfo("Chance of the rival", "1", "Probability of the rival Moho; 0 if under 5 %"),
    "misfit": LayerInfo("Misfit", "1", "Mean squared misfit per sample at nearby stations, in units of their noise"),
    "coverage": LayerInfo("Coverage", "count", f"Number of measurements within {COVERAGE_RADIUS_KM:g} km"),
    "distance": LayerInfo("Distance to data", "km", "Distance to the nearest measurement"),
    "difference": LayerInfo("Difference", "km", "Reference Moho depth minus this one; negative where this is deeper"),
    "elevation": LayerInfo("Elevation", "km", "Height of the land, ice or sea floor above sea level"),
    **_with_sd("vp", "Vp", "km/s", "P-wave velocity"),
    **_with_sd("vs", "Vs", "km/s", "S-wave velocity"),
    **_with_sd("vp_vs", "Vp/Vs", "1", "Ratio of P-wave to S-wave velocity"),
    **_narrowing("vp", "Vp"),
    **_narrowing("vs", "Vs"),
    **_narrowing("vp_vs", "Vp/Vs"),
    "density": LayerInfo("Density", "g/cm3", "Density"),
}
