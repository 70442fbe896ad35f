"""What to fetch and from where, and the windows of recording that this comes to at a station."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fnmatch import fnmatchcase

import numpy as np

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.errors import InputError
from processing.methods.description import Recipe, Stretch
from processing.methods.registry import method_named, stretches
from processing.records import Event, Station
from processing.sphere import Region
from processing.waveforms.inventory import Epoch
from processing.waveforms.segments import to_time
from processing.waveforms.sensors import Sensor

DAY_S = 86400

_STATION = re.compile(r"[A-Za-z0-9*?]{1,8}(\.[A-Za-z0-9*?_-]{1,8})?")
_CHANNEL = re.compile(r"[A-Za-z0-9*?]{1,3}")


@dataclass(frozen=True)
class Request:
    """`stations` are NET or NET.STA, with * and ?. `channels` are in order of preference.

    `centre` serves stations and waveforms, and `catalogue` earthquakes: each is a name that ObsPy knows, or an address.
    Without `start` and `end`, the span is all the time that the stations ran. Times without a zone are UTC.
    `methods` names windows, as `fetch --for` does, and those that `recipe` needs are fetched too.
    """

    stations: tuple[str, ...]
    region: Region | None = None
    start: datetime | None = None
    end: datetime | None = None
    methods: tuple[str, ...] = ("invert",)
    channels: tuple[str, ...] = ("BH?", "HH?")
    min_magnitude: float = 5.5
    centre: str = "EARTHSCOPE"
    catalogue: str = "USGS"
    recipe: Recipe | None = None

    def __post_init__(self) -> None:
        if not self.stations and not self.region:
            raise InputError("Name the stations, as II.WRAB, 'AU.W*' or AU, or give a --region.")
        for pattern in self.stations:
            if not _STATION.fullmatch(pattern):
                raise InputError(f"{pattern!r} is not a station. Write NET.STA, as II.WRAB, 'AU.W*' or AU.")
        if not self.channels or not all(map(_CHANNEL.fullmatch, self.channels)):
            raise InputError(f"{','.join(self.channels)!r} is not a list of channels. Write it as 'BH?,HH?' or BHZ.")
        if not (self.methods or self.recipe) or set(self.methods) - set(stretches()):
            raise InputError(f"Can't fetch for {','.join(self.methods)!r}. Choose from {', '.join(stretches())}.")
        if not 0 <= self.min_magnitude < 10:
            raise InputError(f"The least magnitude, {self.min_magnitude:g}, is outside 0-10. 5.5 is usual.")
        for name in ("start", "end"):
            if time := getattr(self, name):
                object.__setattr__(self, name, time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))
        if self.start and self.end and self.start >= self.end:
            raise InputError(f"The start, {self.start:%Y-%m-%d %H:%M}, is not before the end. Swap or correct them.")
        if not all(stretch.start for stretch in self.wanted) and not (self.start and self.end):
            raise InputError("Continuous data runs to gigabytes a year for each station, so give --start and --end.")

    @property
    def limits_s(self) -> tuple[float, float]:
        return self.start.timestamp() if self.start else 0.0, self.end.timestamp() if self.end else math.inf

    @property
    def wanted(self) -> list[Stretch]:
        """The stretches to fetch, without any that another one holds."""
        named = {name: stretches()[name] for name in self.methods}
        if recipe := self.recipe:
            for stretch in method_named(recipe.method).stretches:
                if stretch.start and stretch.start[0] == recipe.records.phase:
                    stretch = replace(stretch, distance_deg=recipe.records.distance_deg)
                named[stretch.name] = stretch
        return [
            one for one in named.values() if not any(_holds(other, one) for other in named.values() if other != one)
        ]


def _holds(outer: Stretch, inner: Stretch) -> bool:
    """P comes before S, in the Earth as in the alphabet."""
    if not (outer.start and outer.end and inner.start and inner.end):
        return False
    firsts = outer.distance_deg[0], *outer.start, inner.distance_deg[1], *inner.end
    seconds = inner.distance_deg[0], *inner.start, outer.distance_deg[1], *outer.end
    return all(first <= second for first, second in zip(firsts, seconds, strict=True))  # type: ignore[operator]


@dataclass(frozen=True)
class Window:
    """One file to be. `choices` are the (location, channels) of each sensor that ran then, best first.

    `sensor` is the place among them of the one to ask.
    """

    station: Station
    name: str
    start_s: float
    end_s: float
    choices: tuple[tuple[str, tuple[str, ...]], ...]
    sensor: int = 0

    @property
    def location(self) -> str:
        return self.choices[self.sensor][0]

    @property
    def channels(self) -> tuple[str, ...]:
        return self.choices[self.sensor][1]

    def overlaps(self, other: "Window") -> bool:
        return self.start_s <= other.end_s + 1 and other.start_s <= self.end_s + 1


def wanted_epochs(epochs: Sequence[Epoch], request: Request) -> list[Epoch]:
    """A reused code may bring the epochs of another experiment, at another time or place."""
    start_s, end_s = request.limits_s
    return [
        epoch
        for epoch in epochs
        if _preference(epoch.channel, request) is not None
        and epoch.start_s < end_s
        and epoch.end_s > start_s
        and (not request.region or request.region.contains(epoch.station.longitude_deg, epoch.station.latitude_deg))
    ]


def earthquake_windows(
    epochs: Sequence[Epoch], events: Sequence[Event], request: Request, now_s: float
) -> Iterator[list[Window]]:
    """For each earthquake, one station's windows that ended before `now_s`. The largest go first, then the nearest."""
    start_s, end_s = request.limits_s
    events = [
        event
        for event in events
        if start_s <= event.time.timestamp() <= end_s and (event.magnitude or math.inf) >= request.min_magnitude
    ]
    places = np.reshape([(each.latitude_deg, each.longitude_deg, max(each.depth_km, 0)) for each in events], (-1, 3))
    sites, wanted = [], request.wanted
    for site in dict.fromkeys(epoch.station for epoch in epochs):
        distances_deg, _ = distance_and_back_azimuth(site.latitude_deg, site.longitude_deg, *places.T[:2])
        times_s = {wave: travel_time(wave, distances_deg, places[:, 2]).time_s for wave in ("P", "S")}
        sites.append(([epoch for epoch in epochs if epoch.station == site], distances_deg, times_s))
    if not sites:
        return
    seen = set()
    for n in np.lexsort((sites[0][1], -np.array([event.magnitude or 0 for event in events]))).tolist():
        # A record that spans two epochs is asked for once.
        windows, origin_s = {}, events[n].time.timestamp()
        for here, distances_deg, times_s in sites:
            for stretch in wanted:
                low, high = stretch.distance_deg
                if stretch.start and stretch.end and low <= distances_deg[n] <= high:
                    first_s, last_s = (origin_s + times_s[wave][n] + s for wave, s in (stretch.start, stretch.end))
                    label = f"{events[n].time:%Y%m%dT%H%M%S}.{stretch.name}"
                    if first_s < last_s < now_s and label not in seen:
                        windows[label] = _window(here, label, math.floor(first_s), math.ceil(last_s), request)
                        seen.update([label] if windows[label] else [])
        if found := [window for window in windows.values() if window]:
            yield found


