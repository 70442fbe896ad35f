"""Grids that describe themselves: EMC models, GMT grids and our own files."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr

from processing.arrays import Floats, Integers
from processing.errors import InputError
from processing.files.netcdf import HDF5_LOCK, check_heaps
from processing.mapping.grid import Datum, Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.mapping.layers import LAYERS
from processing.references.credits import provenance_of, set_name
from processing.references.points import MOHO_RANGE_KM
from processing.references.sets import GridSet
from processing.sphere import wrap_longitude

_MOST_VALUES, _LONGEST_AXIS = 100_000_000, 1_000_000
_DAMAGE = OSError, ValueError, RuntimeError, LookupError, TypeError, AttributeError, ArithmeticError, MemoryError
_CLASSIC = (b"CDF\x01", b"CDF\x02")
_ALIASES = {
    "moho": ("moho_depth", "depth_to_moho", "moho_km", "crustal_thickness", "crust_thickness", "thickness", "z"),
    "moho_sd": ("moho_error", "moho_std", "moho_uncertainty", "crustal_thickness_error"),
    "vp": ("vp_iso", "vpv"),
    "vs": ("vs_iso", "vsv"),
    "vp_vs": ("vpvs", "vp_vs_ratio"),
    "density": ("rho",),
}
# Units without their punctuation, as factors to ours.
_UNITS = {
    "km": {"km": 1, "kilometer": 1, "kilometre": 1, "m": 1e-3, "meter": 1e-3, "metre": 1e-3},
    "km/s": {"kms": 1, "kms1": 1, "kmsec": 1, "ms": 1e-3, "ms1": 1e-3, "msec": 1e-3},
    "g/cm3": {"gcm3": 1, "gcc": 1, "kgm3": 1e-3},
}
# Coordinates in files are rounded, by up to this share of a step.
_SLACK = 0.1


def read_netcdf_grid(path: Path) -> GridSet:
    try:
        with _opened(path) as dataset:
            return grid_from_dataset(dataset, path)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{path} can't be read as netCDF ({error}). Download it again.") from error


@contextmanager
def _opened(path: Path) -> Iterator[xr.Dataset]:
    with path.open("rb") as file:
        if file.read(4) in _CLASSIC:  # the C library can crash on a damaged header of this kind
            file.seek(0)
            with xr.open_dataset(file, engine="scipy", decode_times=False) as dataset:
                yield dataset
            return
        check_heaps(file)
    name = str(path.resolve())  # an absolute path can't be mistaken for an address
    content = None if name.isprintable() else path.read_bytes()  # the libraries take only names in UTF-8
    with HDF5_LOCK, netCDF4.Dataset(name if content is None else "grid.nc", memory=content) as root:
        if max(map(len, root.dimensions.values()), default=0) > _LONGEST_AXIS:  # xarray loads axes at once
            raise InputError(f"{path}: an axis is over the limit of {_LONGEST_AXIS:,} nodes. Give a coarser grid.")
        yield xr.open_dataset(xr.backends.NetCDF4DataStore(root), engine="store", decode_times=False)


def check_size(path: Path, values: int) -> None:
    """A small file can declare a vast grid."""
    if values > _MOST_VALUES:
        raise InputError(f"{path} is over the limit of {_MOST_VALUES:,} values for a grid. Cut it to your region.")


def without_fill(values: Floats) -> Floats:
    """Writers mark empty nodes with numbers such as 1e36, and don't always declare them."""
    return np.where(abs(values) < 1e30, values, np.nan)


