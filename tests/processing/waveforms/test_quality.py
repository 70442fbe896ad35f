import numpy as np
import pytest

from processing.waveforms.signals import detrend


def spoil(samples, fault, at):
    """Samples are 20 a second from 60 s before P."""
    span = slice(at, at + 100)
    if fault in ("zeros", "detrended zeros", "not numbers"):
        samples[span] = np.nan if fault == "not numbers" else 0
    elif fault == "rounded line":
        samples = np.rint(samples * 50)
        samples[span] = np.rint(np.linspace(samples[at], samples[at] + 370, 100))
    elif fault == "filtered zeros":
        samples[span] = 0
        samples = np.convolve(samples, np.hanning(7), "same")
    elif fault == "spike":
        samples[at] += 3000
    elif fault == "clipping":
        samples = np.minimum(samples, 600)
    elif fault == "all zero":
        samples *= 0
    return (detrend(samples.astype(float)) if fault == "detrended zeros" else samples).astype("f4")


GAPS = ["zeros", "detrended zeros", "filtered zeros", "rounded line", "not numbers"]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [*((gap, "gap") for gap in GAPS), ("spike", "spike"), ("clipping", "clipped"), ("all zero", "dead channel")],
)
def test_a_fault_in_the_window_is_rejected_by_name(bench, fault, reason):
    trace = (quake := bench.quake()).trace()
    trace.data = spoil(trace.data, fault, 2000)
    path = bench.sac(quake, trace)
    bench.sac(bench.quake(1))
    assert len(bench.read()) == 1 and bench.reasons == [reason] and path.name in bench.details


@pytest.mark.parametrize("fault", GAPS)
def test_a_fault_in_the_noise_only_shortens_the_noise_window(bench, fault):
    trace = (quake := bench.quake()).trace()
    trace.data = spoil(trace.data, fault, 400)
    bench.sac(quake, trace)
    (record,) = bench.read()
    assert len(record.z) == 651 and 30 < record.arrival.signal_to_noise < 120


def test_a_declared_gap_in_the_window_is_rejected(bench):
    quake = bench.quake()
    bench.mseed(quake.trace(span_s=(-60, 40)), quake.trace(span_s=(40.5, 90))), bench.tables(quake)
    assert not bench.read() and "missing at +" in bench.details


def test_padding_at_the_end_of_a_short_record_is_trimmed(bench):
    trace = (quake := bench.quake()).trace(span_s=(-10, 50))
    trace.data[-200:] = 0
    bench.sac(quake, trace)
    (record,) = bench.read()
    assert record.start_s + len(record.z) / 10 == pytest.approx(40, abs=0.3)


@pytest.mark.parametrize("scale", [1e-12, 0.3, 1e5])
def test_sound_records_pass_at_any_scale(bench, scale):
    trace = (quake := bench.quake()).trace(rate_hz=100)
    trace.data = np.rint(trace.data * scale + 5e4) if scale > 0.1 else trace.data * scale
    bench.sac(quake, trace)
    assert len(bench.read()) == 1


def test_a_channel_too_slow_for_the_band_is_rejected(bench):
    bench.sac(quake := bench.quake(), quake.trace("LHZ", rate_hz=1))
    assert not bench.read() and bench.reasons == ["sampling too slow"]
