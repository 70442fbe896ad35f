"""IU.PAB with one thing wrong: each fault is named and mended, and sound stations are left alone."""

from functools import cache

import numpy as np
import obspy
import pytest
from obspy.signal.rotate import rotate_zne_lqt

from processing import read_records, scan, synthetic_station
from processing.earth.model import LayeredModel
from processing.records import Selection
from processing.waveforms.inventory import Epoch
from processing.waveforms.segments import Piece
from processing.waveforms.sources import source_in_memory

EVENTS = 24


class Pab:
    """The first earthquakes of the real station, as arrays that a test may spoil."""

    def __init__(self, folder):
        source = scan(folder).sources["IU.PAB"]
        self.station, self.earthquakes = source.station, []
        streams = [obspy.read(path, "MSEED") for path in folder.glob("*.mseed")]
        for record in read_records(source).records[:EVENTS]:
            origin = obspy.UTCDateTime(record.arrival.event.time)
            stream = min((each for each in streams if each[0].stats.starttime > origin + 200), key=_start)
            zne = [stream.select(component=letter)[0].data.astype(float) for letter in "ZNE"]
            self.earthquakes.append((record.arrival, _start(stream).timestamp, zne))
        self.clean = self.read(lambda g: {"Z": g.z, "N": g.n, "E": g.e})

    def read(self, spoil, late_s=None, epochs=(), rate_hz=20.0, **selection):
        """`spoil` makes channels, by their last letters, from one earthquake's `Ground`."""
        traces = []
        for number, (arrival, start_s, zne) in enumerate(self.earthquakes):
            for letter, samples in spoil(Ground(number, arrival, *zne)).items():
                piece = Piece(start_s + (late_s or {}).get(letter, 0), rate_hz, samples)
                traces.append((f"BH{letter}", piece))
        source = source_in_memory(self.station, [arrival.event for arrival, *_ in self.earthquakes], traces)
        listed = tuple(Epoch(self.station, channel=f"BH{letter}", **stated) for letter, stated in dict(epochs).items())
        return read_records(type(source)(**vars(source) | {"epochs": listed}), Selection(**selection))

    def likeness(self, found, letter="r"):
        """The least correlation of any record with its clean self, in the 30 s around P."""
        assert len(found.records) == EVENTS
        pairs = zip(found.records, self.clean.records, strict=True)
        return min(np.corrcoef(getattr(one, letter)[:300], getattr(other, letter)[:300])[0, 1] for one, other in pairs)


def _start(stream):
    return stream[0].stats.starttime


class Ground:
    def __init__(self, number, arrival, z, n, e):
        self.number, self.arrival, self.z, self.n, self.e = number, arrival, z, n, e
        self.r, self.t = self.turned(arrival.back_azimuth_deg + 180)

    def turned(self, azimuth_deg):
        level = (self.n + 1j * self.e) * np.exp(-1j * np.radians(azimuth_deg))
        return level.real, level.imag

    def hiss(self, share, seed=0):
        return np.random.default_rng([self.number, seed]).normal(0, share * self.n.std(), len(self.n))


@pytest.fixture
def pab(shared_data):
    return _pab(shared_data / "waveforms/pab")


_pab = cache(Pab)


def kinds(found):
    return [each.kind for each in found.checks.corrections]


def channels(letters, *rows):
    return dict(zip(letters, rows, strict=True))