def grid_from_dataset(dataset: xr.Dataset, path: Path, notes: Sequence[str] = ()) -> GridSet:
    """Take the layers that we know, in our units and with depth downward. The grid's notes state each choice."""
    east, north = _dimension(dataset, "longitude", "lon", "x"), _dimension(dataset, "latitude", "lat", "y")
    check_size(path, dataset.sizes.get(east, 0) * dataset.sizes.get(north, 0))
    found = find_lattice(dataset[east].values, dataset[north].values) if east and north else None
    if found is None:
        raise InputError(f"{path} has no evenly spaced longitude and latitude axes. Resample it onto such a grid.")
    lattice, rows, columns = found
    notes = list(notes)
    down = _dimension(dataset, "depth", "elevation", "altitude", "height", "z")
    depths_km = _depths_km(dataset[down], path, notes) if down else np.empty(0)
    layers, sources = {}, {}
    for name in LAYERS:
        variable = _variable(dataset, name)
        if variable is None or set(variable.dims) not in ({north, east}, {down, north, east}):
            continue
        check_size(path, max(variable.size, lattice.rows * lattice.columns * variable.sizes.get(down, 1)))
        values = _in_our_units(variable.transpose(..., north, east), name, notes)
        if values is not None:
            layer = np.full((*values.shape[:-2], *lattice.shape), np.nan, np.float32)
            layer[..., rows[:, None], columns] = values
            layers[name], sources[name] = layer[depths_km.argsort()] if layer.ndim == 3 else layer, variable
    if not layers:
        held = ", ".join(map(str, dataset.data_vars)) or "nothing"
        raise InputError(" ".join([f"{path} holds {held}, and no Moho depth or absolute Vp, Vs or density.", *notes]))
    if all(np.isnan(layer).all() for layer in layers.values()):
        raise InputError(f"{path} has no value at any node. Check that its {', '.join(layers)} was saved.")
    described = sources["moho"] if "moho" in sources else dataset[down] if down else next(iter(sources.values()))
    datum = _datum(dataset.attrs, described, notes)
    about = provenance_of(path, _stated_provenance(dataset.attrs, path))
    sliced = str(dataset.attrs.get("slice_depth_km"))
    slice_km = float(sliced) if re.fullmatch(r"-?\d+(\.\d*)?", sliced) else None
    return GridSet(set_name(path), Grid(lattice, layers, about, np.sort(depths_km), datum, tuple(notes), slice_km))


def _dimension(dataset: xr.Dataset, *names: str) -> str | None:
    present = {str(name).lower(): str(name) for name in dataset.dims if name in dataset.coords}
    return next((present[name] for name in names if name in present), None)


def is_layer(name: str) -> bool:
    return name in LAYERS or any(name in aliases for aliases in _ALIASES.values())


def _variable(dataset: xr.Dataset, name: str) -> xr.DataArray | None:
    present = {str(key).lower(): variable for key, variable in dataset.data_vars.items()}
    return next((present[alias] for alias in (name, *_ALIASES.get(name, ())) if alias in present), None)


def _factor(variable: xr.DataArray, ours: str, typical: float, notes: list[str]) -> float | None:
    """From the variable's units to ours; None if they are of another kind, such as a percentage."""
    units = re.sub(r"[^a-z0-9%]", "", str(variable.attrs.get("units", "")).lower())
    if ours not in _UNITS:
        return None if units in ("%", "percent") else 1.0
    if units:
        return _UNITS[ours].get(units) or _UNITS[ours].get(units.removesuffix("s"))
    if abs(typical) > 1000:
        notes.append(f"{variable.name} states no unit and runs to thousands, so it was divided by 1000 into {ours}.")
        return 1e-3
    return 1.0


def _in_our_units(variable: xr.DataArray, name: str, notes: list[str]) -> Floats | None:
    values = without_fill(variable.values.astype(float))
    typical = float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else np.nan
    factor = _factor(variable, LAYERS[name].units, typical, notes)
    if factor is None:
        notes.append(f"{variable.name} was left out: it is in {variable.attrs['units']}, not {LAYERS[name].units}.")
        return None
    if name != "moho":
        return values * factor
    if typical < 0:
        factor = -factor
        notes.append(f"{variable.name} is negative, so it was read as a height and turned to a depth.")
    if typical * factor < MOHO_RANGE_KM[0] or typical * factor > MOHO_RANGE_KM[1]:
        notes.append(f"{variable.name} was left out: {typical * factor:g} km is no Moho depth.")
        return None
    values *= factor
    # Undeclared fill values, such as 0 and 99999.
    return np.where((values > 0) & (values <= MOHO_RANGE_KM[1]), values, np.nan)


