"""Tables of Moho depths, from any method and however they were saved."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np

from processing.arrays import Booleans, Floats
from processing.errors import InputError
from processing.files.tables.columns import KILOMETRES, METRES, match_header
from processing.files.tables.layout import Layout, find_layout, sample_rows
from processing.files.tables.reading import LATITUDE, LONGITUDE, Column, Table, parse_table
from processing.files.tables.text import read_lines, split_rows
from processing.references.credits import citations_beside, provenance_of, set_name
from processing.references.sets import PointSet, ReferencePoint
from processing.sphere import Region, wrap_longitude
from processing.waveforms.inventory import may_be_kilometres

MOHO_RANGE_KM = 2, 120
_THINNEST_GUESS_KM, _THICKEST_GUESS_KM = 5.0, 90.0  # most of any real compilation lies between these
_HIGHEST_GROUND_KM = 9.0  # metres below this may be elevations

# Names that can only mean the Moho come first. The others may mean a sensor's depth or height too.
_SURE_NAMES = ("moho", "moho depth", "depth to moho", "crustal thickness", "crust thickness", "moho h", "thickness")
_MOHO = Column("moho", (*_SURE_NAMES[1:], "h", "value", "depth", "z"), units=KILOMETRES, spread="moho_sd")
_ERRORS = ("sd", "sigma", "std", "stdev", "stddev", "error", "err", "uncertainty", "unc")
_OWN_ERRORS = tuple(
    name
    for what in ("moho", "moho depth", "crustal thickness", "thickness", "h", "depth", "z")
    for name in (*(f"{what} {error}" for error in _ERRORS), *(f"{error} {what}" for error in _ERRORS), f"d {what}")
)
_NO_DATA: tuple[float, ...] = (
    -99,
    -99.9,
    -99.99,
    -999,
    -999.25,
    -999.9,
    -999.99,
    -9999,
    -9999.9,
    -9999.99,
    -12345,
    -32767,
    -32768,
    -99999,
)
_NO_DATA += (9999, 9999.9, 99999)


def _blanks(*values: float) -> dict[str, None]:
    spelled = (f"{value:g}{zeros * (value % 1 == 0)}" for value in values for zeros in ("", ".", ".0", ".00", ".000"))
    return {text.replace(".", mark): None for text in spelled for mark in ".,"}


COLUMNS = (
    LONGITUDE,
    # Checked later for the table as a whole, which may have its coordinates the other way round.
    replace(LATITUDE, bounds=LONGITUDE.bounds),
    _MOHO,
    Column("weight", ("wt", "w", "weights"), required=False, bounds=(0, np.inf)),
    Column(
        "moho_sd",
        (*_OWN_ERRORS, *_ERRORS, "standard deviation", "standard error", "plus or minus"),
        required=False,
        bounds=(0, np.inf),
        units=KILOMETRES,
        words=_blanks(*_NO_DATA, -1, -9, 999),
    ),
    Column(
        "elevation",
        ("elev", "stel", "ele", "station elevation", "altitude", "alt", "topography", "topo"),
        required=False,
        bounds=(-12_000, 9000),
        units=METRES,
        words=_blanks(*(each for each in _NO_DATA if abs(each) > 100)),
    ),
    Column("vp_vs", ("kappa", "k", "vp vs ratio"), required=False, words=_blanks(*_NO_DATA, -1, 0, 99, 999)),
    Column("method", kind="text", required=False),
    Column("study", ("author", "reference", "source"), kind="text", required=False),
    Column("station", ("station code", "sta", "stn", "site", "name", "id"), kind="text", required=False),
    Column("synthetic", kind="flag", required=False),
)
_SEA = r"\W*(the\W*)?(mean\W*)?(sea\W*level|m?sl\b|geoid)"
_SEA_LEVEL = (
    r"(below|beneath|under|from|w\W?r\W?t|(rel(ative)?|referenced|referred|reduced|corrected|respect)\W*to|datum( is)?)"
    rf"{_SEA}|(?<![a-z])b\W?m?\W?s\W?l\b"
)
_HEADER_SEA_LEVEL = re.compile(r"sea\W*level|geoid|(?<![a-z])(km)?[ab]?\W?m?\W?s\W?l\b|bm?sl|sub\W?sea", re.IGNORECASE)
_TITLE_SEA_LEVEL = re.compile(
    rf"(moho|depth)((?!elevation|\bnot\b)[^;]){{0,60}}({_SEA_LEVEL})|^\W*datum( is)?{_SEA}", re.IGNORECASE
)
_IN_SECONDS = re.compile(r"[(\[](in )?(m?s|secs?|seconds)[)\]]|[(\[].*\b(?i:twtt?)\b")
_NO_SD = re.compile(r"%|percent|[(\[] ?[23] ?(σ|sigma|s\.?d)", re.IGNORECASE)
_HINTS_AT_MOHO = re.compile(r"moho|crust|thick|^h($|[\W_k])", re.IGNORECASE)
_SAMPLED_ROWS = 200
_EARTHQUAKE_COLUMNS = (Column("time", ("origin time",)), Column("magnitude", ("mag", "mw", "mb")))
_PLAIN_ORDER = ("longitude", "latitude", "moho", "weight")
_AUSMOHO_ORDER = ("station", "latitude", "longitude", "moho", "weight")
_SAYS_SYNTHETIC = re.compile(r"(?<!not )(?<!non-)(?<![a-z])synthetic\b(?!\W*(false|no|0)\b)", re.IGNORECASE)


def read_points(path: str | Path, *, region: Region | None = None, any_value: bool = False) -> PointSet:
    """Read a table of Moho depths, under any usual column names.

    Parameters
    ----------
    path
        A table of longitude, latitude and depth, perhaps with weights or errors.
    region
        Settles which coordinate is which in a table with no header.
    any_value
        Take the values as they are: they need not be Moho depths, and are neither checked nor converted.

    Returns
    -------
    PointSet
        Its `notes` say which column served as what, and name each bad row that was skipped.
    """
    path = Path(path)
    lines = read_lines(path, str(path))
    layout = find_layout(lines, COLUMNS, _AUSMOHO_ORDER if _starts_with_ids(lines) else _PLAIN_ORDER, str(path))
    if not any_value and _lists_earthquakes(layout):
        raise InputError(
            f"{path} looks like a list of earthquakes. If its depths are the Moho's, name that column moho."
        )
    if not any_value:
        _check_column(layout, lines, str(path))
    layout = _with_own_errors(layout, lines, str(path))
    table = parse_table(lines, layout, COLUMNS, str(path), skip_bad_rows=True)
    notes = [*table.notes, *_passed_over(table, layout)]
    longitudes, latitudes = _coordinates(table, region, notes)
    values = np.array(table.column("moho"))
    no_data = np.isin(values, [each for each in _NO_DATA if each < -900]) if any_value else _no_data(values)
    scale = 1.0 if any_value else _depth_scale(table, values[~no_data], notes)
    below_sea = not any_value and _counts_from_sea_level(table, layout, lines)
    elevations_m = _elevations_m(table, below_sea, notes)
    citations = citations_beside(path, {row["study"] for row in table.rows if row["study"]})
    points, faults = [], []
    for n, (row, line, elevation_m) in enumerate(zip(table.rows, table.lines, elevations_m, strict=True)):
        moho_km, study = row["moho"] * scale + (elevation_m or 0) / 1000 * below_sea, _text(row["study"])
        if abs(latitudes[n]) > 90:
            faults.append(f"line {line}: latitude {latitudes[n]:g} is beyond ±90. Correct it.")
        elif no_data[n]:
            faults.append(f"line {line}: {row['moho']:g} stands for no data.")
        elif below_sea and elevation_m is None:
            faults.append(f"line {line}: a depth below sea level needs its elevation. Fill it in.")
        elif not any_value and not MOHO_RANGE_KM[0] <= moho_km <= MOHO_RANGE_KM[1]:
            faults.append(
                f"line {line}: a Moho at {moho_km:g} km is outside {MOHO_RANGE_KM[0]}-{MOHO_RANGE_KM[1]} km. "
                "Check the value and its unit."
            )
        else:
            point = ReferencePoint(
                float(longitudes[n]),
                float(latitudes[n]),
                moho_km,
                moho_sd_km=_sd_km(row["moho_sd"], table, scale),
                weight=1.0 if row["weight"] is None else row["weight"],
                elevation_m=elevation_m,
                vp_vs=row["vp_vs"],
                method=_text(row["method"]),
                study=study,
                citation=citations.get(study, ""),
                name=_text(row["station"]),
            )
            points.append(point)
    if not any_value:
        _check_guess(table, layout, values if no_data.all() else values[~no_data], scale)
    if not points:
        raise InputError(f"{table.name}, {faults[0]}")
    skipped = (
        *(f"Skipped {reason}" for reason in table.skipped),
        *(f"Skipped {table.name}, {each}" for each in faults),
    )
    synthetic = any(table.column("synthetic")) or any(map(_SAYS_SYNTHETIC.search, table.preamble))
    about = replace(provenance_of(path), synthetic=synthetic)
    roles = ", ".join(
        f"{_spelled(key, table, layout)} as {key}"
        for key in table.headers
        if any(row[key] is not None for row in table.rows)
    )
    columns = f"{table.name}: {len(points):,} of {len(points) + len(skipped):,} rows were read, with {roles}."
    return PointSet(set_name(path), about, tuple(points), (*notes, *skipped), skipped, columns)


def _spelled(key: str, table: Table, layout: Layout) -> str:
    if key not in layout.places:
        return "what follows ±"
    return repr(table.headers[key][:40]) if layout.header else f"column {layout.places[key].indices[0] + 1}"


def _numbers_under(index: int, layout: Layout, lines: Sequence[str]) -> list[float]:
    """The plain numbers in the first rows of a column."""
    rows = islice(split_rows(lines, layout.first_row, layout.separator), _SAMPLED_ROWS)
    found = (re.match(r"-?\d{1,9}([.,]\d+)?(?![\w/:-])", cells[index]) for _, cells in rows if index < len(cells))
    return [float(each[0].replace(",", ".")) for each in found if each]


def _check_column(layout: Layout, lines: Sequence[str], name: str) -> None:
    """Refuse times, and a vague name beside a column that looks more like the Moho."""
    header, cure = layout.headers["moho"], "Name the column of depths moho (km)"
    if _IN_SECONDS.search(header) and not layout.places["moho"].unit:
        raise InputError(f"{name}: {header[:40]!r} holds times, not depths. {cure}, and this one otherwise.")
    if not match_header([header], [Column("depth", ("z", "value"), units=KILOMETRES)]):
        return
    for index, other in enumerate(layout.header):
        if other[:40] in layout.passed_over and _HINTS_AT_MOHO.search(other):
            numbers = _numbers_under(index, layout, lines)
            if numbers and 10 < abs(np.median(numbers)) < _THICKEST_GUESS_KM:
                raise InputError(
                    f"{name}: {header[:40]!r} and {other[:40]!r} could both be the Moho. "
                    "Name the Moho's column moho (km) or moho (m)."
                )


def _with_own_errors(layout: Layout, lines: Sequence[str], name: str) -> Layout:
    """A column named only `error` belongs to the measurement before it, which may be Vp or Vp/Vs."""
    if not (layout.header and (place := layout.places.get("moho_sd"))):
        return layout
    places = {key: each for key, each in layout.places.items() if key != "moho_sd"}
    if not match_header([layout.headers["moho_sd"]], [Column("moho_sd", _OWN_ERRORS, units=KILOMETRES)]):
        after, before = places["moho"].indices[0] + 1, place.indices[0] - 1
        owner = next((key for key, each in places.items() if before in each.indices), None)
        if beside := match_header(
            layout.header[after : after + 1], [each for each in COLUMNS if each.name == "moho_sd"]
        ):
            place = replace(beside["moho_sd"], indices=(after,))
        elif owner == "vp_vs" or (
            not owner and before >= 0 and any(each % 1 for each in _numbers_under(before, layout, lines))
        ):
            return replace(layout, places=places)
    header, numbers = layout.header[place.indices[0]], _numbers_under(place.indices[0], layout, lines)
    if header.lower() in ("σ", "sigma") and numbers and 0.15 < min(numbers) < max(numbers) < 0.4:
        note = f"{name}: {header!r} looks like Poisson's ratio. If it is the Moho's error, name it sd."
        return replace(layout, places=places, notes=(*layout.notes, note))
    if _NO_SD.search(header):
        note = f"{name}: {header[:40]!r} is not one standard deviation in km. Convert it, and name it sd."
        return replace(layout, places=places, notes=(*layout.notes, note))
    return replace(layout, places=layout.places | {"moho_sd": place})


def _passed_over(table: Table, layout: Layout) -> Iterator[str]:
    if table.passed_over:
        yield f"{table.name}: these columns were passed over: {', '.join(table.passed_over)}."
    if rivals := [name for name in table.passed_over if match_header([name], [_MOHO])]:
        yield (
            f"{table.name}: {rivals[0]!r} could be the Moho too, but {_spelled('moho', table, layout)} was used. "
            "To choose, name just one of them moho."
        )


def _no_data(values: Floats) -> Booleans:
    """The usual placeholders, and any other value that is repeated although no crust has it in either unit or sign."""
    distinct, counts = np.unique(values, return_counts=True)
    low, high = MOHO_RANGE_KM
    is_crust = ((low <= abs(distinct)) & (abs(distinct) <= high)) | (
        (abs(distinct) >= 3e3) & (abs(distinct) <= 1e3 * high)
    )
    repeated = distinct[~is_crust & (counts >= max(3, 0.1 * len(values)))]
    return np.isin(values, [*_NO_DATA, 99, 99.9, 99.99, 999, 999.9, *repeated]) | (abs(values) > 1e9)


def _check_guess(table: Table, layout: Layout, values: Floats, scale: float) -> None:
    """A column or a unit that was only guessed must give a possible crust, in most rows."""
    is_named = bool(match_header([table.headers["moho"]], [Column("moho", _SURE_NAMES[:-1], units=KILOMETRES)]))
    if is_named and abs(scale) == 1:
        return
    depths_km, column = values * scale, _spelled("moho", table, layout)
    outside = np.mean((depths_km < MOHO_RANGE_KM[0]) | (depths_km > MOHO_RANGE_KM[1]))
    weights = [each for each in table.column("weight") if each is not None]
    if outside > 0.5:
        fault = f"{outside:.0%} of the rows are outside {MOHO_RANGE_KM[0]}-{MOHO_RANGE_KM[1]} km"
    elif np.median(depths_km) < (_THINNEST_GUESS_KM if is_named or abs(scale) == 1 else _HIGHEST_GROUND_KM):
        fault = f"the crust is typically {np.median(depths_km):.1f} km thick, which is more like an elevation"
    elif not is_named and np.mean((depths_km <= _THINNEST_GUESS_KM) | (depths_km > _THICKEST_GUESS_KM)) > 0.5:
        fault = f"most rows are outside {_THINNEST_GUESS_KM:g}-{_THICKEST_GUESS_KM:g} km"
    elif not layout.header and len(weights) > 2 and 10 < np.median(weights) < 90 and len(set(weights)) > 2:
        fault = f"the weights are typically {np.median(weights):g}, which could as well be the Moho"
    else:
        return
    cure = "Name the Moho's column" if layout.header else "Add a header, with the Moho's column named"
    others = f" Passed over: {', '.join(table.passed_over)}." * bool(table.passed_over)
    unit = " in metres" * (abs(scale) != 1)
    raise InputError(f"{table.name}: with {column} as the Moho{unit}, {fault}. {cure} moho (km) or moho (m).{others}")


def _counts_from_sea_level(table: Table, layout: Layout, lines: Sequence[str]) -> bool:
    """By the Moho's header, its unit in the row below, or a title or footnote that says so of the depths."""
    index = layout.places["moho"].indices[0]
    header = " ".join([table.headers["moho"], *layout.units_row[index : index + 1]]).replace("_", " ")
    if _HEADER_SEA_LEVEL.search(header):
        return True
    titles = [*(table.preamble[:-1] if layout.header else table.preamble), *lines[table.lines[-1] :][:_SAMPLED_ROWS]]
    is_from_surface = re.search(r"thick|surface|station", header, re.IGNORECASE)
    return not is_from_surface and any(_TITLE_SEA_LEVEL.search(title[:500]) for title in titles)


