"""Faults in one channel's samples: gaps, filled gaps, clipping and spikes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from processing.arrays import Booleans, Floats
from processing.waveforms.segments import Piece, Unusable

_FLAT_S = 1.0
_FLAT_SAMPLES = 16
_FLAT_RATIO = 2e-3
_SINGLE_PRECISION = 4e-7
_HUSH_RATE_HZ = 10.0
_HUSH_BLOCK = 5
_HUSH_FROM_S = 2.0
_HUSH_RATIO = 0.015  # sound records, of geophones too, stay above twice this
_HUSH_BETWEEN_EDGES = 0.15, 0.01  # of the usual roughness, and of that at both edges
_CLIPPED_SAMPLES = 4
_SPIKE_RATIO = 10.0
_ONSET_S = 3.0


def sound_part(pieces: list[Piece], span_s: tuple[float, float], window_s: tuple[float, float], time_s: float) -> Piece:
    """The samples around the arrival at `time_s`, out of the `span_s` that was read.

    A fault in `window_s` raises Unusable. One outside it only shortens the piece, as does padding at a record's ends.
    """
    for before, after in pairwise(pieces):
        if before.end_s < window_s[1] and after.start_s > window_s[0]:
            changes = after.start_s - before.end_s < 1.5 / min(before.rate_hz, after.rate_hz)
            raise _gap("Its sampling rate changes" if changes else "Samples are missing", before.end_s - time_s)
    piece = min(pieces, key=lambda each: max(each.start_s - time_s, time_s - each.end_s))
    missing = ~(np.abs(piece.samples) < 1e30)
    if missing.any():
        piece = replace(piece, samples=np.where(missing, 0.0, piece.samples))
    first, stop = piece.index(window_s[0]), piece.index(window_s[1]) + 1
    window = piece.samples[first:stop]
    if len(window) < _FLAT_SAMPLES:
        return piece
    if window.min() == window.max():
        raise Unusable("dead channel", "Its samples are all the same, or not numbers. Check the sensor or the export.")
    _check_clipping(window)

    begin, end = 0, len(piece.samples)
    for low, high in _runs(missing | _flat(piece, time_s)):
        is_head = low == 0 and piece.start_s > span_s[0] + 1
        is_tail = high == len(piece.samples) and piece.end_s < span_s[1] - 1
        if high <= first or (is_head and high < piece.index(time_s)):
            begin = high
        elif low >= stop or (is_tail and low > piece.index(time_s)):
            end = min(end, low)
        else:
            what = f"{(high - low) / piece.rate_hz:.1f} s of it are flat or filled in"
            raise _gap(what, piece.start_s + low / piece.rate_hz - time_s)
    _check_spikes(piece.part(max(first, begin), min(stop, end)), time_s)
    piece = piece.part(begin, end)
    _check_hush(piece, time_s, window_s[1])
    return piece


def _gap(what: str, lag_s: float) -> Unusable:
    return Unusable("gap", f"{what} at {lag_s:+.1f} s from the arrival. Get the record again, if it exists whole.")


def _runs(flags: Booleans) -> list[list[int]]:
    if not flags.any():
        return []
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def _curvature(samples: Floats) -> Floats:
    return np.abs(samples[2:] - 2 * samples[1:-1] + samples[:-2])


def _middle(values: Floats) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else np.inf


def _flat(piece: Piece, time_s: float) -> Booleans:
    """Where the samples follow a straight line, as a filled gap still does after detrending or filtering."""
    samples, arrival = piece.samples, piece.index(time_s)
    curvature = _curvature(samples)
    # Noise may be thousands of times weaker than the earthquake, so the quieter side sets the scale.
    usual = min(_middle(curvature[:arrival:3]), _middle(curvature[arrival::3]))
    floor = _FLAT_RATIO * usual
    if usual >= 10 and (samples == np.rint(samples)).all():
        floor = max(floor, 1.0)  # a line rounded to whole counts
    straight = curvature <= np.maximum(floor, _SINGLE_PRECISION * np.abs(samples[1:-1]))
    shortest = max(_FLAT_SAMPLES, _FLAT_S * piece.rate_hz) - 2
    flat = np.zeros(len(samples), bool)
    if np.count_nonzero(straight) >= shortest:
        for low, high in _runs(straight):
            flat[low : high + 2] |= high - low >= shortest
    return flat


def _check_hush(piece: Piece, time_s: float, end_s: float) -> None:
    """A filter leaves a filled gap swinging slowly, but far smoother than even the noise before the earthquake."""
    step = max(round(piece.rate_hz / _HUSH_RATE_HZ), 1)
    rough = np.abs(np.convolve(piece.samples[::step], (1, -4, 6, -4, 1), "valid"))
    blocks = np.add.reduceat(rough, np.arange(0, len(rough), _HUSH_BLOCK))[:-1]
    blocks = np.maximum(blocks[:-1], blocks[1:])
    block_s = _HUSH_BLOCK * step / piece.rate_hz
    arrival, first, stop = (int((at_s - piece.start_s) / block_s) for at_s in (time_s, time_s + _HUSH_FROM_S, end_s))
    stop = min(stop, len(blocks) - 2)
    if arrival < 2 or stop <= first:
        return
    lowest = first + int(blocks[first:stop].argmin())
    hush, usual = blocks[lowest], _middle(blocks[:arrival])
    if hush >= _HUSH_BETWEEN_EDGES[0] * usual or blocks[lowest:].max() < 10 * hush:  # a record may just fade out
        return
    reach = round(8 / block_s)
    edges = min(blocks[max(lowest - reach, 0) : lowest + 1].max(), blocks[lowest : lowest + reach].max())
    if hush < _HUSH_RATIO * min(usual, _middle(blocks[arrival:])) or hush < _HUSH_BETWEEN_EDGES[1] * edges:
        raise _gap("A gap was filled in and then filtered", piece.start_s + (lowest + 1) * block_s - time_s)


def _check_clipping(window: Floats) -> None:
    for extreme in (window.max(), window.min()):
        at_limit = np.flatnonzero(window[1:-1] == extreme) + 1
        if len(at_limit) >= _CLIPPED_SAMPLES and (np.diff(at_limit) == 1).any():
            # A smooth peak rounded to whole counts repeats its value too, but is reached in small steps.
            steps = np.abs(np.diff(window))
            approach = max(steps[at_limit - 1].max(), steps[at_limit].max())
            if approach > 8 * steps[steps > 0].min():
                raise Unusable("clipped", f"{len(at_limit)} samples stop at {extreme:g}. The sensor was off scale.")


def _check_spikes(piece: Piece, time_s: float) -> None:
    """A spike is far sharper than all around it. The onset may be too, so it is left alone."""
    if len(piece.samples) < _FLAT_SAMPLES:
        return
    curvature = _curvature(piece.samples)
    peak = int(curvature.argmax())
    lag_s = piece.start_s + (peak + 1) / piece.rate_hz - time_s
    onset = curvature[max(piece.index(time_s - _ONSET_S) - 1, 0) : piece.index(time_s + _ONSET_S)]
    reach = max(round(piece.rate_hz), _FLAT_SAMPLES)
    around = np.concatenate([curvature[max(peak - reach, 0) : max(peak - 4, 0)], curvature[peak + 5 : peak + reach]])
    is_lone = curvature[peak] > _SPIKE_RATIO * around.max(initial=0.0)
    if is_lone and curvature[peak] > 4 * piece.samples.std():
        rest = np.delete(piece.samples, slice(max(peak - 3, 0), peak + 6))
        if abs(lag_s) > _ONSET_S or (len(onset) and curvature[peak] > 4 * _SPIKE_RATIO * np.ptp(rest)):
            raise Unusable("spike", f"A spike stands at {lag_s:+.1f} s from the arrival. Remove it from the record.")
