"""Spatial stacks of noise as a netCDF file, and their automatic suggestions as a table."""

from collections.abc import Sequence
from pathlib import Path

from processing.files.csv_writer import write_csv
from processing.files.netcdf import put, set_attributes, writing
from processing.methods.noise.recipe import PICK_WEIGHT, NoiseRecipe
from processing.methods.noise.spatial import SpatialStack, stack_lags
from processing.methods.recipes import recipe_toml

KIND = "spatial stacks"


def write_spatial_stacks(stacks: Sequence[SpatialStack], recipe: NoiseRecipe, synthetic: bool, path: Path) -> None:
    with writing(path, KIND, 1) as root:
        set_attributes(root, {"recipe_toml": recipe_toml(recipe), "synthetic": synthetic})
        put(root, "lag_s", ("lag_s",), stack_lags(recipe))
        for name in ("longitude_deg", "latitude_deg", "weight"):
            put(root, name, ("node",), [getattr(each, name) for each in stacks])
        put(root, "stations", ("node",), [" ".join(each.stations) for each in stacks], str)
        put(root, "envelope", ("node", "lag_s"), [each.envelope for each in stacks], "f4")


def write_suggestions(stacks: Sequence[SpatialStack], synthetic: bool, path: Path) -> None:
    """Only the nodes that have one, in columns that `mohoscope grid` reads."""
    header = "longitude", "latitude", "moho_km", "moho_sd_km", "weight", "twoway_s", "method", "synthetic"
    rows = [
        (
            *(each.longitude_deg, each.latitude_deg, round(found.moho_km.median, 2), round(found.moho_km.sd, 2)),
            *(PICK_WEIGHT, round(found.twoway_s, 2), "noise stack, automatic", str(synthetic).lower()),
        )
        for each in stacks
        if (found := each.suggestion).found
    ]
    notice = "Automatic suggestions for the base of reflectivity. No person has picked or reviewed them."
    write_csv(path, header, rows, [*(["SYNTHETIC: no real station is described."] * synthetic), notice])