def day_windows(epochs: Sequence[Epoch], request: Request, now_s: float) -> list[Window]:
    """The vertical's continuous recording, a day at a time, if that is wanted."""
    windows, (start_s, end_s) = [], request.limits_s
    verticals = [epoch for epoch in epochs if epoch.channel.endswith("Z")]
    for name in (stretch.name for stretch in request.wanted if not stretch.start):
        for day in range(math.floor(start_s / DAY_S), math.ceil(min(end_s, now_s) / DAY_S)):
            first_s, last_s = max(start_s, day * DAY_S), min(end_s, (day + 1) * DAY_S)
            label = f"{to_time(first_s):%Y%m%dT%H%M%S}-{last_s - first_s:.0f}s.{name}"
            if last_s < now_s and (window := _window(verticals, label, first_s, last_s, request)):
                windows.append(window)
    return windows


def _preference(channel: str, request: Request) -> int | None:
    return next(
        (n for n, pattern in enumerate(request.channels) if channel and fnmatchcase(channel, pattern.upper())), None
    )


def _window(epochs: Sequence[Epoch], label: str, start_s: float, end_s: float, request: Request) -> Window | None:
    """None if no sensor ran then."""
    channels: dict[Sensor, set[str]] = defaultdict(set)
    for epoch in epochs:
        if epoch.start_s < end_s and epoch.end_s > start_s:
            station = epoch.station
            channels[Sensor(epoch.location or "", epoch.channel[:-1])].add(epoch.channel)
    if not channels:
        return None
    ranked = sorted(
        (min(_preference(channel, request) or 0 for channel in held), -len(held), sensor.location, tuple(sorted(held)))
        for sensor, held in channels.items()
    )
    choices = tuple((location, held) for _, _, location, held in ranked)
    letters = "".join(channel[-1] for channel in choices[0][1])
    return Window(station, f"{station.id}/{label}.{letters}.mseed", start_s, end_s, choices)