def _depths_km(axis: xr.DataArray, path: Path, notes: list[str]) -> Floats:
    values = without_fill(axis.values.astype(float))
    if not (values.size and np.isfinite(values).all()):
        raise InputError(f"{path}: some levels of {axis.name} are missing or not numbers. Download it again.")
    # Whole-Earth models reach thousands of km, so only a larger figure means metres.
    factor = _factor(axis, "km", float(abs(values).max()) / 6.4, notes)
    if factor is None:
        raise InputError(f"{path}: {axis.name} is in {axis.attrs['units']}. Convert it to km or m.")
    by_name = str(axis.name).lower() not in ("depth", "z") or np.median(values) < 0
    if str(axis.attrs.get("positive", "up" if by_name else "down")).lower() == "up":
        notes.append(f"{axis.name} counts upward, and was turned to depth.")
        factor = -factor
    return values * factor + 0.0


def _datum(attributes: Mapping[Any, Any], described: xr.DataArray, notes: list[str]) -> Datum:
    words = f"{attributes.get('depth_datum', '')} {described.name} {described.attrs.get('long_name', '')}".lower()
    if re.search(r"sea.?(level|surface)|radius|ellipsoid|geoid", words):
        return "sea level"
    if re.search(r"surface|thickness", words):
        return "surface"
    notes.append("The file states no datum, so its depths were taken as below sea level.")
    return "sea level"


def _stated_provenance(attributes: Mapping[Any, Any], path: Path) -> Provenance | None:
    text = {key: str(value).strip() for key, value in attributes.items()}
    # GMT writes a title of its own, which says nothing of the source.
    if not text.keys() & {"reference", "acknowledgment", "author_name", "creator_name", "synthetic", "license"}:
        return None
    author = text.get("author_name") or text.get("creator_name", "")
    return Provenance(
        text.get("title") or path.name,
        citation=text.get("reference", ""),
        credit=text.get("acknowledgment") or author,
        licence=text.get("license", ""),
        synthetic=text.get("synthetic", "").lower() in ("true", "1", "yes"),
        identifier=text.get("id", ""),
        revision=text.get("data_revision", ""),
        year=text.get("year", ""),
        author=author,
        institution=text.get("author_institution", ""),
        doi=text.get("reference_pid", "").removeprefix("doi:"),
        summary=text.get("summary", ""),
        created=text.get("date_created", ""),
    )


def find_lattice(longitudes_deg: Floats, latitudes_deg: Floats) -> tuple[Lattice, Integers, Integers] | None:
    """The lattice, each latitude's row and each longitude's column; None if they are not evenly spaced."""
    if not ((abs(longitudes_deg) <= 720).all() and (abs(latitudes_deg) <= 90.001).all() and len(longitudes_deg)):
        return None
    longitudes = wrap_longitude(np.asarray(longitudes_deg, float).round(5)).round(5)
    meridians = np.unique(longitudes)
    gaps = np.diff(meridians, prepend=meridians[-1] - 360)
    # The grid starts after its widest gap, unless it has none and circles the globe.
    west = meridians[gaps.argmax() if gaps.max() > 1.5 * gaps.min() else 0]
    across = _even_steps(np.where(longitudes < west, longitudes + 360, longitudes))
    up = _even_steps(np.asarray(latitudes_deg, float).round(5))
    if across is None or up is None:
        return None
    (west, east_step, column), (south, north_step, row) = across, up
    return Lattice(west, south, east_step, north_step, int(column.max()) + 1, int(row.max()) + 1), row, column


def _even_steps(values: Floats) -> tuple[float, float, Integers] | None:
    distinct = np.unique(values)
    if len(distinct) < 2:
        return None
    steps = np.rint(np.diff(distinct) / np.median(np.diff(distinct))).sum()
    step = round(float(np.ptp(distinct) / steps), 8)
    place = (values - distinct[0]) / step
    index = np.rint(place).astype(int)
    even = abs(place - index).max() <= _SLACK and len(np.unique(index)) == len(distinct)
    return (float(distinct[0]), step, index) if even else None
