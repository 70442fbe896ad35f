"""A layered model as a table: one row a layer, from the top down, and the half-space last."""

from pathlib import Path

from processing.earth.model import LayeredModel
from processing.errors import InputError
from processing.files.tables.columns import KILOMETRES
from processing.files.tables.reading import Column, read_table
from processing.sphere import RADIUS_KM

_SPEEDS = {"km/s": 1.0, "kms-1": 1.0, "m/s": 1e-3, "ms-1": 1e-3}
_DENSITIES = {"g/cm3": 1.0, "g/cc": 1.0, "gm/cc": 1.0, "gcm-3": 1.0, "kg/m3": 1e-3, "kgm-3": 1e-3}
# The half-space's thickness is ignored, so it may be blank, "inf" or a word.
_ENDLESS = dict.fromkeys(("", "-", "inf", "infinity", "∞", "nan", "halfspace", "half-space", "half space"), 0.0)
_COLUMNS = (
    Column("thickness", ("thick", "thk", "h", "dz"), units=KILOMETRES, words=_ENDLESS),
    Column("vp", ("p velocity", "velocity p", "alpha"), bounds=(0, 20), units=_SPEEDS),
    Column("vs", ("s velocity", "velocity s", "beta"), bounds=(0, 20), units=_SPEEDS),
    Column("density", ("rho", "dens"), bounds=(0, 20), units=_DENSITIES),
)


def read_model(path: Path | str) -> LayeredModel:
    names = [column.name for column in _COLUMNS]
    table = read_table(path, _COLUMNS, headerless=names)
    for line, row in zip(table.lines[:-1], table.rows, strict=False):
        if not row["thickness"]:
            raise InputError(f"{path}, line {line}: only the last row, the half-space, may lack a thickness. Give one.")
        if row["thickness"] > RADIUS_KM:
            raise InputError(f"{path}, line {line}: no layer is {row['thickness']:g} km thick. Check its unit.")
    try:
        return LayeredModel(*map(table.column, names))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
