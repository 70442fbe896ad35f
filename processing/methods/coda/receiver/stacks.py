"""Receiver functions made ready to fit: folded about direct P, grouped by pulse and slowness, and stacked.

Direct P is the largest pulse and the least reliable, since its size depends on the rotation and its side lobes on the
filters. All of those are even in time, and echoes come only after P. So subtracting the trace at -t from the trace at
t removes direct P whatever its shape, and leaves the echoes as they were.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq
from scipy.ndimage import gaussian_filter1d

from processing.arrays import Floats, Integers
from processing.correlation.gather import correct_moveout
from processing.records import RECEIVER_RATE_HZ, RECEIVER_TIME_S, ReceiverFunction

_SIZE = 2048
_FREQUENCY_HZ = rfftfreq(_SIZE, 1 / RECEIVER_RATE_HZ)
_AFTER_P = RECEIVER_TIME_S >= 0
_ROLL_OFF = 1.25  # the low-pass ends at this multiple of the band's top
_LEAST_PULSE = 0.04  # of its peak: what a filter cut further than this is not fitted
_PULSE_SMOOTHING_HZ = 0.15
_FADE_S = 2.0
_PPPS_SPEED_KM_S = 4.8  # the stretch within a bin follows PpPs, which lies between the other echoes
_FEWEST_IN_A_BIN = 4
_NARROW_S_KM = 0.006


@dataclass(frozen=True, eq=False)
class ReceiverBin:
    """Traces of like slowness, stretched to their mean. `gather` is (trace, lag), and `index` names its rows."""

    slowness_s_km: float
    index: Integers
    weight: Floats
    gather: Floats

    @property
    def stack(self) -> Floats:
        return np.average(self.gather, axis=0, weights=self.weight)


@dataclass(frozen=True, eq=False)
class Family:
    """Traces that were made alike, scaled so that a typical one has an rms of 1.

    `pulse` is their filter's spectrum, fitted up to `top_hz`. `mirrored` and `held` are the shares of the trace at -t
    and at t that each lag holds, which fall to 0 past the traces' ends.
    """

    bins: list[ReceiverBin]
    rotated: bool
    pulse: Floats
    top_hz: float
    mirrored: Floats
    held: Floats

    def to_lags(self, lag_s: Floats, frequency_hz: Floats) -> Floats:
        """The (lag, 2 × frequency) operator that makes these traces from the real and imaginary parts of R/Z."""
        angle, pulse = 2 * np.pi * np.outer(lag_s, frequency_hz), np.interp(frequency_hz, _FREQUENCY_HZ, self.pulse)
        pulse[0] /= 2  # every other frequency stands for its negative too
        even, odd = (self.held - self.mirrored)[:, None], (self.held + self.mirrored)[:, None]
        return (np.stack([even * np.cos(angle), -odd * np.sin(angle)], axis=-1) * pulse[:, None]).reshape(
            len(lag_s), -1
        )


def highest_hz(band_hz: tuple[float, float]) -> float:
    return min(_ROLL_OFF * band_hz[1], RECEIVER_RATE_HZ / 2)


def last_lag_s(traces: Sequence[ReceiverFunction]) -> float:
    return float(np.median([RECEIVER_TIME_S[np.isfinite(each.samples)][-1] for each in traces]))


def families(
    traces: Sequence[ReceiverFunction], lag_s: Floats, band_hz: tuple[float, float], bins: int
) -> list[Family]:
    """The largest comes first. Widths within a tenth of each other are one."""
    members = defaultdict(list)
    for n, trace in enumerate(traces):
        members[trace.rotated, trace.gaussian and round(10 * np.log(trace.gaussian))].append(n)
    ordered = sorted(members.values(), key=len, reverse=True)
    return [_family([traces[n] for n in index], np.array(index), lag_s, band_hz, bins) for index in ordered]


def _family(
    traces: Sequence[ReceiverFunction], index: Integers, lag_s: Floats, band_hz: tuple[float, float], bins: int
) -> Family:
    samples = np.array([each.samples / np.nanmax(np.abs(each.samples)) for each in traces])
    first_s = np.median([RECEIVER_TIME_S[np.isfinite(row)][0] for row in samples])
    ends_s = first_s, last_lag_s(traces)
    fade_in_s = min(_FADE_S, max(-first_s / 3, 0.1))
    window = np.clip((RECEIVER_TIME_S - ends_s[0]) / fade_in_s, 0, 1) * np.clip(
        (ends_s[1] - RECEIVER_TIME_S) / _FADE_S, 0, 1
    )
    # An offset would outlast the mirror, which ends early.
    spectra = rfft(window * np.nan_to_num(samples - np.nanmedian(samples, axis=1, keepdims=True)), _SIZE)
    low_pass = np.sin(np.pi / 2 * np.clip((_ROLL_OFF - _FREQUENCY_HZ / band_hz[1]) / (_ROLL_OFF - 1), 0, 1)) ** 2
    filtered = irfft(spectra * low_pass, _SIZE)[:, : len(RECEIVER_TIME_S)]
    before = filtered[:, RECEIVER_TIME_S <= 0][:, ::-1]
    folded = filtered[:, _AFTER_P] - np.pad(before, [(0, 0), (0, _AFTER_P.sum() - before.shape[1])])

    fitted = (RECEIVER_TIME_S[_AFTER_P] >= lag_s[0]) & (RECEIVER_TIME_S[_AFTER_P] <= lag_s[-1])
    folded /= np.median(np.sqrt(np.mean(folded[:, fitted] ** 2, axis=1))) + 1e-30
    weight, slowness_s_km = _weights(folded[:, fitted]), np.array([each.slowness_s_km for each in traces])
    found = []
    for rows in _by_slowness(slowness_s_km, bins, all(each.arrival for each in traces)):
        centre_s_km = float(np.sqrt(np.average(slowness_s_km[rows] ** 2, weights=weight[rows])))
        times_s = RECEIVER_TIME_S[_AFTER_P], lag_s
        gather = correct_moveout(folded[rows], *times_s, slowness_s_km[rows], centre_s_km, _PPPS_SPEED_KM_S)
        found.append(ReceiverBin(centre_s_km, index[rows], weight[rows], gather))

    pulse = _pulse(traces[0].gaussian, np.average(spectra, axis=0, weights=weight))
    top_hz = min(band_hz[1], _FREQUENCY_HZ[pulse >= _LEAST_PULSE][-1])
    mirrored, held = (np.interp(side * lag_s, RECEIVER_TIME_S, window) for side in (-1, 1))
    return Family(found, traces[0].rotated, pulse * low_pass, top_hz, mirrored, held)


def _pulse(gaussian: float | None, stack_spectrum: Floats) -> Floats:
    """A crust's own R/Z is nearly white, so the smooth part of a stack's spectrum is its writer's filter."""
    if gaussian:
        return np.exp(-((np.pi * _FREQUENCY_HZ / gaussian) ** 2))
    power = gaussian_filter1d(np.abs(stack_spectrum) ** 2, _PULSE_SMOOTHING_HZ / _FREQUENCY_HZ[1], mode="reflect")
    return np.sqrt(power / power.max())


def _weights(traces: Floats) -> Floats:
    """Inverse variances about the median, with a mean of 1. A failed deconvolution lies far from the rest."""
    if len(traces) < 4:
        return np.ones(len(traces))
    scatter = np.mean((traces - np.median(traces, axis=0)) ** 2, axis=1)
    weight = 1 / (scatter + 0.3 * np.median(scatter) + 1e-12)
    return weight / weight.mean()


def _by_slowness(slowness_s_km: Floats, bins: int, by_earthquake: bool) -> list[Integers]:
    """Bins of equal size. A stack is a bin's worth by itself."""
    count = min(bins, len(slowness_s_km) // (_FEWEST_IN_A_BIN if by_earthquake else 1))
    return np.array_split(np.argsort(slowness_s_km), max(count, 1) if np.ptp(slowness_s_km) > _NARROW_S_KM else 1)
