"""The values that reading produces."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
from pydantic import Field, NonNegativeFloat

from processing.arrays import Floats
from processing.brief import Brief
from processing.choice import Choice
from processing.settings import PositiveRange, Range


@dataclass(frozen=True)
class Event:
    """An earthquake. `time` is its origin, in UTC."""

    time: datetime
    latitude_deg: float
    longitude_deg: float
    depth_km: float
    magnitude: float | None = None


@dataclass(frozen=True)
class Station:
    """A recording site. Temporary network codes are reused, so the network's start year is part of its identity."""

    network: str
    code: str
    latitude_deg: float
    longitude_deg: float
    elevation_m: float | None = None
    network_start_year: int | None = None
    synthetic: bool = False

    @property
    def id(self) -> str:
        return f"{self.network}.{self.code}"


@dataclass(frozen=True)
class Arrival:
    """How one earthquake's wave reached the station."""

    event: Event
    distance_deg: float
    back_azimuth_deg: float
    slowness_s_km: float
    signal_to_noise: float


@dataclass(frozen=True, eq=False, repr=False)
class Record(Brief):
    """A detrended, untapered window. Z is up, R points away from the source, and `start_s` counts from the arrival."""

    arrival: Arrival
    start_s: float
    rate_hz: float
    z: Floats
    r: Floats | None = None
    t: Floats | None = None


# The reasons that code acts on. Results store them, so their words are part of the format.
DAMAGED_FILE = "damaged file"
UNREADABLE_FILE = "unreadable file"
IMPOSSIBLE_DEPTH = "impossible depth"
NO_EARTHQUAKE = "no earthquake"
HEADERS_DISAGREE = "headers disagree"
WRONG_DISTANCE = "distance"


@dataclass(frozen=True)
class Rejection:
    """A record left out. `reason` is a short fixed phrase to count by; `detail` gives the numbers and the cure."""

    reason: str
    detail: str
    source: str
    event: Event | None = None

    def __str__(self) -> str:
        return self.detail if self.detail.startswith(self.source) else f"{self.source}: {self.detail}"


CorrectionKind = Literal["azimuth", "polarity", "swap", "gain", "timing", "dead"]


@dataclass(frozen=True)
class Correction:
    """A change that reading made to the user's data, and how many of the records in use it touched."""

    kind: CorrectionKind
    records: int
    text: str

    def __str__(self) -> str:
        return f"Corrected ({self.kind}, {self.records} record{'s' * (self.records != 1)}): {self.text}"


@dataclass(frozen=True)
class Azimuth:
    """Where a horizontal channel points, as P waves show it, in degrees clockwise from north.

    For a channel that was already rotated, the angles count from the direction away from the source.
    `stated_deg` is None if no metadata gives it. Without `like_p`, the motion is too irregular to turn a sensor by.
    """

    channel: str
    stated_deg: float | None
    measured_deg: float
    sd_deg: float
    records: int
    like_p: bool
    first_day: str
    last_day: str

    def __str__(self) -> str:
        stated = "none is stated" if self.stated_deg is None else f"stated {self.stated_deg:.0f}°"
        doubt = "" if self.like_p else "; the motion is not that of a plain P wave"
        return (
            f"{self.channel} points to {round(self.measured_deg) % 360} ± {self.sd_deg:.0f}° ({stated}), by P in "
            f"{self.records} record{'s' * (self.records != 1)} of {self.first_day} to {self.last_day}{doubt}."
        )


