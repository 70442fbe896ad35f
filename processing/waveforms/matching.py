"""Which earthquake each stretch of recording holds, and whether a selection wants it."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats
from processing.earth.travel_times import MAX_DEPTH_KM, distance_and_back_azimuth, travel_time
from processing.records import IMPOSSIBLE_DEPTH, NO_EARTHQUAKE, WRONG_DISTANCE, Event, Rejection, Selection, Station
from processing.waveforms.catalogue import ONE_SOURCE, is_same
from processing.waveforms.segments import Segment, Unusable, spell_time

LATEST_ARRIVAL_S = 1800.0

_HIGHEST_SOURCE_KM = -10.0
_JOINED_S = 60.0
_NEGLIGIBLE_MAGNITUDES = 0.7  # a fifth of the amplitude
_MISPLACED = " Its waves would miss this record, so check the station's latitude and longitude."
_TABLE_DEG = (14.0, 95.0)
_SLOWNESS_S_DEG = {"P": (13.5, 4.5), "S": (24.0, 8.4)}  # nearer and farther than the table


@dataclass
class RecordedSpan:
    """A span that some channel recorded, short gaps aside."""

    start_s: float
    end_s: float
    segments: list[Segment]


@dataclass(frozen=True)
class Ray:
    """An earthquake's predicted arrival. `end_s` counts from it, and is where the window must end."""

    event: Event
    distance_deg: float
    back_azimuth_deg: float
    slowness_s_km: float
    time_s: float
    end_s: float


def stretches(segments: Sequence[Segment]) -> list[RecordedSpan]:
    """`segments` are in order of their starts."""
    found: list[RecordedSpan] = []
    for segment in segments:
        if found and segment.start_s <= found[-1].end_s + _JOINED_S:
            found[-1].end_s = max(found[-1].end_s, segment.end_s)
            found[-1].segments.append(segment)
        else:
            found.append(RecordedSpan(segment.start_s, segment.end_s, [segment]))
    return found


def rough_time_s(phase: Literal["P", "S"], distance_deg: Floats, depth_km: Floats) -> Floats:
    """The travel time, carried on to any distance and depth: good enough to tell which record an event belongs to."""
    inside_deg = np.clip(distance_deg, *_TABLE_DEG)
    slowness_s_deg = np.where(distance_deg < inside_deg, *_SLOWNESS_S_DEG[phase])
    depth_km = np.where(depth_km > MAX_DEPTH_KM, 0, np.maximum(depth_km, 0))
    return travel_time(phase, inside_deg, depth_km).time_s + slowness_s_deg * (distance_deg - inside_deg)


class _Geometry:
    def __init__(self, station: Station, events: Sequence[Event], selection: Selection):
        self.events, self.selection = events, selection
        columns = [(each.time.timestamp(), each.latitude_deg, each.longitude_deg, each.depth_km) for each in events]
        self.origins_s, latitudes, longitudes, depths_km = np.reshape(columns, (-1, 4)).T
        self.distances_deg, self.back_azimuths_deg = distance_and_back_azimuth(
            station.latitude_deg, station.longitude_deg, latitudes, longitudes
        )
        self.wave = travel_time(selection.phase, self.distances_deg, np.maximum(depths_km, 0))
        self.p_times_s = self.origins_s + rough_time_s("P", self.distances_deg, depths_km)
        self.s_times_s = self.origins_s + rough_time_s("S", self.distances_deg, depths_km)
        self.times_s = self.p_times_s if selection.phase == "P" else self.s_times_s

    def ray(self, n: int) -> Ray:
        event, selection, distance_deg = self.events[n], self.selection, float(self.distances_deg[n])
        low, high = selection.distance_deg
        if not _HIGHEST_SOURCE_KM <= event.depth_km <= MAX_DEPTH_KM:
            raise Unusable(IMPOSSIBLE_DEPTH, f"No earthquake is {event.depth_km:g} km deep. Check its depth and unit.")
        if not low <= distance_deg <= high:
            raise Unusable(
                WRONG_DISTANCE, f"It is {distance_deg:.1f}° away, outside {low:g}-{high:g}° (records.distance_deg)."
            )
        if np.isnan(self.wave.time_s[n]):
            raise Unusable("no direct wave", f"No direct {selection.phase} is predicted at {distance_deg:.1f}°.")
        if event.magnitude is not None and event.magnitude < selection.min_magnitude:
            detail = f"Magnitude {event.magnitude:g} is below {selection.min_magnitude:g} (records.min_magnitude)."
            raise Unusable("magnitude", detail)
        if refusal := selection.refusal(event.time, float(self.back_azimuths_deg[n])):
            raise Unusable(*refusal)
        time_s, end_s = float(self.origins_s[n] + self.wave.time_s[n]), selection.window_s[1]
        if selection.phase == "P":
            end_s = min(end_s, float(self.s_times_s[n]) - time_s - selection.clear_of_s_wave_s)
        self._check_alone(n, time_s, end_s)
        return Ray(
            event, distance_deg, float(self.back_azimuths_deg[n]), float(self.wave.slowness_s_km[n]), time_s, end_s
        )

    def misses(self, n: int, stretch: RecordedSpan) -> bool:
        """Whether the stretch holds neither P nor S, though they reach this far."""
        holds = any(stretch.start_s <= times_s[n] <= stretch.end_s for times_s in (self.p_times_s, self.s_times_s))
        return not holds and bool(self.distances_deg[n] < _TABLE_DEG[1])

    def _check_alone(self, n: int, time_s: float, end_s: float) -> None:
        """Another earthquake's wave in the window, or just before it, would pass for an echo."""
        event = self.events[n]
        first, stop = np.searchsorted(self.origins_s, [time_s - 2 * LATEST_ARRIVAL_S, time_s + end_s])
        for m in range(first, stop):
            other = self.events[m]
            sizes = event.magnitude, other.magnitude
            if other.time == event.time or (sizes[0] and sizes[1] and sizes[1] < sizes[0] - _NEGLIGIBLE_MAGNITUDES):
                continue
            for lag_s in (self.p_times_s[m] - time_s, self.times_s[m] - time_s):
                if min(self.selection.window_s[0], -_JOINED_S) < lag_s < end_s:
                    detail = f"The earthquake of {spell_time(self.origins_s[m])} arrives {lag_s:+.0f} s from this one."
                    if is_same(event, other, *ONE_SOURCE):
                        detail += " If it is the same one, as another catalogue has it, give only one (--events)."
                    raise Unusable("overlapping earthquakes", detail)


