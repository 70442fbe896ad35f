"""What to fetch, and from where."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime

from processing.errors import InputError
from processing.sphere import Region

METHODS = ("invert", "daylight", "vdss", "noise")

_STATION = re.compile(r"[A-Za-z0-9*?]{1,8}(\.[A-Za-z0-9*?_-]{1,8})?")
_CHANNEL = re.compile(r"[A-Za-z0-9*?]{1,3}")


@dataclass(frozen=True)
class Request:
    """`stations` are NET or NET.STA, with * and ?. `channels` are in order of preference.

    `centre` serves stations and waveforms, and `catalogue` earthquakes: each is a name that ObsPy knows, or an address.
    Without `start` and `end`, the span is all the time that the stations ran. Times without a zone are UTC.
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

    def __post_init__(self) -> None:
        if not self.stations and not self.region:
            raise InputError("Name the stations, as AU.WRAB, 'AU.W*' or AU, or give a --region.")
        for pattern in self.stations:
            if not _STATION.fullmatch(pattern):
                raise InputError(f"{pattern!r} is not a station. Write NET.STA, as AU.WRAB, 'AU.W*' or AU.")
        if not self.channels or not all(map(_CHANNEL.fullmatch, self.channels)):
            raise InputError(f"{','.join(self.channels)!r} is not a list of channels. Write it as 'BH?,HH?' or BHZ.")
        if not self.methods or set(self.methods) - set(METHODS):
            raise InputError(f"Can't fetch for {','.join(self.methods)!r}. Choose from {', '.join(METHODS)}.")
        if not 0 <= self.min_magnitude < 10:
            raise InputError(f"The least magnitude, {self.min_magnitude:g}, is outside 0-10. 5.5 is usual.")
        for name in ("start", "end"):
            if time := getattr(self, name):
                object.__setattr__(self, name, time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC))
        if self.start and self.end and self.start >= self.end:
            raise InputError(f"The start, {self.start:%Y-%m-%d %H:%M}, is not before the end. Swap or correct them.")
        if "noise" in self.methods and not (self.start and self.end):
            raise InputError("Continuous data runs to gigabytes a year for each station, so give --start and --end.")
