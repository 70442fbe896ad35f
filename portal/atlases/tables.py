"""Results as one CSV table, the same in releases and in the API."""

from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter
from typing import Any

from portal.models import Result
from processing.files.csv_writer import csv_text

_COLUMNS = {
    "station": "station.name",
    "longitude": "station.longitude_deg",
    "latitude": "station.latitude_deg",
    "elevation_m": "station.elevation_m",
    "synthetic": "station.synthetic",
    **{
        name: name for name in ("moho_km", "moho_sd_km", "moho_p05_km", "moho_p95_km", "grade", "events_used", "method")
    },
    "recipe": "recipe_name",
    "result": "pk",
    **{name: name for name in ("sha256", "licence", "citation")},
}
_VALUES = attrgetter(*_COLUMNS.values())
_DECIMALS = [3 if name.endswith("_km") else 6 for name in _COLUMNS]


def result_table(results: Sequence[Result], mapped: Collection[int] | None = None, comments: Iterable[str] = ()) -> str:
    """With `mapped`, a last column says whether each result's id is among them."""
    if mapped is None:
        return csv_text(list(_COLUMNS), map(_cells, results), comments)
    return csv_text([*_COLUMNS, "mapped"], ((*_cells(result), result.pk in mapped) for result in results), comments)


def _cells(result: Result) -> list[Any]:
    pairs = zip(_VALUES(result), _DECIMALS, strict=True)
    return [round(value, decimals) if isinstance(value, float) else value for value, decimals in pairs]
