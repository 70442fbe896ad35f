"""Synthetic records with a known answer, written by ObsPy."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.io.sac import SACTrace

from processing.earth.travel_times import distance_and_back_azimuth, travel_time
from processing.records import Selection
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records

SITE = (10.0, 20.0)
EPICENTRES = [(60.0, 30.0), (15.0, 80.0), (-40.0, 50.0), (-20.0, -25.0), (40.0, -30.0), (45.0, 75.0)]
FIRST_ORIGIN = obspy.UTCDateTime("2015-03-14T01:02:03.5")


def pulse(lags_s):
    """A broadband onset."""
    return 1000 * (np.exp(-((lags_s - 1.5) ** 2) / 0.1) + 0.5 * np.exp(-((lags_s - 4) ** 2) / 4))


@dataclass
class Quake:
    """The `number`th day's earthquake. R is 0.4 of Z, and T is noise."""

    number: int = 0
    depth_km: float = 30.0
    epicentre: tuple = ()

    def __post_init__(self):
        self.epicentre = self.epicentre or EPICENTRES[self.number % len(EPICENTRES)]
        self.origin = FIRST_ORIGIN + 86400 * self.number
        distance_deg, self.back_azimuth_deg = distance_and_back_azimuth(*SITE, *self.epicentre)
        self.travel_s = float(np.nan_to_num(travel_time("P", distance_deg, self.depth_km).time_s, nan=900))

    def trace(self, channel="BHZ", azimuth_deg=None, span_s=(-60, 90), rate_hz=20.0, location="", sign=1):
        lags_s = np.arange(round((span_s[1] - span_s[0]) * rate_hz)) / rate_hz + span_s[0]
        azimuth_deg = {"N": 0, "E": 90}.get(channel[-1]) if azimuth_deg is None else azimuth_deg
        if azimuth_deg is None:
            share = {"R": 0.4, "T": 0}.get(channel[-1], 1)
        else:
            share = -0.4 * np.cos(np.radians(azimuth_deg - self.back_azimuth_deg))
        noise = np.random.default_rng([self.number, ord(channel[-1])]).normal(0, 3, len(lags_s))
        codes = {"network": "ZZ", "station": "TEST", "location": location, "channel": channel}
        start = self.origin + self.travel_s + span_s[0]
        samples = (sign * share * pulse(lags_s) + noise).astype("f4")
        return obspy.Trace(samples, {**codes, "starttime": start, "sampling_rate": rate_hz})

    @property
    def row(self):
        return f"{self.origin},{self.epicentre[0]},{self.epicentre[1]},{self.depth_km},6\n"


@dataclass
class Bench:
    folder: Path
    quake = Quake
    pulse = staticmethod(pulse)

    def _path(self, suffix):
        return self.folder / f"{len(list(self.folder.iterdir()))}.{suffix}"

    def sac(self, quake, trace=None, **headers):
        sac = SACTrace.from_obspy_trace(trace or quake.trace())
        sac.reftime = headers.pop("reftime", sac.reftime)
        sac.lcalda = False
        place = dict(zip(("stla", "stlo", "evla", "evlo"), SITE + quake.epicentre, strict=True))
        order = headers.pop("byteorder", "little")
        for key, value in {**place, "evdp": quake.depth_km, "o": quake.origin - sac.reftime, **headers}.items():
            setattr(sac, key, value)
        sac.write(str(path := self._path("sac")), byteorder=order)
        return path

    def mseed(self, *traces, **options):
        obspy.Stream(list(traces)).write(str(path := self._path("mseed")), "MSEED", **{"reclen": 512, **options})
        return path

    def tables(self, *quakes, channels=()):
        """`channels` are (code, azimuth, dip, start, end), and may add a gain."""
        (self.folder / "events.csv").write_text("time,lat,lon,depth,mag\n" + "".join(each.row for each in quakes))
        header = "#Network|Station|Latitude|Longitude|Channel|Azimuth|Dip|StartTime|EndTime|Scale\n"
        rows = ["|".join(map(str, ("ZZ", "TEST", *SITE, *channel))) + "\n" for channel in channels or [()]]
        (self.folder / "stations.txt").write_text(header + "".join(rows))

    def read(self, **selection):
        with scan(self.folder) as dataset:
            self.skipped, self.notes = dataset.skipped, " ".join(dataset.notes)
            found = read_records(dataset.sources["ZZ.TEST"], Selection(**selection))
        self.notes += " ".join(found.notes)
        self.reasons = [each.reason for each in found.rejections]
        self.details = " ".join(map(str, found.rejections))
        self.station = found.station
        return found.records

    @staticmethod
    def assert_oriented(records, count):
        assert len(records) == count
        for record in records:
            assert record.z.max() > 900
            assert record.r @ record.z / (record.z @ record.z) == pytest.approx(0.4, abs=0.01)
            assert record.t is None or abs(record.t @ record.z) / (record.z @ record.z) < 0.02


@pytest.fixture
def bench(tmp_path):
    (folder := tmp_path / "données [2015] (a*b)").mkdir()
    return Bench(folder)
