"""One station's share of a data set: its site, segments, epochs and earthquakes."""

import math
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from processing.brief import Brief
from processing.earth.travel_times import MAX_DEPTH_KM, distance_and_back_azimuth
from processing.records import DispersionCurve, Event, Rejection, Station
from processing.sphere import KM_PER_DEGREE
from processing.waveforms.catalogue import (
    ASSUMED_DEPTH_KM,
    ONE_SOURCE,
    are_metres,
    depth_note,
    distinct,
    is_same,
    make_event,
    signed_longitude,
)
from processing.waveforms.inventory import Epoch
from processing.waveforms.matching import LATEST_ARRIVAL_S, rough_time_s, stretches
from processing.waveforms.segments import Piece, Segment, Unusable

SAME_SITE_KM = 2.0
_ONE_ARRIVAL_S = 5.0
_ELEVATIONS_M = -12_000, 9000
_PICK_TOLERANCE_S = 30.0
_FEWEST_FOR_A_UNIT = 3
_NOTES = {
    "reference": "SAC files without the origin marker o ({}): the reference time was taken as the origin, "
    "since that puts the arrival inside the record.",
    "pick": "SAC files without a usable origin marker o ({}): the origin was worked back from the picked arrival.",
}


@dataclass(frozen=True, eq=False, repr=False)
class StationSource(Brief):
    """All that a worker needs to read one station. Its files last as long as the data set is open."""

    station: Station
    segments: tuple[Segment, ...]
    epochs: tuple[Epoch, ...] = ()
    events: tuple[Event, ...] = ()
    rejections: tuple[Rejection, ...] = ()
    notes: tuple[str, ...] = ()
    has_catalogue: bool = False  # though it may list nothing near these records
    receiver_functions: tuple[Segment, ...] = ()
    curves: tuple[DispersionCurve, ...] = ()

    def with_segments(self, change: Callable[[Segment], Segment]) -> "StationSource":
        """A copy with each of its segments changed, those of receiver functions too."""
        segments, deconvolved = tuple(map(change, self.segments)), tuple(map(change, self.receiver_functions))
        return replace(self, segments=segments, receiver_functions=deconvolved)


def source_in_memory(station: Station, events: Sequence[Event], traces: Iterable[tuple[str, Piece]]) -> StationSource:
    """A source from (channel, samples) pairs, such as ("BHZ", piece), that reads just as files of them would."""
    segments = [
        Segment(
            "",
            f"{station.id}.{channel}",
            station.network,
            station.code,
            "",
            channel,
            piece.start_s,
            piece.end_s,
            piece.rate_hz,
            0,
            0,
            samples=piece.samples,
        )
        for channel, piece in traces
    ]
    segments.sort(key=lambda segment: segment.start_s)
    return StationSource(station, tuple(segments), events=tuple(sorted(events, key=lambda event: event.time)))


def locate(network: str, code: str, segments: Sequence[Segment], epochs: Sequence[Epoch]) -> StationSource:
    """Place the segments by the metadata of their time, or by their SAC headers, and keep the commonest site."""
    placed = [(segment, _site(segment, epochs, network, code)) for segment in segments]
    counts = Counter(site for _, site in placed if site)
    if not counts:
        raise Unusable(
            "no station position",
            "Nothing gives this station's position. Add StationXML or a table of network, station, latitude and "
            "longitude (--stations), or set the SAC headers stla and stlo.",
        )
    station = counts.most_common(1)[0][0]
    if abs(station.latitude_deg) > 90:
        raise Unusable(
            "no station position", "The SAC header stla is beyond 90°. Check that stlo is not swapped with it."
        )
    kept, elsewhere = [], {}
    for segment, site in placed:
        if site and site is not station and (apart_km := _apart_km(site, station)) > SAME_SITE_KM:
            detail = f"It was recorded {apart_km:.0f} km from most of {station.id}'s records. Run it separately."
            elsewhere[segment.name] = Rejection("another site", detail, segment.name)
        else:
            kept.append(segment)

    notes = []
    headers = [segment.sac for segment in kept if segment.sac]
    if epochs and (site_in_header := next((sac.site for sac in headers if sac.site), None)):
        apart_km = _apart_km(Station("", "", *site_in_header), station)
        if apart_km > SAME_SITE_KM:
            notes.append(f"The SAC headers put the station {apart_km:.0f} km from the station file, which was used.")
    channels = {segment.channel for segment in kept}
    covering = [each for each in epochs if each.channel in {"", *channels} and not _outside_s(each, kept[0].start_s)]
    if rival := next((each.station for each in covering if _apart_km(each.station, station) > SAME_SITE_KM), None):
        notes.append(
            f"The metadata gives the station two places, {_apart_km(rival, station):.0f} km apart. "
            f"{station.latitude_deg:g}, {station.longitude_deg:g} was used; --stations chooses another."
        )
    near = [epoch for epoch in epochs if _apart_km(epoch.station, station) <= SAME_SITE_KM]
    synthetic = any(sac.synthetic for sac in headers) or any(epoch.station.synthetic for epoch in near)
    station = replace(station, network=network, code=code, synthetic=synthetic)
    if station.elevation_m and not _ELEVATIONS_M[0] <= station.elevation_m <= _ELEVATIONS_M[1]:
        notes.append(f"No station stands at {station.elevation_m:g} m, so its elevation was taken as unknown.")
        station = replace(station, elevation_m=None)
    return StationSource(
        station,
        tuple(sorted(kept, key=lambda segment: segment.start_s)),
        tuple(epoch for epoch in near if epoch.channel in channels),
        rejections=tuple(elsewhere.values()),
        notes=tuple(notes),
    )


