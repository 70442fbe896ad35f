"""A station's methods side by side, and as the estimates that go on a map."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from portal.models import Result, ResultDetail, Station
from portal.models.visibility import Review
from processing.mapping.combine import as_one, at_reflection_points, disagreements
from processing.mapping.estimates import Estimate
from processing.methods.description import Placed
from processing.methods.registry import method_named


@dataclass(frozen=True)
class Comparison:
    """Each method's best, public first. Grade D mostly repeats a prior, so it neither agrees nor disagrees."""

    station: Station
    results: tuple[Result, ...]

    @property
    def compared(self) -> list[Result]:
        return [result for result in self.results if result.grade != "D"]

    @property
    def disagreements(self) -> list[tuple[str, str]]:
        return disagreements({result.method: result.moho for result in self.compared})


def compare_methods(station: Station, user: Any) -> Comparison:
    best: dict[str, Result] = {}
    own = Result.objects.visible_to(user).filter(station=station, review=Review.PENDING).current().best_first()
    for result in (*Result.objects.filter(station=station).candidates().best_first(), *own):
        best.setdefault(result.method, result)
    return Comparison(station, tuple(best.values()))


def combined(found: Iterable[tuple[Result, Estimate]]) -> Iterator[Estimate]:
    """A station's P waves count once, however many methods read them, and so do its S waves, where they reflect."""
    below: dict[int, list[Estimate]] = {}
    found = list(found)
    direct = [result for result, _ in found if not _reflects_aside(result)]
    s_waves_spent = {result.station_id for result in direct if "S" in method_named(result.method).waves}
    for result, estimate in found:
        if not _reflects_aside(result):
            below.setdefault(result.station_id, []).append(estimate)
        elif result.station_id not in s_waves_spent:
            corridors = ResultDetail.objects.filter(result=result).values_list("report__facts__by_back_azimuth")
            yield from at_reflection_points(estimate, corridors[0][0])
    yield from map(as_one, below.values())


def method_notes(mapped: Sequence[Result], supporting: Sequence[Result]) -> Iterator[str]:
    by_station: dict[int, dict[str, Any]] = {}
    for result in (*mapped, *supporting) if supporting else ():
        by_station.setdefault(result.station_id, {})[result.method] = result.moho
    if several := [mohos for mohos in by_station.values() if len(mohos) > 1]:
        yield (
            f"Stations mapped by more than one method: {len(several)}, of which the methods disagree at "
            f"{sum(bool(disagreements(mohos)) for mohos in several)}. Methods that read the same records count as one."
        )
    if any(map(_reflects_aside, (*mapped, *supporting))):
        yield "Deep sounding is mapped where its waves reflect from the Moho, which is not below the station."


def _reflects_aside(result: Result) -> bool:
    return method_named(result.method).placed is Placed.AT_REFLECTION_POINTS