@dataclass(frozen=True)
class Checks:
    """What reading found out about a station's sensors. `warnings` are faults that it saw and did not mend."""

    corrections: tuple[Correction, ...] = ()
    azimuths: tuple[Azimuth, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def azimuth(self) -> Azimuth | None:
        """The one that rests on the most records."""
        return max(self.azimuths, key=lambda each: each.records, default=None)


@dataclass(frozen=True, repr=False)
class DispersionCurve(Brief):
    """Measured velocities of one fundamental surface wave below a station. Periods may repeat, in any order."""

    wave: Literal["Rayleigh", "Love"]
    kind: Literal["phase", "group"]
    period_s: tuple[float, ...]
    velocity_km_s: tuple[float, ...]
    sd_km_s: tuple[float, ...]


@dataclass(frozen=True, eq=False, repr=False)
class ReceiverFunction(Brief):
    """A radial P receiver function, of any scale, at `RECEIVER_TIME_S` from direct P, and NaN beyond its ends.

    `arrival` is None for a stack, or where the file names no earthquake. `gaussian` is the a of its filter
    exp(-ω²/4a²), if that is stated. One that is `rotated` to the ray, as Q or SV, has no direct P.
    """

    arrival: Arrival | None
    slowness_s_km: float
    gaussian: float | None
    rotated: bool
    samples: Floats


RECEIVER_RATE_HZ = 10.0
RECEIVER_TIME_S = np.arange(-100, 601) / RECEIVER_RATE_HZ


@dataclass(frozen=True, eq=False, repr=False)
class Measurements(Brief):
    """What other programs have already measured at a station, as against its records."""

    receiver_functions: tuple[ReceiverFunction, ...] = ()
    curves: tuple[DispersionCurve, ...] = ()


@dataclass(frozen=True)
class SharedSources:
    """How the earthquakes' own echoes were taken out of a station's records, with the help of its array.

    `stations` is the effective number of others that recorded a typical one, and `records` the number cleaned.
    `removed_share` is of the power of ZZ. `common_echo_s` holds the lags of the whole array's echoes, which stay in.
    """

    stations: int
    records: int
    removed_share: float
    common_echo_s: tuple[float, ...] = ()

    @property
    def note(self) -> str:
        lags = " and ".join(f"{lag_s:g}" for lag_s in self.common_echo_s)
        return (
            f"The earthquakes' own echoes, as about {self.stations} other stations recorded them, were taken out of "
            f"{self.records} record{'s' * (self.records > 1)}: {max(self.removed_share, 0):.0%} of the power of ZZ. "
            + (f"What the whole array shows at {lags} s comes with every earthquake, and was left in. " if lags else "")
            + "Set array.remove_sources=false to keep them."
        )


@dataclass(frozen=True, eq=False, repr=False)
class StationRecords(Brief):
    """All that one station offers, in time order. `notes` state each choice that reading made, corrections too."""

    station: Station
    records: tuple[Record, ...]
    rejections: tuple[Rejection, ...] = ()
    notes: tuple[str, ...] = ()
    checks: Checks = field(default=Checks(), kw_only=True)
    measurements: Measurements = field(default=Measurements(), kw_only=True)


def count_by_reason(rejections: Iterable[Rejection]) -> dict[str, int]:
    """The commonest reason comes first."""
    return dict(Counter(rejection.reason for rejection in rejections).most_common())


class Selection(Choice):
    """Times count from the predicted arrival. Windows shrink to what a record holds, but never past `required_s`.

    A P window also ends at least `clear_of_s_wave_s` before S arrives. `corrections` allows the mending of faults that
    are inferred from the data. `frame` says what the three channels hold, where their names don't, and
    `frame_speeds_km_s` are the Vs and Vp with which LQT or P-SV were made.
    """

    phase: Literal["P", "S"] = "P"
    distance_deg: Range = (30.0, 90.0)
    min_magnitude: float = 0.0
    window_s: Range = (-5.0, 60.0)
    required_s: Range = (-2.0, 20.0)
    rate_hz: float = Field(default=10.0, gt=0, le=1000)
    min_signal_to_noise: NonNegativeFloat = 2.0
    signal_band_hz: PositiveRange = (0.5, 2.0)
    signal_window_s: Range = (-2.0, 10.0)
    noise_window_s: Range = (-50.0, -5.0)
    clear_of_s_wave_s: float = Field(default=0.0, ge=0, le=3600)
    corrections: bool = True
    frame: Literal["auto", "ZRT", "LQT", "P-SV"] = "auto"
    frame_speeds_km_s: PositiveRange = (3.36, 5.8)
