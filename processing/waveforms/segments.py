"""The index entries that stand for waveforms until their samples are needed. Times are POSIX seconds."""

import re
import sys
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Unusable(Exception):
    """One file or record can't be used. It becomes a `Rejection`, and the run goes on."""

    def __init__(self, reason: str, detail: str):
        super().__init__(reason, detail)
        self.reason, self.detail = reason, detail


class ReceiverMark(NamedTuple):
    """What marks a trace as a receiver function. `writer` is "" for a file that only looks like one."""

    writer: str
    component: str  # R; Q, which is rotated to the ray; T; Z, the source's own; or "?"
    phase: str
    onset_s: float | None  # of the direct wave, after the first sample
    slowness_s_km: float | None
    gaussian: float | None
    distance_deg: float | None = None
    moved_out: str = ""  # the phase whose moveout was corrected, to `slowness_s_km`
    of_one_earthquake: bool = False


class SacHeader(NamedTuple):
    """What a SAC file says besides its samples; None where it is unset. `depth` has no known unit yet."""

    reference_s: float
    origin_s: float | None
    pick: tuple[str, float] | None
    site: tuple[float, float, float | None] | None
    epicentre: tuple[float, float] | None
    depth: float | None
    magnitude: float | None
    azimuth_deg: float | None
    inclination_deg: float | None
    synthetic: bool
    byte_order: str
    scale: float | None = None
    deconvolution: ReceiverMark | None = None


class Segment(NamedTuple):
    """An unbroken run of one channel, within `size` bytes from `offset` in a file. Messages call it `name`."""

    path: str
    name: str
    network: str
    station: str
    location: str
    channel: str
    start_s: float
    end_s: float
    rate_hz: float
    offset: int
    size: int
    sac: SacHeader | None = None
    samples: np.ndarray | None = None  # of a trace that is in memory, not in a file

    @property
    def is_deconvolved(self) -> bool:
        return bool(self.sac and self.sac.deconvolution)

    def read_bytes(self) -> bytes:
        with Path(self.path).open("rb") as file:
            file.seek(self.offset)
            return file.read(self.size)


@dataclass(frozen=True, eq=False, slots=True)
class Piece:
    """Evenly spaced samples."""

    start_s: float
    rate_hz: float
    samples: np.ndarray

    @property
    def end_s(self) -> float:
        return self.start_s + (len(self.samples) - 1) / self.rate_hz

    def index(self, time_s: float) -> int:
        return min(max(round((time_s - self.start_s) * self.rate_hz), 0), len(self.samples))

    def part(self, first: int, stop: int) -> "Piece":
        return Piece(self.start_s + first / self.rate_hz, self.rate_hz, self.samples[first:stop])


@lru_cache(maxsize=4096)
def clean_code(code: str) -> str:
    """Codes end up in file names and addresses, so only letters, digits, - and _ are kept."""
    code = code.partition("\0")[0].strip()
    return "" if code in ("--", "-12345") else sys.intern(re.sub(r"[^A-Z0-9_-]", "_", code.upper())[:16])


def to_time(time_s: float) -> datetime:
    return EPOCH + timedelta(seconds=time_s)


def spell_time(time_s: float) -> str:
    return f"{to_time(time_s):%Y-%m-%d %H:%M:%S}"
