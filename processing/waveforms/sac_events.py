"""The earthquakes that one station's SAC headers describe, checked against the geometry."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from processing.earth.travel_times import MAX_DEPTH_KM, distance_and_back_azimuth
from processing.records import Event, Station
from processing.waveforms.catalogue import ASSUMED_DEPTH_KM, are_metres, depth_note, distinct, make_event
from processing.waveforms.matching import rough_time_s
from processing.waveforms.segments import Segment

_PICK_TOLERANCE_S = 30.0
_FEWEST_FOR_A_UNIT = 3
_NOTES = {
    "reference": "SAC files without the origin marker o ({}): the reference time was taken as the origin, "
    "since that puts the arrival inside the record.",
    "pick": "SAC files without a usable origin marker o ({}): the origin was worked back from the picked arrival.",
}


def header_events(segments: Sequence[Segment], station: Station, set_in_metres: bool) -> tuple[list[Event], list[str]]:
    """The events and the notes on them. A station with few events takes the depth unit of the whole set."""
    described = [(each, each.sac) for each in segments if each.sac and each.sac.epicentre]
    described = [(each, sac) for each, sac in described if sac.epicentre and abs(sac.epicentre[0]) <= 90]
    if not described:
        return [], []
    depths = [depth for _, depth in {(sac.epicentre, sac.depth) for _, sac in described}]
    in_metres = are_metres(depths) or (set_in_metres and len(depths) < _FEWEST_FOR_A_UNIT)
    notes = [f"Most SAC event depths are over {MAX_DEPTH_KM:g}, so all were read as metres."] * in_metres
    depths_km = [sac.depth and sac.depth / (1000 if in_metres else 1) for _, sac in described]

    latitudes, longitudes = np.array([sac.epicentre for _, sac in described]).T
    distances_deg, _ = distance_and_back_azimuth(station.latitude_deg, station.longitude_deg, latitudes, longitudes)
    known_km = np.array([ASSUMED_DEPTH_KM if depth is None else depth for depth in depths_km])
    p_times_s, s_times_s = (rough_time_s(phase, distances_deg, known_km).tolist() for phase in ("P", "S"))
    events, ways = [], Counter[str]()
    for n, (segment, sac) in enumerate(described):
        if found := _origin(segment, {"P": p_times_s[n], "S": s_times_s[n]}):
            ways[found[0]] += 1
            key = (round(found[1], 3), float(latitudes[n]), float(longitudes[n]), depths_km[n], sac.magnitude)
            events.append(key)
    notes += [note.format(ways[way]) for way, note in _NOTES.items() if ways[way]]
    return distinct([make_event(*key) for key in dict.fromkeys(events)]), notes + depth_note(
        "SAC headers", depths.count(None)
    )


def _origin(segment: Segment, travel_s: dict[str, float]) -> tuple[str, float] | None:
    """Which header gives the origin, and its time. A marker at 0 may be unset, so it must fit the record."""
    sac = segment.sac
    assert sac
    if sac.origin_s not in (None, sac.reference_s):
        return "marker", sac.origin_s
    from_pick_s = None
    if sac.pick and segment.start_s < sac.pick[1] < segment.end_s:
        from_pick_s = sac.pick[1] - travel_s[sac.pick[0]]
    fits = any(segment.start_s < sac.reference_s + time_s < segment.end_s for time_s in travel_s.values())
    if from_pick_s is not None and abs(from_pick_s - sac.reference_s) > _PICK_TOLERANCE_S:
        return "pick", from_pick_s
    if sac.origin_s is not None and (fits or segment.start_s != sac.reference_s):
        return "marker", sac.origin_s
    return ("reference", sac.reference_s) if fits else None