def _elevations_m(table: Table, below_sea: bool, notes: list[str]) -> list[float | None]:
    elevations = table.column("elevation")
    if "elevation" not in table.units and len(elevations) > 2 and may_be_kilometres(elevations):
        doubt = f"{table.name}: every elevation is under 9 and may be m or km"
        if below_sea:
            raise InputError(f"{doubt}, and the depths count from sea level. Name the unit, as in elevation (km).")
        notes.append(f"{doubt}, so they were passed over. Name the unit, as in elevation (km).")
        return [None] * len(elevations)
    if below_sea and all(each is None for each in elevations):
        notes.append(
            f"{table.name}: the depths are below sea level, but no elevations are given, so the surface was put at sea "
            "level. The crust is thicker than mapped by the height of the ground; add a column of elevations."
        )
        return [0.0] * len(elevations)
    if below_sea:
        notes.append(f"{table.name}: the depths are below sea level, so each elevation was added to its depth.")
    return elevations


def _text(cell: str | None) -> str:
    return "" if cell in (None, "-") else str(cell)


def _lists_earthquakes(layout: Layout) -> bool:
    is_depth = re.match(r"\W*depth(?!.*moho)", layout.headers["moho"], re.IGNORECASE)
    return bool(is_depth and match_header(layout.header, _EARTHQUAKE_COLUMNS))


