"""From one station's files to its records: cut, oriented and checked, with a reason for each one left out."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from processing.records import (
    HEADERS_DISAGREE,
    Arrival,
    Correction,
    Event,
    Measurements,
    Record,
    Rejection,
    Selection,
    StationRecords,
)
from processing.waveforms.corrections import Inspection
from processing.waveforms.cutting import Cut, cut_record
from processing.waveforms.matching import Ray, match, source_name
from processing.waveforms.receiver_functions import read_receiver_functions
from processing.waveforms.segments import Segment, Unusable
from processing.waveforms.sensors import RULE, Sensor, rank_sensors, sensor_of
from processing.waveforms.signals import band_pass, detrend
from processing.waveforms.sources import StationSource

_SHORTEST_NOISE_S = 4.0
_NOISE_GUARD_S = 1.0  # P may come this much before its prediction
_BEST_SIGNAL_TO_NOISE = 1e6
_DEAD = ("dead channel", "copied channel")
# What reading S takes from the default way of reading P, to check the sensor by.
_FOR_CHECKS = Selection(distance_deg=(20.0, 95.0), window_s=(-5.0, 25.0), required_s=(-2.0, 10.0)).model_dump(
    exclude={"corrections", "frame", "frame_speeds_km_s"}
)
_DECISIVE_SIGNAL_TO_NOISE = 4.0


def read_records(source: StationSource, selection: Selection | None = None) -> StationRecords:
    """Cut, rotate and check one station's records.

    Parameters
    ----------
    source
        One of the `sources` of `scan`.
    selection
        A recipe's `records`. By default, that of the recipe `default`.

    Returns
    -------
    StationRecords
        The usable `records`, of which there may be none; the `rejections` then say why.
    """
    selection = selection or Selection()
    records = _read_seismograms(source, selection)
    traces, rejections, notes, warnings = read_receiver_functions(source.receiver_functions, source.station, selection)
    return replace(
        records,
        rejections=(*records.rejections, *rejections),
        notes=(*records.notes, *notes),
        checks=replace(records.checks, warnings=(*records.checks.warnings, *warnings)),
        measurements=Measurements(traces, source.curves),
    )


def _read_seismograms(source: StationSource, selection: Selection) -> StationRecords:
    if not source.segments:
        return StationRecords(source.station, (), source.rejections, source.notes)
    cuts, rejections = _cut_all(source, selection)
    p_cuts, scoring = cuts, selection
    if selection.phase == "S" and any(len(cut.motion) > 1 for cut in cuts):
        scoring = selection.model_copy(update=_FOR_CHECKS)
        p_cuts = _cut_all(source, scoring)[0]
    inspection = Inspection(
        cuts, p_cuts if scoring.phase == "P" else [], selection, partial(_scored, selection=scoring)
    )
    records = {}
    for n, cut in enumerate(inspection.cuts):
        try:
            records[n] = _record(cut if selection.phase == "P" else _scored(cut, selection), selection)
        except Unusable as fault:
            rejections.append(Rejection(fault.reason, fault.detail, cut.source, cut.ray.event))
    used = [inspection.cuts[n] for n in records]
    checks = inspection.checks(set(records))
    faults = Counter(cut.horizontal_fault for cut in used if cut.horizontal_fault)
    lost = {
        each: f"Records that keep only Z, because of their horizontals ({each}): {faults[each]}." for each in faults
    }
    dead = [Correction("dead", faults[reason], lost.pop(reason)) for reason in _DEAD if reason in faults]
    rate_notes, rate_warnings = _rival_rates(used)
    checks = replace(checks, corrections=(*checks.corrections, *dead), warnings=(*checks.warnings, *rate_warnings))
    notes = [*source.notes, *_sensor_notes(source, used), *(each.text for each in checks.corrections)]
    notes += [*dict.fromkeys(inspection.notes), *lost.values(), *rate_notes]
    notes += _window_notes(used, selection)
    rejections.sort(key=lambda each: each.event.time.timestamp() if each.event else math.inf)
    left_out = (*rejections, *source.rejections)
    return StationRecords(source.station, tuple(records.values()), left_out, tuple(notes), checks=checks)


def _cut_all(source: StationSource, selection: Selection) -> tuple[list[Cut], list[Rejection]]:
    """Cuts of P get their signal-to-noise here. That of S is taken on R, so it waits for the corrections."""
    wanted, rejections = match(source.station, source.events, source.segments, selection, source.has_catalogue)
    ranking = {sensor: rank for rank, sensor in enumerate(rank_sensors(source.segments))}
    cuts = []
    for ray, segments in sorted(wanted, key=lambda pair: pair[0].event.time):
        try:
            cut = _cut_best(ray, segments, ranking, source, selection)
            cuts.append(_scored(cut, selection) if selection.phase == "P" else cut)
        except Unusable as fault:
            rejections.append(Rejection(fault.reason, fault.detail, source_name(segments, ray.event), ray.event))
    return _settle_disputes(source.events, cuts, rejections)


def _cut_best(
    ray: Ray, segments: Sequence[Segment], ranking: dict[Sensor, int], source: StationSource, selection: Selection
) -> Cut:
    faults = []
    for sensor in sorted({sensor_of(segment) for segment in segments}, key=ranking.__getitem__):
        try:
            return cut_record(ray, [each for each in segments if sensor_of(each) == sensor], source.epochs, selection)
        except Unusable as fault:
            faults.append(fault)
    raise faults[0]


def _scored(cut: Cut, selection: Selection) -> Cut:
    """On Z for P and on R for S. A record that starts late has its noise window moved up towards the arrival."""
    low_s, high_s = selection.noise_window_s
    low_s = max(low_s, cut.start_s)
    if high_s - low_s < _SHORTEST_NOISE_S and low_s == cut.start_s:
        high_s = max(high_s, min(low_s + _SHORTEST_NOISE_S, -_NOISE_GUARD_S), low_s + 0.5)
    noise, signal = cut.between(low_s, high_s), cut.between(*selection.signal_window_s)
    row = cut.motion[1 if selection.phase == "S" and len(cut.motion) > 1 else 0]
    filtered = band_pass(row[: max(signal.stop, noise.stop, 2)], cut.rate_hz, selection.signal_band_hz, noise.stop)
    signal_power, noise_power = (float(part @ part) / max(len(part), 1) for part in (filtered[signal], filtered[noise]))
    ratio = math.sqrt(signal_power / max(noise_power, signal_power / _BEST_SIGNAL_TO_NOISE**2)) if signal_power else 0.0
    return replace(cut, signal_to_noise=ratio)


def _record(cut: Cut, selection: Selection) -> Record:
    if not cut.mounting.knows_vertical:
        detail = "Its channels are 1, 2 and 3, and P does not show which is the vertical. Give their dips."
        raise Unusable("no vertical", detail)
    if selection.frame in ("LQT", "P-SV") and cut.mounting.letters == "":
        raise Unusable("no vertical", f"Z can't be had from one channel of {selection.frame}. Add the second.")
    if not (ratio := cut.signal_to_noise) >= (least := selection.min_signal_to_noise):
        detail = f"Signal-to-noise is {ratio:.2f}, below {least:g} (records.min_signal_to_noise)."
        raise Unusable("low signal-to-noise", detail)
    ray, window = cut.ray, cut.between(selection.window_s[0], cut.ray.end_s)
    if cut.motion[:, window].shape[1] < 3:
        raise Unusable("record too short", "It holds nothing of records.window_s. Move that window, or cut it longer.")
    arrival = Arrival(ray.event, ray.distance_deg, ray.back_azimuth_deg, ray.slowness_s_km, cut.signal_to_noise)
    return Record(arrival, cut.start_s + window.start / cut.rate_hz, cut.rate_hz, *detrend(cut.motion[:, window]))


def _sensor_notes(source: StationSource, cuts: Sequence[Cut]) -> list[str]:
    notes = []
    sensors = rank_sensors(source.segments)
    if len(sensors) > 1 and cuts:
        used = Counter(cut.mounting.sensor for cut in cuts)
        counts = ", ".join(f"{sensor} ({used[sensor]})" for sensor in sensors)
        notes.append(f"Each earthquake uses the first sensor that recorded it soundly: {counts}. The order is {RULE}.")
    if count := sum(cut.mounting.upside_down for cut in cuts):
        notes.append(f"Records whose vertical points down, by the metadata, and was reversed: {count}.")
    spans = Counter((each.location, each.channel, each.start_s, each.end_s) for each in source.segments)
    if repeats := sum(spans.values()) - len(spans):
        notes.append(f"Traces that were given twice and counted once: {repeats}.")
    return notes


def _rival_rates(cuts: Sequence[Cut]) -> tuple[list[str], list[str]]:
    """Notes and warnings on rates that are not the metadata's. Decimation is common, and anything else suspect."""
    notes, warnings = [], []
    for (own_hz, stated_hz), count in Counter(cut.rates_hz for cut in cuts if cut.rates_hz).items():
        text = f"Records that say {own_hz:g} samples a second where the metadata says {stated_hz:g}: {count}."
        if own_hz < stated_hz and abs(stated_hz / own_hz - round(stated_hz / own_hz)) < 1e-3:
            notes.append(f"{text} They were taken to be decimated.")
        else:
            warnings.append(
                f"{text} Unless they were resampled, their rate is wrong, and every depth is {stated_hz / own_hz:.2f} "
                "of what it should be. Correct the one that is wrong."
            )
    return notes, warnings