def with_events(
    source: StationSource, catalogue: Sequence[Event], times_s: Sequence[float], in_metres: bool, use_headers: bool
) -> StationSource:
    """Add the catalogue's earthquakes near the records' times, and those that only the SAC headers know."""
    indices: set[int] = set()
    for stretch in stretches(source.segments) if catalogue else ():
        first, stop = bisect_left(times_s, stretch.start_s - LATEST_ARRIVAL_S), bisect_right(times_s, stretch.end_s)
        indices.update(range(first, stop))
    events = [catalogue[index] for index in indices]
    described, notes = header_events(source.segments, source.station, in_metres) if use_headers else ([], [])
    for event in described:
        index = bisect_left(times_s, event.time.timestamp())
        if not any(is_same(event, other, *ONE_SOURCE) for other in catalogue[max(index - 4, 0) : index + 4]):
            events.append(event)
    notes = notes if len(events) > len(indices) else []
    events.sort(key=lambda event: event.time)
    once = _each_once(events, source.station)
    if repeats := len(events) - len(once):
        notes.append(f"Earthquakes listed twice, with other origins but one arrival, and counted once: {repeats}.")
    return replace(source, events=tuple(once), notes=(*source.notes, *notes), has_catalogue=bool(catalogue))


def _each_once(events: Sequence[Event], station: Station) -> list[Event]:
    """A deeper origin trades off against a later one, so two locations of one earthquake agree best in their P times.

    The earlier entry is kept, so that the stations of an array keep the same one.
    """

    def arrival_s(event: Event) -> float:
        places = station.latitude_deg, station.longitude_deg, event.latitude_deg, event.longitude_deg
        distance_deg = np.asarray(distance_and_back_azimuth(*places)[0])
        return event.time.timestamp() + float(rough_time_s("P", distance_deg, np.asarray(event.depth_km)))

    kept: list[Event] = []
    for event in events:
        recent = (each for each in kept[-4:] if 0 < (event.time - each.time).total_seconds() <= ONE_SOURCE[0])
        alike = (each for each in recent if is_same(event, each, *ONE_SOURCE))
        if not any(abs(arrival_s(event) - arrival_s(each)) <= _ONE_ARRIVAL_S for each in alike):
            kept.append(event)
    return kept


def _site(segment: Segment, epochs: Sequence[Epoch], network: str, code: str) -> Station | None:
    """A channel's epoch is surer than its station's, which is often left open after a temporary code has moved on."""
    header = segment.sac.site if segment.sac else None
    if epochs:
        middle_s = (segment.start_s + segment.end_s) / 2

        def remoteness(each: Epoch) -> tuple[float, bool, bool, float]:
            is_other = each.channel != segment.channel or each.location not in (None, segment.location)
            return _outside_s(each, middle_s), is_other, is_other and bool(each.channel), -each.start_s

        epoch = min(epochs, key=remoteness)
        if not header or not _outside_s(epoch, middle_s):
            return epoch.station
    return Station(network, code, header[0], signed_longitude(header[1]), header[2]) if header else None


def _outside_s(epoch: Epoch, time_s: float) -> float:
    return max(epoch.start_s - time_s, time_s - epoch.end_s, 0.0)


def _apart_km(one: Station, other: Station) -> float:
    east_deg = signed_longitude(one.longitude_deg - other.longitude_deg) * math.cos(math.radians(one.latitude_deg))
    return KM_PER_DEGREE * math.hypot(one.latitude_deg - other.latitude_deg, east_deg)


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
