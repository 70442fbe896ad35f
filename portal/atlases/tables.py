"""Results as one CSV table, the same in releases and in the API."""

from collections.abc import Collection, Iterable, Sequence
from operator import attrgetter

from portal.models import Result
from processing.formats.csv_writer import csv_text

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


def result_table(results: Sequence[Result], mapped: Collection[int] | None = None, comments: Iterable[str] = ()) -> str:
    """With `mapped`, a last column says whether each result's id is among them."""
    cells = attrgetter(*_COLUMNS.values())
    if mapped is None:
        return csv_text(list(_COLUMNS), map(cells, results), comments)
    return csv_text([*_COLUMNS, "mapped"], ((*cells(result), result.pk in mapped) for result in results), comments)