MENDED = {
    "turned": ("azimuth", lambda g: channels("ZNE", g.z, *g.turned(40))),
    "turned half-way through": ("azimuth", lambda g: channels("ZNE", g.z, *g.turned(70 * (g.number >= 12)))),
    "turned, then rotated": ("azimuth", lambda g: channels("ZRT", g.z, *g.turned(g.arrival.back_azimuth_deg + 220))),
    "north and east exchanged": ("swap", lambda g: channels("ZNE", g.z, g.e, g.n)),
    "R and T exchanged": ("swap", lambda g: channels("ZRT", g.z, g.t, g.r)),
    "Z and north exchanged": ("swap", lambda g: channels("ZNE", g.n, g.z, g.e)),
    "Z and R exchanged": ("swap", lambda g: channels("ZRT", g.r, g.z, g.t)),
    "all three out of order": ("swap", lambda g: channels("ZNE", g.e, g.z, g.n)),
    "R and T named N and E": ("swap", lambda g: channels("ZNE", g.z, g.r, g.t)),
    "R and T named E and N": ("swap", lambda g: channels("ZNE", g.z, g.t, g.r)),
    "R and T named 1 and 2": ("swap", lambda g: channels("Z12", g.z, g.r, g.t)),
    "N and E named R and T": ("swap", lambda g: channels("ZRT", g.z, g.n, g.e)),
    "east reversed": ("polarity", lambda g: channels("ZNE", g.z, g.n, -g.e)),
    "both reversed": ("polarity", lambda g: channels("ZNE", g.z, -g.n, -g.e)),
    "R reversed": ("polarity", lambda g: channels("ZR", g.z, -g.r)),
    "north at eight times the gain": ("gain", lambda g: channels("ZNE", g.z, 8 * g.n, g.e)),
    "east at a hundredth": ("gain", lambda g: channels("ZNE", g.z, g.n, g.e / 100)),
    "horizontals late": ("timing", lambda g: channels("ZNE", g.z, np.roll(g.n, 20), np.roll(g.e, 20))),
    "horizontals early": ("timing", lambda g: channels("ZRT", g.z, np.roll(g.r, -40), np.roll(g.t, -40))),
    "north alone late": ("timing", lambda g: channels("ZNE", g.z, np.roll(g.n, 30), g.e)),
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", MENDED)
def test_a_fault_is_named_and_mended(pab, fault):
    kind, spoil = MENDED[fault]
    found = pab.read(spoil)
    (correction,) = found.checks.corrections
    assert (correction.kind, correction.records) == (kind, EVENTS // (2 if "half-way" in fault else 1))
    assert pab.likeness(found) > 0.93 and pab.likeness(found, "z") > 0.999
    assert correction.text in found.notes and not found.checks.warnings


@pytest.mark.parametrize("fault", ["turned", "R and T exchanged", "north at eight times the gain", "horizontals late"])
def test_with_corrections_off_the_fault_is_only_reported(pab, fault):
    found = pab.read(MENDED[fault][1], corrections=False)
    assert not kinds(found) and pab.likeness(found) < 0.9
    (warning,) = found.checks.warnings
    assert pab.read(MENDED[fault][1]).checks.corrections[0].text in warning


def test_without_corrections_an_unknown_azimuth_leaves_z_alone(pab):
    found = pab.read(lambda g: channels("Z12", g.z, *g.turned(40)), corrections=False)
    assert all(each.r is None for each in found.records) and found.checks.azimuth.stated_deg is None


@pytest.mark.parametrize(("letters", "turn_deg"), [("ZNE", 0), ("ZNE", 12), ("ZRT", 0), ("ZRT", -12)])
def test_the_azimuth_is_measured_when_nothing_needs_mending(pab, letters, turn_deg):
    def spoil(g):
        return channels(letters, g.z, *g.turned(turn_deg + (letters == "ZRT") * (g.arrival.back_azimuth_deg + 180)))

    checks = pab.read(spoil).checks
    assert not checks.corrections and not checks.warnings and checks.azimuth.like_p
    assert abs((checks.azimuth.measured_deg - turn_deg + 180) % 360 - 180) < checks.azimuth.sd_deg < 7


@pytest.mark.parametrize("late_s", [{"N": 1, "E": 1}, {"N": -0.3, "E": -0.3}, {"E": -2.5}, {"Z": 0.5}])
def test_traces_stamped_late_go_back_by_their_stamps(pab, late_s):
    found = pab.read(lambda g: channels("ZNE", g.z, g.n, g.e), late_s)
    assert kinds(found) == ["timing"] and "P on R l" in found.checks.corrections[0].text
    if "Z" not in late_s:
        assert pab.likeness(found) > 0.999


def test_traces_that_were_merely_cut_later_are_left_alone(pab):
    found = pab.read(lambda g: channels("ZNE", g.z[:-20], g.n[20:], g.e[20:]), {"N": 1, "E": 1})
    assert not kinds(found) and pab.likeness(found) > 0.999


DEAD = {
    "both": lambda g: channels("ZNE", g.z, g.hiss(0.01), g.hiss(0.01, 1)),
    "one": lambda g: channels("ZNE", g.z, g.n, g.hiss(0.01)),
    "one, loudly": lambda g: channels("ZNE", g.z, g.hiss(1), g.e),
    "of unknown azimuth": lambda g: channels("Z12", g.z, g.hiss(0.001), g.e),
    "rotated": lambda g: channels("ZRT", g.z, g.hiss(0.01), g.hiss(0.01, 1)),
    "constant": lambda g: channels("ZNE", g.z, g.n, 0 * g.e),
    "a copy of the other": lambda g: channels("ZNE", g.z, g.n, g.n),
}


@pytest.mark.parametrize("fault", DEAD)
def test_dead_horizontals_leave_z_alone_and_get_no_azimuth(pab, fault):
    found = pab.read(DEAD[fault])
    assert kinds(found) == ["dead"] and not found.checks.azimuths
    assert [each.r for each in found.records] == [None] * EVENTS


def test_horizontals_that_die_are_used_until_then(pab):
    found = pab.read(lambda g: DEAD["both"](g) if g.number >= 14 else channels("ZNE", g.z, g.n, g.e))
    assert [each.r is None for each in found.records] == [False] * 14 + [True] * 10
    assert [(each.kind, each.records) for each in found.checks.corrections] == [("dead", 10)]


@pytest.mark.parametrize("share", [0.6, 0.9])
def test_sv_under_the_name_r_is_not_reversed(pab, share):
    found = pab.read(lambda g: channels("ZRT", g.z, g.r - share * g.z, g.t))
    assert kinds(found) == ["swap"] and "holds SV" in found.notes[0] and pab.likeness(found) > 0.9


def test_a_radial_with_no_p_on_it_is_pointed_out(pab):
    found = pab.read(lambda g: channels("ZR", g.z, g.r - 0.35 * g.z))
    assert not kinds(found) and "records.frame" in found.checks.warnings[0]


@pytest.mark.parametrize("order", ["123", "312", "231"])
def test_numbered_channels_without_dips_show_their_vertical(pab, order):
    found = pab.read(lambda g: channels(order, g.z, g.n, g.e))
    assert kinds(found) == ["swap", "azimuth"] and f"{order[0]} is the vertical" in found.notes[0]
    assert pab.likeness(found) > 0.98 and pab.likeness(found, "z") > 0.999
    assert not pab.read(lambda g: channels(order, g.z, g.n, g.e), corrections=False).records


def lqt(g, letters="LQT", sign=1):
    incidence_deg = np.degrees(np.arcsin(5.8 * g.arrival.slowness_s_km))
    long, across, transverse = rotate_zne_lqt(g.z, g.n, g.e, g.arrival.back_azimuth_deg, incidence_deg)
    return channels(letters, long, sign * across, transverse)


def free_surface(g, vp=5.8, vs=3.36):
    p = g.arrival.slowness_s_km
    qp, qs = np.sqrt(vp**-2 - p**2), np.sqrt(vs**-2 - p**2)
    wave_p = p * vs**2 / vp * g.r + (1 - 2 * vs**2 * p**2) / (2 * vp * qp) * g.z
    return channels("ZRT", wave_p, (1 - 2 * vs**2 * p**2) / (2 * vs * qs) * g.r - p * vs * g.z, g.t / 2)


@pytest.mark.parametrize(
    ("frame", "spoil", "expected"),
    [
        ("ZRT", lambda g: channels("ZNE", g.z, g.r, g.t), []),
        ("LQT", lqt, []),
        ("LQT", lambda g: lqt(g, "ZRT", sign=-1), ["polarity"]),
        ("P-SV", free_surface, []),
    ],
)
def test_a_declared_frame_is_turned_back(pab, frame, spoil, expected):
    found = pab.read(spoil, frame=frame)
    assert kinds(found) == expected and not found.checks.warnings
    assert min(pab.likeness(found, letter) for letter in "zrt") > 0.999


def test_lqt_that_is_not_declared_names_the_setting(pab):
    found = pab.read(lqt)
    assert not found.records and "records.frame=LQT" in found.rejections[0].detail


def counts(g, gains, after):
    scale = 2e5 / np.abs(g.z).max()
    return {
        letter: after(np.rint(scale * gain * row))
        for letter, gain, row in zip("ZNE", gains, (g.z, g.n, g.e), strict=True)
    }


STATED = {letter: {"gain": 1e9 * gain} for letter, gain in zip("ZNE", (1, 8, 1), strict=True)}


@pytest.mark.parametrize(
    "after", [lambda x: (x - x.mean()).astype("f4"), lambda x: np.convolve(x, [0.01, 0.98, 0.01], "same")]
)
def test_stated_gains_apply_to_counts_that_are_no_longer_whole(pab, after):
    found = pab.read(lambda g: counts(g, (1, 8, 1), after), epochs=STATED)
    assert kinds(found) == ["gain"] and pab.likeness(found) > 0.999


def test_stated_gains_are_not_applied_twice(pab):
    found = pab.read(lambda g: channels("ZNE", g.z, g.n, g.e), epochs=STATED)
    assert not kinds(found) and pab.likeness(found) > 0.999 and "were not applied" in " ".join(found.notes)


@pytest.mark.parametrize(("stated_hz", "is_warning"), [(25, True), (16, True), (10, True), (40, False)])
def test_a_rate_that_is_not_the_metadatas_is_named(pab, stated_hz, is_warning):
    found = pab.read(lambda g: {"Z": g.z}, epochs={"Z": {"rate_hz": stated_hz}})
    words = f"20 samples a second where the metadata says {stated_hz}"
    assert words in " ".join(found.checks.warnings if is_warning else found.notes)
    assert bool(found.checks.warnings) == is_warning


@pytest.mark.parametrize(
    ("gap_s", "band_hz", "zero_phase"), [(10, (0.05, 2), True), (10, (0.1, 1), True), (5, (0.02, 4), False)]
)
def test_gaps_that_were_filled_and_then_filtered_are_rejected(pab, gap_s, band_hz, zero_phase):
    def spoil(g):
        trace = obspy.Trace(g.z.copy(), {"sampling_rate": 20})
        trace.data[500 : 500 + 20 * gap_s * (g.number % 2)] = 0
        return {
            "Z": trace.detrend().filter("bandpass", freqmin=band_hz[0], freqmax=band_hz[1], zerophase=zero_phase).data
        }

    gaps = [each.event for each in pab.read(spoil).rejections if each.reason == "gap"]
    assert set(gaps) <= {arrival.event for arrival, *_ in pab.earthquakes[1::2]}
    assert len(gaps) >= EVENTS // 2 - (band_hz != (0.05, 2))  # a narrower band leaves less to tell a gap by


@pytest.mark.parametrize("thickness_km", [0.2, 0.5, 1.5, 4.0])
def test_sediment_is_not_taken_for_a_fault(thickness_km):
    model = LayeredModel(*np.transpose([(thickness_km, 2.0, 0.6, 1.9), (35, 6.4, 3.7, 2.8), (0, 8.1, 4.5, 3.3)]))
    checks = synthetic_station(1, 0, model=model, events=16)[0].checks
    assert not checks.corrections and not checks.warnings


@pytest.mark.slow
def test_nodes_in_a_real_basin_get_no_correction(shared_data):
    for source in scan(shared_data / "waveforms/qaidam").sources.values():
        assert not read_records(source).checks.corrections, source.station.id