def _window_notes(cuts: Sequence[Cut], selection: Selection) -> list[str]:
    """A P window that stops before S, as it should, is not short."""
    low_s, high_s = selection.window_s
    spans_s = np.reshape([(cut.start_s, cut.start_s + cut.motion.shape[1] / cut.rate_hz) for cut in cuts], (-1, 2))
    is_short = (spans_s[:, 0] > low_s + 1) | (spans_s[:, 1] < np.array([cut.ray.end_s for cut in cuts]) - 1)
    short = spans_s[is_short].clip(low_s, high_s)
    if not len(short):
        return []
    start_s, end_s = np.median(short, axis=0)
    return [
        f"Records shorter than the window of {low_s:+g} to {high_s:+g} s, used as far as they go: {len(short)}, "
        f"typically {start_s:+.0f} to {end_s:+.0f} s."
    ]


def _settle_disputes(
    events: Sequence[Event], cuts: Sequence[Cut], rejections: Sequence[Rejection]
) -> tuple[list[Cut], list[Rejection]]:
    """Headers may put one origin time in several places, as when a script gave files their neighbours' headers.

    Keep the claim whose P stands out clearly at its predicted time, or none. Each origin is counted once.
    The onset confirms the distance but not the direction, so the horizontals are left out.
    """
    claims = Counter(event.time for event in events)
    kept = [cut for cut in cuts if claims[cut.ray.event.time] == 1]
    rejected = [each for each in rejections if not each.event or claims[each.event.time] == 1]
    rivals = [cut for cut in cuts if claims[cut.ray.event.time] > 1]
    clear = [cut for cut in rivals if cut.signal_to_noise >= _DECISIVE_SIGNAL_TO_NOISE]
    winners = {cut.ray.event.time: cut for cut in sorted(clear, key=lambda cut: cut.signal_to_noise)}
    kept += [cut.vertical_only("the components' headers name different earthquakes") for cut in winners.values()]

    places = [(cut.ray.event, cut.source) for cut in rivals]
    places += [(each.event, each.source) for each in rejections if each.event and claims[each.event.time] > 1]
    for time, (event, source) in {place[0].time: place for place in places}.items():
        if time not in winners:
            detail = (
                f"The metadata puts the earthquake of {time:%Y-%m-%d %H:%M:%S} in {claims[time]} different places, and "
                "no clear onset picks one. Correct the headers evla and evlo, or give a catalogue (--events)."
            )
            rejected.append(Rejection(HEADERS_DISAGREE, detail, source, event))
    return sorted(kept, key=lambda cut: cut.ray.event.time), rejected