def _starts_with_ids(lines: Sequence[str]) -> bool:
    """AusMoho's point files have five columns, of which the first is a name or a whole number."""
    rows = sample_rows(lines)
    return bool(rows) and all(len(row) == 5 and not re.fullmatch(r"-\d+|[+-]?\d*[.,]\d+", row[0]) for row in rows)


def _coordinates(table: Table, region: Region | None, notes: list[str]) -> tuple[Floats, Floats]:
    longitudes, latitudes = np.array(table.column("longitude")), np.array(table.column("latitude"))
    named = bool(table.headers["latitude"])
    impossible, if_swapped = (np.mean(abs(values) > 90) for values in (latitudes, longitudes))
    swapped = impossible > max(2 * if_swapped, 0.05)
    if swapped and named:
        raise InputError(
            f"{table.name}: column {table.headers['latitude']!r} holds {latitudes[abs(latitudes).argmax()]:g}, which "
            "is no latitude. Latitude and longitude look swapped: exchange the two headers."
        )
    if not (named or swapped or if_swapped):
        if region and not region.contains(longitudes, latitudes).any():
            swapped = bool(region.contains(latitudes, longitudes).any())
        if not swapped:
            notes.append(f"{table.name}: either coordinate could be the latitude. Add a header to be sure.")
    if swapped:
        notes.append(f"{table.name}: the coordinates fit only the other way round, so they were exchanged.")
        longitudes, latitudes = latitudes, longitudes
    return wrap_longitude(longitudes).round(10), latitudes


def _depth_scale(table: Table, values: Floats, notes: list[str]) -> float:
    """The factor to km downward, decided for the whole table."""
    typical, scale = float(np.median(values)) if len(values) else 0.0, 1.0
    if typical < 0:
        scale = -1.0
        notes.append(f"{table.name}: the Moho values are negative, so they were read as heights and turned to depths.")
    if abs(typical) > 1000 * MOHO_RANGE_KM[0] and "moho" not in table.units:
        scale /= 1000
        notes.append(f"{table.name}: the Moho values are in the thousands, so they were read as metres.")
    return scale


def _sd_km(sd: float | None, table: Table, scale: float) -> float | None:
    """An error with no unit of its own has the depth's."""
    if sd is None or "moho_sd" in table.units:
        return sd
    return sd * abs(scale) * KILOMETRES[table.units.get("moho", "km")]
