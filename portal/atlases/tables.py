"""Results as one CSV table, the same in releases and in the API."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from operator import attrgetter
from typing import Any

from portal.models import Result, ResultDetail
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
_SPEEDS = "crust_vp_km_s", "crust_vp_sd_km_s", "vp_vs", "vp_vs_sd"
_WITH_NEIGHBOURS = [
    f"with_neighbours_{name}" for name in ("moho_km", "moho_sd_km", "moho_p05_km", "moho_p95_km", "grade")
]
_IDS_AT_ONCE = 500
_VALUES = attrgetter(*_COLUMNS.values())
_DECIMALS = [3 if name.endswith("_km") else 6 for name in _COLUMNS]


def result_table(
    results: Sequence[Result],
    mapped: Collection[int] | None = None,
    comments: Iterable[str] = (),
    with_neighbours: Mapping[str, Any] | None = None,
) -> str:
    """With `mapped`, a column says whether each result's id is among them. `with_neighbours` is by station key."""
    speeds = crust_speeds(results)
    flags = {} if mapped is None else {"mapped": mapped}
    rows = (
        (
            *_cells(result),
            *(result.pk in ids for ids in flags.values()),
            *speeds[result.pk],
            result.components,
            *(_neighbour_cells(with_neighbours.get(result.station.key)) if with_neighbours else ()),
        )
        for result in results
    )
    header = [*_COLUMNS, *flags, *_SPEEDS, "components", *(_WITH_NEIGHBOURS if with_neighbours else ())]
    return csv_text(header, rows, comments)


def _neighbour_cells(answer: Mapping[str, Any] | None) -> list[Any]:
    if not answer:
        return [None] * len(_WITH_NEIGHBOURS)
    return [*(round(answer["moho_km"][part], 3) for part in ("median", "sd", "p05", "p95")), answer["grade"]]


def crust_speeds(results: Sequence[Result]) -> dict[int, list[float | None]]:
    """By result: the median and sd of the crust's mean Vp, and then of its Vp/Vs, where its method gives them."""
    found = {}
    for start in range(0, len(results), _IDS_AT_ONCE):
        details = ResultDetail.objects.filter(result__in=results[start : start + _IDS_AT_ONCE])
        paths = "report__crust_vp_km_s", "report__crust_vp_vs", "report__facts__crust_vp_vs"
        for pk, vp, vp_vs, imaged in details.values_list("result", *paths):
            numbers = [(summary or {}).get(part) for summary in (vp, vp_vs or imaged) for part in ("median", "sd")]
            found[pk] = [number and round(number, 3) for number in numbers]
    return found


def _cells(result: Result) -> list[Any]:
    pairs = zip(_VALUES(result), _DECIMALS, strict=True)
    return [round(value, decimals) if isinstance(value, float) else value for value, decimals in pairs]