def match(
    station: Station, events: Sequence[Event], segments: Sequence[Segment], selection: Selection, has_catalogue: bool
) -> tuple[list[tuple[Ray, list[Segment]]], list[Rejection]]:
    """Each wanted ray with the segments around it, and a rejection for every other event or stretch recorded."""
    geometry = _Geometry(station, events, selection)
    origins_s = geometry.origins_s.tolist()
    before_s = min(selection.window_s[0], selection.noise_window_s[0], selection.signal_window_s[0])
    after_s = max(selection.window_s[1], selection.signal_window_s[1])
    wanted, rejections, seen = [], [], set[int]()
    spans = stretches(segments)
    nearby = [
        range(bisect_left(origins_s, each.start_s - LATEST_ARRIVAL_S), bisect_right(origins_s, each.end_s))
        for each in spans
    ]
    inside = [
        [n for n in near if each.start_s <= geometry.times_s[n] <= each.end_s]
        for each, near in zip(spans, nearby, strict=True)
    ]
    claimed = {n for held in inside for n in held}
    for stretch, near, held in zip(spans, nearby, inside, strict=True):
        if not near:
            rejections.append(_unexplained(stretch, has_catalogue or bool(events), selection))
            continue
        nearest = min(near, key=lambda n: abs(geometry.times_s[n] - stretch.start_s))
        starts_s, ends_s = np.array([(each.start_s, each.end_s) for each in stretch.segments]).T
        # A record cut around P counts for its own earthquake, though another's S may be nearer.
        recorded = {n for n in near if stretch.start_s <= geometry.p_times_s[n] <= stretch.end_s}
        unclaimed = ({*held, *recorded} or {nearest}) - claimed - seen
        for n in sorted({*held, *unclaimed}):
            seen.add(n)
            time_s = geometry.times_s[n]
            overlaps = (starts_s <= time_s + after_s + _JOINED_S) & (ends_s >= time_s + before_s)
            around = [stretch.segments[index] for index in np.flatnonzero(overlaps)] or stretch.segments[:3]
            try:
                wanted.append((geometry.ray(n), around))
            except Unusable as fault:
                detail = fault.detail + _MISPLACED * (fault.reason == WRONG_DISTANCE and geometry.misses(n, stretch))
                rejections.append(Rejection(fault.reason, detail, source_name(around, events[n]), events[n]))
    return wanted, rejections


def is_cut_for(segment: Segment, event: Event) -> bool:
    """Whether a SAC file's header names this earthquake."""
    return bool(segment.sac and segment.sac.epicentre and abs(segment.sac.epicentre[0] - event.latitude_deg) < 1e-3)


def source_name(segments: Sequence[Segment], event: Event) -> str:
    return max(segments, key=lambda each: (is_cut_for(each, event), each.channel.endswith("Z"))).name


def _unexplained(stretch: RecordedSpan, has_events: bool, selection: Selection) -> Rejection:
    first = max(stretch.segments, key=lambda each: each.channel.endswith("Z"))
    span = f"the {stretch.end_s - stretch.start_s:.0f} s from {spell_time(stretch.start_s)}"
    cure = "Add QuakeML or a table of time, latitude, longitude and depth (--events)"
    if first.sac and first.sac.epicentre and abs(first.sac.epicentre[0]) > 90:
        return Rejection(
            NO_EARTHQUAKE, "Its header evla is beyond 90°. Check that evlo is not swapped with it.", first.name
        )
    if first.sac and first.sac.epicentre and first.sac.origin_s in (None, first.sac.reference_s):
        low, high = selection.required_s
        detail = (
            f"The origin marker o is unset or doesn't fit {span}, and no arrival is picked in a. Set one of them, "
            f"or give a catalogue (--events). The record must cover {low:+g} to {high:+g} s around {selection.phase}."
        )
        return Rejection("no origin time", detail, first.name)
    if has_events:
        cure = "Check that the catalogue covers that day, in UTC"
    elif first.sac:
        cure += ", or set the SAC headers evla, evlo, evdp and o"
    return Rejection(NO_EARTHQUAKE, f"No known earthquake arrives in {span}. {cure}.", first.name)
