"""The spans of recording that each method needs, and the channels that could give them."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Literal

import numpy as np

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.fdsn.metadata import DAY_S
from processing.fdsn.request import Request
from processing.records import Event, Station
from processing.waveforms.inventory import Epoch
from processing.waveforms.segments import to_time
from processing.waveforms.sensors import Sensor

_Mark = tuple[Literal["P", "S"], float]
# Distances in degrees, then the start and end as seconds from an arrival, with 10 s or more to spare.
_NEEDS: dict[str, tuple[tuple[float, float], _Mark, _Mark]] = {
    "daylight": ((30, 90), ("P", -110), ("S", 560)),
    "invert": ((30, 90), ("P", -60), ("P", 90)),
    "vdss": ((30, 50), ("S", -110), ("S", 110)),
}


@dataclass(frozen=True)
class Window:
    """One file to be. `choices` are the (location, channels) of each sensor that ran then, best first."""

    station: Station
    name: str
    start_s: float
    end_s: float
    choices: tuple[tuple[str, tuple[str, ...]], ...]


def wanted_epochs(epochs: Sequence[Epoch], request: Request) -> list[Epoch]:
    """A reused code may bring the epochs of another experiment, at another time or place."""
    start_s, end_s = limits_s(request)
    return [
        epoch
        for epoch in epochs
        if _preference(epoch.channel, request) is not None
        and epoch.start_s < end_s
        and epoch.end_s > start_s
        and (not request.region or request.region.contains(epoch.station.longitude_deg, epoch.station.latitude_deg))
    ]


def limits_s(request: Request) -> tuple[float, float]:
    return request.start.timestamp() if request.start else 0.0, request.end.timestamp() if request.end else math.inf


def plan_windows(epochs: Sequence[Epoch], events: Sequence[Event], request: Request, now_s: float) -> list[Window]:
    """One station's windows that ended before `now_s`. A record that spans two epochs is asked for once."""
    start_s, end_s = limits_s(request)
    events = [
        event
        for event in events
        if start_s <= event.time.timestamp() <= end_s and (event.magnitude or math.inf) >= request.min_magnitude
    ]
    windows = {}
    for station in dict.fromkeys(epoch.station for epoch in epochs):
        here = [epoch for epoch in epochs if epoch.station == station]
        for label, first_s, last_s in (*_event_spans(station, events, request), *_days(request, now_s)):
            choices = _choices(here, first_s, last_s, request, vertical_only=label.endswith("noise"))
            if choices and last_s < now_s:
                letters = "".join(channel[-1] for channel in choices[0][1])
                name = f"{station.id}/{label}.{letters}.mseed"
                windows[label] = Window(station, name, first_s, last_s, choices)
    return sorted(windows.values(), key=lambda window: window.start_s)


def _event_spans(station: Station, events: Sequence[Event], request: Request) -> Iterator[tuple[str, float, float]]:
    places = np.reshape([(each.latitude_deg, each.longitude_deg, max(each.depth_km, 0)) for each in events], (-1, 3))
    distances_deg, _ = distance_and_back_azimuth(station.latitude_deg, station.longitude_deg, *places.T[:2])
    times_s = {phase: travel_time(phase, distances_deg, places[:, 2]).time_s for phase in ("P", "S")}
    # Daylight's window holds the other two.
    for method in ["daylight"] if "daylight" in request.methods else sorted(_NEEDS.keys() & request.methods):
        (low, high), (first, first_s), (last, last_s) = _NEEDS[method]
        for n in np.flatnonzero((distances_deg >= low) & (distances_deg <= high) & np.isfinite(times_s["P"])).tolist():
            origin_s = events[n].time.timestamp()
            span_s = origin_s + times_s[first][n] + first_s, origin_s + times_s[last][n] + last_s
            yield f"{events[n].time:%Y%m%dT%H%M%S}.{method}", math.floor(span_s[0]), math.ceil(span_s[1])


def _days(request: Request, now_s: float) -> Iterator[tuple[str, float, float]]:
    if "noise" in request.methods:
        start_s, end_s = limits_s(request)
        for day in range(math.floor(start_s / DAY_S), math.ceil(min(end_s, now_s) / DAY_S)):
            first_s, last_s = max(start_s, day * DAY_S), min(end_s, (day + 1) * DAY_S)
            yield f"{to_time(first_s):%Y%m%dT%H%M%S}-{last_s - first_s:.0f}s.noise", first_s, last_s


def _preference(channel: str, request: Request) -> int | None:
    return next(
        (n for n, pattern in enumerate(request.channels) if channel and fnmatchcase(channel, pattern.upper())), None
    )


def _choices(
    epochs: Sequence[Epoch], start_s: float, end_s: float, request: Request, vertical_only: bool
) -> tuple[tuple[str, tuple[str, ...]], ...]:
    channels: dict[Sensor, set[str]] = defaultdict(set)
    for epoch in epochs:
        if epoch.start_s < end_s and epoch.end_s > start_s and (epoch.channel.endswith("Z") or not vertical_only):
            channels[Sensor(epoch.location or "", epoch.channel[:-1])].add(epoch.channel)
    ranked = sorted(
        (min(_preference(channel, request) or 0 for channel in held), -len(held), sensor.location, tuple(sorted(held)))
        for sensor, held in channels.items()
    )
    return tuple((location, held) for _, _, location, held in ranked)
