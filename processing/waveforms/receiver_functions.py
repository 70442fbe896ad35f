"""From a station's files of receiver functions to one checked trace for each earthquake, on a common time axis."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.earth.travel_times import MAX_DEPTH_KM, distance_and_back_azimuth, travel_time
from processing.records import (
    DAMAGED_FILE,
    IMPOSSIBLE_DEPTH,
    RECEIVER_RATE_HZ,
    RECEIVER_TIME_S,
    WRONG_DISTANCE,
    Arrival,
    Event,
    ReceiverFunction,
    Rejection,
    Selection,
    Station,
)
from processing.sphere import KM_PER_DEGREE
from processing.waveforms.catalogue import ASSUMED_DEPTH_KM, are_metres, is_same, make_event
from processing.waveforms.sac import read_sac
from processing.waveforms.segments import ReceiverMark, Segment, Unusable

_USUAL_SLOWNESS_S_KM = 6.4 / KM_PER_DEGREE  # to which stacks are moved out by custom
_USUAL_GAUSSIAN = 2.5
_OTHER_SLOWNESS_S_KM = 0.003
_STEEPEST_S_KM = 0.1  # past this, P may not travel in the mantle of every model
_ORIGIN_TOLERANCE_S = 30.0
_DIRECT_S = 1.5  # under sediment the direct pulse peaks late
_LEAST_DIRECT = 0.2  # of the largest peak
# iasp91, by which rf corrects moveout: thickness, Vp and Vs.
_IASP91 = np.array([[20, 5.8, 3.36], [15, 6.5, 3.75], [85, 8.045, 4.485], [90, 8.175, 4.51], [450, 8.67, 4.7]])
_LEGS = {"PS": (-1, 1), "PPPS": (1, 1), "PPSS": (0, 2), "PSPS": (0, 2)}  # of P and of S in each phase's delay


@dataclass(frozen=True, eq=False)
class _Read:
    trace: ReceiverFunction
    name: str
    writer: str
    remarks: tuple[str, ...]


def read_receiver_functions(
    segments: Sequence[Segment], station: Station, selection: Selection
) -> tuple[tuple[ReceiverFunction, ...], list[Rejection], list[str], list[str]]:
    """The radial traces that `selection` keeps, those left out with their reasons, notes and warnings."""
    in_metres = are_metres(each.sac.depth for each in segments if each.sac)
    found, rejections, remarks = [], [], Counter[str]()
    for segment in segments:
        assert segment.sac and segment.sac.deconvolution
        stated, arrival = segment.sac.deconvolution, None
        if stated.phase == "P" and stated.component in "TZ":
            remarks["Transverse and vertical receiver functions, which are not fitted"] += 1
            continue
        try:
            if stated.phase != "P" or stated.component == "?":
                raise Unusable("not a radial P receiver function", "Only R, Q or SV of direct P can be inverted.")
            arrival, slowness_s_km = _geometry(segment, stated, station, in_metres)
            _select(arrival, selection)
            found.append(_read(segment, stated, arrival, slowness_s_km, selection))
        except Unusable as fault:
            rejections.append(Rejection(fault.reason, fault.detail, segment.name, arrival.event if arrival else None))
    found, impostors = _without_seismograms(found)
    kept = _each_once(found)
    remarks["Receiver functions that repeat another, at another width or as a stack, and were left out"] += len(
        found
    ) - len(kept)
    remarks.update(remark for each in kept for remark in each.remarks)
    traces, turned = _upright([each.trace for each in kept])
    remarks["Receiver functions whose direct P was negative throughout, and which were reversed"] += turned
    if selection.chosen:
        unchosen = "Receiver functions that name no earthquake, so that no choice of earthquakes applies to them"
        remarks[unchosen] += sum(not each.arrival for each in traces)
    notes = [*_described(kept), *(f"{text}: {count}." for text, count in remarks.items() if count)]
    return traces, [*rejections, *impostors], notes, _without_direct_p(traces)


def events_of(segments: Sequence[Segment], station: Station) -> Iterator[Event]:
    """The earthquakes that these receiver functions name."""
    in_metres = are_metres(each.sac.depth for each in segments if each.sac)
    for segment in segments:
        assert segment.sac and segment.sac.deconvolution
        with suppress(Unusable):
            if arrival := _geometry(segment, segment.sac.deconvolution, station, in_metres)[0]:
                yield arrival.event


def _geometry(
    segment: Segment, stated: ReceiverMark, station: Station, in_metres: bool
) -> tuple[Arrival | None, float | None]:
    """The earthquake, if the file names and dates one, and the slowness that its distance gives."""
    header = segment.sac
    assert header
    distance_deg, back_azimuth_deg = stated.distance_deg, 0.0
    if header.epicentre and abs(header.epicentre[0]) <= 90:
        place = station.latitude_deg, station.longitude_deg
        distance_deg, back_azimuth_deg = map(float, distance_and_back_azimuth(*place, *header.epicentre))
    # A stack may keep the headers of its first earthquake.
    if distance_deg is None or (stated.slowness_s_km and not stated.of_one_earthquake):
        return None, None
    depth_km = ASSUMED_DEPTH_KM if header.depth is None else header.depth / (1000 if in_metres else 1)
    if not -10 < depth_km <= MAX_DEPTH_KM:
        raise Unusable(IMPOSSIBLE_DEPTH, f"Its earthquake is {depth_km:g} km deep. Set the header evdp, in km.")
    ray = travel_time("P", distance_deg, max(depth_km, 0))
    if not np.isfinite(ray.slowness_s_km):
        raise Unusable(WRONG_DISTANCE, f"No direct P arrives at {distance_deg:.1f}°.")
    if not (header.epicentre and stated.of_one_earthquake):
        return None, float(ray.slowness_s_km)
    origin_s = segment.start_s + (stated.onset_s or 0) - float(ray.time_s)
    if header.origin_s is not None and abs(header.origin_s - origin_s) < _ORIGIN_TOLERANCE_S:
        origin_s = header.origin_s
    event = make_event(round(origin_s, 2), *header.epicentre, depth_km, header.magnitude)
    return Arrival(event, distance_deg, back_azimuth_deg, float(ray.slowness_s_km), 0.0), float(ray.slowness_s_km)


def _select(arrival: Arrival | None, selection: Selection) -> None:
    if arrival is None:
        return
    (nearest, farthest), magnitude = selection.distance_deg, arrival.event.magnitude
    if not nearest <= arrival.distance_deg <= farthest:
        detail = f"It is at {arrival.distance_deg:.1f}°, outside {nearest:g}-{farthest:g}° (records.distance_deg)."
        raise Unusable(WRONG_DISTANCE, detail)
    if magnitude is not None and magnitude < selection.min_magnitude:
        detail = f"Its magnitude is {magnitude:g}, below {selection.min_magnitude:g} (records.min_magnitude)."
        raise Unusable("magnitude", detail)
    if refusal := selection.refusal(arrival.event.time, arrival.back_azimuth_deg):
        raise Unusable(*refusal)


def _read(
    segment: Segment, stated: ReceiverMark, arrival: Arrival | None, by_distance: float | None, selection: Selection
) -> _Read:
    from scipy.interpolate import CubicSpline  # importing SciPy takes longer than reading a station
    from scipy.signal import butter, sosfiltfilt

    samples = read_sac(segment, segment.start_s, segment.end_s)[0].samples.astype(float)
    if len(samples) < 20 or not np.isfinite(samples).all() or not np.ptp(samples):
        raise Unusable(DAMAGED_FILE, "Its samples are flat, too few, or not all numbers. Compute it again.")
    slowness_s_km, remarks = _slowness(stated, by_distance)
    if (onset_s := stated.onset_s) is None:
        if stated.component != "R":
            raise Unusable("no P time", "Nothing says where direct P lies. Make it time 0, with a negative header b.")
        onset_s = np.abs(samples).argmax() / segment.rate_hz
        remarks.append("Receiver functions with no time for direct P, whose largest peak was taken for it")
    time_s = np.arange(len(samples)) / segment.rate_hz - onset_s
    if stated.moved_out in _LEGS and by_distance and stated.slowness_s_km:
        time_s = _before_moveout(time_s, _LEGS[stated.moved_out], stated.slowness_s_km, by_distance)
        remarks.append("Receiver functions whose moveout correction was undone, since it misplaces the multiples")
    if time_s[0] > 0 or time_s[-1] < selection.required_s[1]:
        needed = f"0 to {selection.required_s[1]:g} s (records.required_s)"
        raise Unusable(
            "record too short", f"It spans {time_s[0]:.0f} to {time_s[-1]:.0f} s from P, and needs {needed}."
        )
    if segment.rate_hz > 1.01 * RECEIVER_RATE_HZ:
        samples = sosfiltfilt(butter(4, 0.4 * RECEIVER_RATE_HZ, fs=segment.rate_hz, output="sos"), samples)
    samples = CubicSpline(time_s, samples, extrapolate=False)(RECEIVER_TIME_S)
    if not np.nanmax(np.abs(samples[RECEIVER_TIME_S > 1])):
        raise Unusable(DAMAGED_FILE, "It is flat after direct P. Compute it again.")
    if stated.component == "R" and onset_s < _DIRECT_S and (late_s := _late_peak_s(samples)):
        raise Unusable(
            "no P time",
            f"It starts at time 0 and peaks {late_s:.1f} s later. Shift it to put direct P at 0, or label it Q.",
        )
    arrival = arrival and replace(arrival, signal_to_noise=_signal_to_noise(samples))
    trace = ReceiverFunction(arrival, slowness_s_km, stated.gaussian, stated.component == "Q", samples)
    return _Read(trace, segment.name, stated.writer, tuple(remarks))


def _slowness(stated: ReceiverMark, by_distance: float | None) -> tuple[float, list[str]]:
    remarks = []
    if by_distance and stated.slowness_s_km and not stated.moved_out:
        if abs(by_distance - stated.slowness_s_km) > _OTHER_SLOWNESS_S_KM:
            remarks.append("Receiver functions whose header has another slowness than their distance, which was used")
    elif not (by_distance or stated.slowness_s_km):
        if stated.writer not in ("rf", "RfPy"):  # these two drop it from their stacks
            detail = "It has neither a slowness nor an earthquake. Set the headers evla, evlo and evdp, or gcarc."
            raise Unusable("no slowness", detail)
        remarks.append("Stacks with no slowness, for which the customary 6.4 s/deg was assumed")
    slowness_s_km = by_distance or stated.slowness_s_km or _USUAL_SLOWNESS_S_KM
    if slowness_s_km > _STEEPEST_S_KM:
        raise Unusable(
            WRONG_DISTANCE, f"Its slowness is {slowness_s_km:.3f} s/km, and only steep P waves can be fitted."
        )
    return slowness_s_km, remarks


def _before_moveout(time_s: Floats, legs: tuple[int, int], reference_s_km: float, slowness_s_km: float) -> Floats:
    thickness_km, *speeds = _IASP91.T
    moved_s, true_s = (
        np.append(0, np.cumsum(thickness_km * (np.array(legs) @ np.sqrt(np.maximum(np.power(speeds, -2) - p**2, 0)))))
        for p in (reference_s_km, slowness_s_km)
    )
    return time_s + np.interp(time_s, moved_s, true_s - moved_s)


def _signal_to_noise(samples: Floats) -> float:
    """Iterative deconvolution leaves nothing before P, so this is for information, and selects nothing."""
    power = np.nan_to_num(samples) ** 2
    signal, noise = power[np.abs(RECEIVER_TIME_S - 4) < 6].mean(), power[RECEIVER_TIME_S < -2].mean()
    return round(math.sqrt(signal / max(noise, 1e-6 * signal, 1e-300)), 2)


def _direct_sign(trace: ReceiverFunction) -> float:
    """The sign of the largest peak, if that is direct P, and otherwise 0."""
    peak = np.nanargmax(np.abs(trace.samples))
    return float(np.sign(trace.samples[peak])) * (abs(RECEIVER_TIME_S[peak]) <= _DIRECT_S)


def _late_peak_s(samples: Floats) -> float | None:
    """The time of the largest peak, if it is too late for direct P and dwarfs all that is early enough."""
    sizes = np.abs(np.nan_to_num(samples))
    is_late = sizes[np.abs(RECEIVER_TIME_S) <= _DIRECT_S].max() < _LEAST_DIRECT * sizes.max()
    return float(RECEIVER_TIME_S[sizes.argmax()]) if is_late else None


def _without_direct_p(traces: Sequence[ReceiverFunction]) -> list[str]:
    radial = [np.nan_to_num(each.samples) / np.nanmax(np.abs(each.samples)) for each in traces if not each.rotated]
    if not radial or (late_s := _late_peak_s(np.mean(radial, axis=0))) is None:
        return []
    return [
        f"The radial receiver functions have no direct P at time 0, and peak at {late_s:.1f} s. Unless they hold Q or "
        "SV, their times are shifted and every depth is wrong. Put direct P at time 0."
    ]


def _without_seismograms(found: list[_Read]) -> tuple[list[_Read], list[Rejection]]:
    """Radial files that bear no writer's mark count as receiver functions only if most peak at P, and alike."""
    doubtful = [each for each in found if not each.writer and not each.trace.rotated]
    if not doubtful or abs(np.mean([_direct_sign(each.trace) for each in doubtful])) > 0.6:
        return found, []
    detail = "It has no vertical record, and it lacks a receiver function's pulse at P. Add the vertical."
    rejections = [Rejection("no vertical", detail, each.name) for each in doubtful]
    return [each for each in found if each not in doubtful], rejections


def _each_once(found: Sequence[_Read]) -> list[_Read]:
    """One earthquake's traces at two widths hold the same echoes, and so does a stack of the others."""

    def preference(each: _Read) -> tuple[bool, float]:
        return each.trace.rotated, abs(math.log((each.trace.gaussian or _USUAL_GAUSSIAN) / _USUAL_GAUSSIAN))

    by_event: list[tuple[Event, _Read]] = []
    for each in sorted(found, key=preference):
        if (arrival := each.trace.arrival) and not any(is_same(arrival.event, other) for other, _ in by_event):
            by_event.append((arrival.event, each))
    unnamed = [each for each in found if not each.trace.arrival]
    best = min(map(preference, unnamed), default=None)
    alike = (each for each in unnamed if preference(each) == best)
    unnamed = list({(each.trace.slowness_s_km, each.trace.samples.tobytes()): each for each in alike}.values())
    if len(by_event) > 1 and len(by_event) >= len(unnamed):
        unnamed = []
    return [each for _, each in sorted(by_event, key=lambda pair: pair[0].time)] + unnamed


def _upright(traces: Sequence[ReceiverFunction]) -> tuple[tuple[ReceiverFunction, ...], int]:
    signs = [_direct_sign(each) for each in traces if not each.rotated]
    if not signs or np.mean(signs) > -0.6:
        return tuple(traces), 0
    return tuple(each if each.rotated else replace(each, samples=-each.samples) for each in traces), len(signs)


def _described(kept: Sequence[_Read]) -> Iterator[str]:
    for (writer, gaussian), count in Counter((each.writer, each.trace.gaussian) for each in kept).items():
        width = (
            f"Gaussian width {gaussian:g}" if gaussian else "no stated width, so the pulse was taken from their stack"
        )
        yield f"Receiver functions from {writer or 'an unknown writer'}, with {width}: {count} used."
