"""Faults of a sensor or its metadata that P waves reveal, and their mending.

The checks run in an order in which each can trust what came before: no turn is inferred from a channel that is dead,
mislabelled, late or out of scale. Each works on one mounting at a time, and says nothing unless the evidence is clear.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import permutations

import numpy as np

from processing.arrays import Booleans, Floats
from processing.records import Azimuth, Checks, Correction, Selection
from processing.waveforms.cutting import Cut, Mounting
from processing.waveforms.motion import LAG_S, Finding, Mend, Motion, PWaves, first_peak, lags, measure
from processing.waveforms.polarisation import check_direction, check_frame, polarisation
from processing.waveforms.segments import Piece
from processing.waveforms.signals import resample

_CLEAR_ONSET = 2.0
_FEWEST_IN_A_RUN = 4
_USUAL_LEVEL = 0.6  # of a horizontal over the vertical, in the coda
_NOTABLE_GAIN, _TESTABLE_GAIN, _UNEVEN_GAIN = 1.25, 1.5, 2.8
_FAINT = 0.04
_LEAST_P = 0.2  # on the horizontals, over Z: no conversion under rock is as large
_LEAST_DELAY_S = 0.45

Check = Callable[[Mounting, PWaves, Selection], Iterable[Finding | Azimuth]]


class Inspection:
    """Runs the checks on the P waves of `p_cuts`, and mends `cuts`, which may be the same or those of another wave.

    `rescore` gives a cut of P its signal-to-noise again, after a change to its vertical.
    """

    def __init__(self, cuts: Sequence[Cut], p_cuts: Sequence[Cut], selection: Selection, rescore: Mend):
        self.cuts, self.notes = list(cuts), list[str]()
        self._p_cuts, self._selection, self._rescore = list(p_cuts), selection, rescore
        self._motions: dict[Cut, Motion] = {}
        self._evidence: dict[tuple[Cut, ...], PWaves] = {}
        self._touched: list[tuple[Finding, set[int]]] = []
        self._azimuths: list[Azimuth] = []
        self._warnings: list[str] = []
        for check in (
            _undo_frame,
            _stated_gains,
            _vertical,
            _dead,
            _uneven_gains,
            _timing,
            check_frame,
            check_direction,
        ):
            self._run(check)

    def checks(self, used: set[int]) -> Checks:
        """`used` are the indices of the cuts that became records."""
        counts: Counter[tuple] = Counter()
        for finding, touched in self._touched:
            counts[finding.kind, finding.text] += len(touched & used)
        corrections = tuple(Correction(kind, count, text) for (kind, text), count in counts.items() if count)
        return Checks(corrections, tuple(self._azimuths), tuple(dict.fromkeys(self._warnings)))

    def _run(self, check: Check) -> None:
        clear: dict[Mounting, list[Cut]] = defaultdict(list)
        for cut in self._p_cuts:
            if len(cut.motion) > 1:
                doubtful = not cut.mounting.knows_vertical and check is _vertical
                clear[cut.mounting] += [cut] * (doubtful or cut.signal_to_noise >= _CLEAR_ONSET)
        for mounting in dict.fromkeys([*(cut.mounting for cut in self.cuts if len(cut.motion) > 1), *clear]):
            for found in list(check(mounting, self._gather(tuple(clear[mounting])), self._selection)):
                if isinstance(found, Azimuth):
                    self._azimuths.append(found)
                else:
                    self._apply(mounting, found)

    def _gather(self, cuts: tuple[Cut, ...]) -> PWaves:
        if cuts not in self._evidence:
            self._motions |= {cut: measure(cut) for cut in cuts if cut not in self._motions}
            self._evidence[cuts] = PWaves(cuts, [self._motions[cut] for cut in cuts])
        return self._evidence[cuts]

    def _apply(self, mounting: Mounting, finding: Finding) -> None:
        if not finding.mend:
            (self._warnings if finding.warns else self.notes).append(finding.text)
            return

        def mended(cut: Cut, mend: Mend | None, is_p: bool) -> Cut:
            if not (mend and cut.mounting == mounting and len(cut.motion) > 1 and finding.touches(cut)):
                return cut
            return self._rescore(mend(cut)) if is_p and finding.moves_vertical else mend(cut)

        is_allowed = self._selection.corrections or not finding.inferred
        mend = finding.mend if is_allowed else finding.instead
        # The evidence is mended even when the records are not, so that one fault is not reported as several.
        p_cuts = {cut: mended(cut, finding.mend, True) for cut in self._p_cuts}
        is_p = self._selection.phase == "P"
        cuts = [p_cuts[cut] if is_allowed and cut in p_cuts else mended(cut, mend, is_p) for cut in self.cuts]
        touched = {n for n, (old, new) in enumerate(zip(self.cuts, cuts, strict=True)) if new is not old}
        self.cuts, self._p_cuts = cuts, list(p_cuts.values())
        if not is_allowed:
            outcome = "Z is used alone instead" if finding.instead else "this was not done"
            self._warnings.append(f"With records.corrections off, {outcome}: {finding.text}")
        elif finding.kind:
            self._touched.append((finding, touched))
        elif touched and finding.text:
            self.notes.append(finding.text)


def _undo_frame(mounting: Mounting, evidence: PWaves, selection: Selection) -> Iterator[Finding]:
    """Back from a declared frame to Z, R and T. Programs differ in the sign of Q, which the conversions show."""
    if not mounting.declared:
        return
    frame, (vs_km_s, vp_km_s) = selection.frame, selection.frame_speeds_km_s
    if frame == "ZRT":
        yield Finding(None, f"The horizontals of {mounting.sensor} were read as R and T (records.frame).", warns=False)
        return
    sign = -1.0 if frame == "LQT" else 1.0  # ObsPy's Q points to the source
    area, error = evidence.conversions(sign * evidence.pulses.real) if evidence else (0.0, 1.0)
    if area < -2 * error:
        text = (
            f"{mounting.channel(1)} has the other sign than is usual for {frame}, by its conversions, and was reversed."
        )
        yield Finding("polarity", text, _scaler([1, -1, 1]))
    elif area < 2 * error:
        way = "to" if sign < 0 else "away from"
        yield Finding(None, f"{mounting.channel(1)} was taken to point {way} the source; no conversions confirm it.")

    def mend(cut: Cut) -> Cut:
        slowness_s_km, count = cut.ray.slowness_s_km, len(cut.motion)
        sine_p, sine_s = (min(slowness_s_km * speed, 0.99) for speed in (vp_km_s, vs_km_s))
        if frame == "LQT":
            sine = sine_p if cut.phase == "P" else sine_s
            forward = [[math.sqrt(1 - sine**2), sine, 0], [sine, -math.sqrt(1 - sine**2), 0], [0, 0, 1]]
        else:  # Kennett's (1991) free-surface transform
            half = 0.5 - sine_s**2
            p_row = [half / math.sqrt(1 - sine_p**2), sine_s * vs_km_s / vp_km_s, 0]
            forward = [p_row, [-sine_s, half / math.sqrt(1 - sine_s**2), 0], [0, 0, 0.5]]
        return replace(cut, motion=np.linalg.solve(np.array(forward)[:count, :count], cut.motion))

    text = f"{frame} was turned back to ZRT, for Vs {vs_km_s:g} and Vp {vp_km_s:g} km/s (records.frame_speeds_km_s)."
    yield Finding(None, text, mend, inferred=False, moves_vertical=True)


def _stated_gains(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """Samples that are no longer counts may have been corrected already, which their levels show."""
    for gains in dict.fromkeys(cut.gains for cut in evidence.cuts if cut.gains):
        factors = np.array(gains.factors)
        spread = math.inf if factors.min() < 0 else factors.max() / factors.min()
        stated = (
            f"The stated gains of {mounting.sensor}'s channels, as {' : '.join(f'{1 / each:.3g}' for each in factors)},"
        )

        def touches(cut: Cut, own: object = gains) -> bool:
            return cut.gains == own

        if gains.applied:
            if spread > _NOTABLE_GAIN:
                yield Finding("gain", f"{stated} were evened out.", replace, touches, inferred=False)
            continue
        coda = np.log([each[2] for cut, each in zip(evidence.cuts, evidence.levels, strict=True) if touches(cut)])
        usual = np.log([1.0, *[1.0 if mounting.is_oblique else _USUAL_LEVEL] * (len(factors) - 1)])
        uneven = np.median(coda - coda[:, :1], axis=0) - usual
        powers = (0, 1, -1) if gains.either_way else (0, 1)
        power = min(powers, key=lambda each: np.var(uneven + each * np.log(np.abs(factors))))
        if power and np.abs(factors).max() > _TESTABLE_GAIN * np.abs(factors).min():
            text = f"{stated} were evened out, since the channels' levels show that they had not been."
            yield Finding("gain", text, _scaler(factors**power), touches)
        elif spread > 1.05:
            text = f"{stated} were not applied: the samples are not counts, and their levels don't call for it."
            yield Finding(None, text, warns=False)


def _vertical(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """Whether another channel is the vertical: P is larger on it, and the other two then point to the source."""
    if mounting.is_oblique or not evidence:
        return
    count = len(mounting.letters) + 1
    louder = np.median(evidence.levels[:, 1] / evidence.levels[:, 1, :1], axis=0) > 1.3
    if mounting.knows_vertical:
        if len(evidence) < 3 or not louder.any():
            return
        named = polarisation(evidence)
        if named.like_p and named.size < 1:
            return
    candidates = []
    for order in permutations(range(count)):
        is_possible = louder[order[0]] or not mounting.knows_vertical
        if is_possible and (mounting.is_known or order[1] < order[2]):
            trial = evidence.mended(_reorderer(order))
            trial = trial.only(np.flatnonzero(trial.levels[:, 1, 0] > _CLEAR_ONSET * trial.levels[:, 0, 0]))
            if trial and (found := polarisation(trial)).like_p and found.size < 1:
                area, error = trial.conversions(found.radials)
                as_stated = not found.mirrored and abs(found.angle_deg) < 20
                is_sure = (
                    (found.lag_s <= 0.25 or len(trial) > _FEWEST_IN_A_RUN)
                    and area > -error - 0.02
                    and (as_stated or not mounting.is_known)
                )
                if is_sure or not mounting.knows_vertical:
                    candidates.append(
                        (not is_sure, -np.median(evidence.levels[:, 1, order[0]]), abs(found.angle_deg), order)
                    )
    if not candidates:
        return
    order = min(candidates)[-1]
    if mounting.knows_vertical:
        text = f"{mounting.channel(order[0])} is the vertical, by P in {evidence.spelled}. The channels were put back."
    else:
        text = f"No dips are stated for {mounting.sensor}1, 2 and 3. P shows that {order[0] + 1} is the vertical."
    yield Finding("swap", text, _reorderer(order), moves_vertical=True)


def _reorderer(order: Sequence[int]) -> Mend:
    def reorder(cut: Cut) -> Cut:
        mounting = cut.mounting
        if not mounting.knows_vertical:
            mounting = mounting._replace(letters=f"{order[1] + 1}{order[2] + 1}", knows_vertical=True)
        return replace(cut.with_channels(cut.channels[list(order)]), mounting=mounting)

    return reorder


def _uneven_gains(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """Noise and coda come from all sides, so a horizontal that is louder in both has another gain."""
    if len(mounting.letters) != 2 or mounting.is_rotated or len(evidence) < _FEWEST_IN_A_RUN:
        return
    noise, _, coda = np.log(evidence.levels[:, :, 1] / evidence.levels[:, :, 2]).T
    for sign in (1, -1):
        for first, stop in _runs(np.minimum(sign * noise, sign * coda) > math.log(_UNEVEN_GAIN / 1.6)):
            part = evidence.only(range(first, stop))
            medians = [float(np.median(sign * each[first:stop])) for each in (noise, coda)]
            weaker = 2 if sign > 0 else 1
            if min(medians) < math.log(_UNEVEN_GAIN) or not (_follows_z(part, 1) and _follows_z(part, 2)):
                continue
            ratio = math.exp(sum(medians) / 2)
            over_z = np.median(np.log(part.levels[:, 2, 1:] / part.levels[:, 2, :1] / _USUAL_LEVEL), axis=0)
            wrong = 1 + int(np.abs(over_z).argmax())
            factors = np.where(np.arange(3) == wrong, ratio if wrong == weaker else 1 / ratio, 1.0)
            text = (
                f"{mounting.channel(wrong)} has {1 / factors[wrong]:.2g} times the other horizontal's gain, by the "
                f"noise and coda of {part.spelled}, and was scaled to match. Give the gains in the metadata."
            )
            yield Finding("gain", text, _scaler(factors), evidence.during(first, stop))


def _dead(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """A channel that holds only the digitiser's noise shows no earthquake. T need not show one."""
    if mounting.is_oblique or not evidence:
        return
    before, during = evidence.levels[:, 0], evidence.levels[:, 1:].max(axis=1)
    periods = []
    for row in (1,) if mounting.is_rotated else (1, 2):
        onsets, over_z = during[:, row] / before[:, row], during[:, row] / during[:, 0]
        unmoved = (onsets > 0.7) & (onsets < 1.6)
        if not unmoved.any() or (mounting.is_rotated and len(mounting.letters) > 1 and _follows_z(evidence, 2)):
            continue
        # Under flat layers, a sound channel that lies across the path is still too.
        facing = np.array([abs(cut.axes[row, 1]) for cut in evidence.cuts]) if mounting.is_known else 0 * onsets
        is_due = (facing > 0.3) | (before[:, row] < 0.2 * before[:, 0])
        faint = unmoved & is_due & (over_z < _FAINT)
        for first, stop in [(0, len(evidence))] if unmoved.mean() > 0.7 else _runs(unmoved):
            span, count = slice(first, stop), stop - first
            missed = np.sum((unmoved & is_due & (over_z < 0.2))[span]) >= max(3, count / 3)
            is_steady = count >= 6 and np.abs(np.log(onsets[span])).mean() < 0.15 and is_due[span].mean() > 0.3
            if (missed or is_steady or faint[span].mean() > 0.5) and not _follows_z(
                evidence.only(range(first, stop)), row
            ):
                periods.append(evidence.during(first, stop))
        if not unmoved.all():
            # A turned sensor may lie across the path where the metadata says otherwise, but keeps its usual noise.
            is_hushed = before[:, row] < 0.3 * np.median(before[~unmoved, row] / before[~unmoved, 0]) * before[:, 0]
            is_still = during[:, 1:].max(axis=1) < _FAINT * during[:, 0]
            alone = faint & (over_z < 0.1 * np.median(over_z[~unmoved])) & (is_hushed | is_still)
            periods += [evidence.during(n, n + 1) for n in np.flatnonzero(alone).tolist()]
    if periods:
        text = f"Records in which a horizontal of {mounting.sensor} holds noise and no earthquake keep only Z."
        yield Finding("dead", text, Cut.vertical_only, lambda cut: any(period(cut) for period in periods))


def _follows_z(evidence: PWaves, row: int) -> bool:
    """Whether a channel's pulses agree between records at some lag, whichever way it points."""
    pulses = evidence.by_channel[:, row - 1]
    pulses = pulses / (np.sqrt(np.mean(pulses**2, axis=1, keepdims=True)) + 1e-100)
    stacks = np.abs([pulses.sum(axis=0), evidence.back_azimuths @ pulses]) / math.sqrt(len(pulses))
    return bool(stacks[:, lags(-3.0, 4.0)].max() > 4.0)


def _runs(flags: Booleans) -> list[tuple[int, int]]:
    """The spans of records in which most are flagged."""
    if flags.sum() < _FEWEST_IN_A_RUN:
        return []
    if flags.mean() > 0.85:
        return [(0, len(flags))]
    reach = 2 if len(flags) < 20 else 4
    mostly = np.convolve(np.pad(flags, reach, "reflect").astype(int), np.ones(2 * reach + 1, int), "valid") > reach
    edges = np.flatnonzero(np.diff(mostly, prepend=False, append=False)).reshape(-1, 2).tolist()
    return [(first, stop) for first, stop in edges if stop - first >= _FEWEST_IN_A_RUN]


def _timing(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """Sediment delays P on R too. A clock is blamed if the traces' ends have moved alike, or if the pulse is rock's."""
    if mounting.is_oblique:
        return
    for stamps_s in dict.fromkeys(cut.stamps_s for cut in evidence.cuts):
        part = evidence.only([n for n, cut in enumerate(evidence.cuts) if cut.stamps_s == stamps_s])
        pulses = _clear_pulses(evidence if len(part) == len(evidence) else part)
        lag_s = {row: float(LAG_S[peak]) for row, (peak, _) in pulses.items()}
        proven = {stamps_s[row] for row in pulses if -0.25 <= lag_s[row] - stamps_s[row] <= min(0.35, abs(lag_s[row]))}
        lone = {row: lag_s[row] for row in pulses if len(part) >= 3 and _is_delayed_rock(part, *pulses[row])}
        delays_s = [each if each in proven else 0.0 for each in stamps_s]
        if not any(delays_s) and lone and all(row in lone or abs(lag_s[row]) <= 0.25 for row in pulses):
            shared_s = float(np.mean(list(lone.values())))
            own_s = {row: shared_s if abs(each - shared_s) <= 0.15 else each for row, each in lone.items()}
            delays_s = [own_s.get(row, 0.0 if row in pulses else shared_s) for row in range(len(stamps_s))]

        def touches(cut: Cut, own_s: tuple[float, ...] = stamps_s) -> bool:
            return cut.stamps_s == own_s

        first_s = min(lag_s.values(), default=0.0)
        if any(delays_s):
            delay_s = max(delays_s, key=abs)
            names = " and ".join(mounting.channel(row + 1) for row, each in enumerate(delays_s) if each)
            text = f"{_lagging(delay_s)} in {part.spelled}, as a clock's error makes it. {names} moved back into step."
            yield Finding("timing", text, _shifter(delays_s), touches)
        elif len(part) >= _FEWEST_IN_A_RUN and first_s <= -0.8:
            text = f"{_lagging(first_s)} in {part.spelled}, which no ground can cause, so Z is used alone."
            yield Finding("timing", text, Cut.vertical_only, touches)
        elif len(part) >= _FEWEST_IN_A_RUN and first_s >= _LEAST_DELAY_S:
            text = f"{_lagging(first_s)}, as it does on sediment. It was left so."
            if any(stamps_s):
                text += f" But the horizontals are also stamped {max(stamps_s, key=abs):+g} s from Z: check the clocks."
            yield Finding(None, text, warns=any(stamps_s))


def _lagging(delay_s: float) -> str:
    return f"P on R {'lags' if delay_s > 0 else 'leads'} Z by {abs(delay_s):.1f} s"


def _clear_pulses(evidence: PWaves) -> dict[int, tuple[int, Floats]]:
    """For each horizontal that carries P, from 0: the index of its first peak, and the shape that its records share.

    Channels that peak together share one shape, which is less noisy.
    """
    amplitudes = np.sqrt(np.tensordot(evidence.weights, evidence.by_channel**2, 1))
    span = lags(LAG_S[0] + 2, LAG_S[-1] - 4)
    peaks = {row: first_peak(amplitude, span) for row, amplitude in enumerate(amplitudes)}
    floors = np.maximum(3 * amplitudes.mean(axis=1), 0.35 * amplitudes.max())
    peaks = {row: peak for row, peak in peaks.items() if amplitudes[row, peak] > floors[row]}
    found = {}
    for row, peak in peaks.items():
        together = [other for other in peaks if abs(peaks[other] - peak) <= 2]
        pulses, peak = evidence.by_channel[:, together], round(np.mean([peaks[other] for other in together]))
        shape = np.einsum("e,ec,ecl->l", evidence.weights, pulses[:, :, peak], pulses)
        found[row] = peak, shape / shape[peak] * np.linalg.norm(amplitudes.max(axis=1))
    return found


def _is_delayed_rock(evidence: PWaves, peak: int, shape: Floats) -> bool:
    """Whether a pulse away from zero lag is as sharp and as lone as P is on rock. Sediment widens it, and rings."""
    lag_s = LAG_S[peak]
    if -0.3 < lag_s < _LEAST_DELAY_S or shape[peak] < _LEAST_P:
        return False
    kernel = (evidence.weights @ np.array([each.kernel for each in evidence.motions]))[lags(-2.0, 4.0)]
    rest = shape[lags(lag_s - 2.0, lag_s + 4.0)] / shape[peak] - kernel
    noise = np.std(shape[max(peak - 70, 0) : peak - 10]) / shape[peak]
    slack = 0.15 + (0 if 0 < lag_s < 0.8 else min(2 * noise, 0.15))  # thin sediment differs least from a late clock
    return bool(np.abs(rest[:20]).max() < slack and rest[20:45].max() < slack + 0.15 and rest[20:].min() > -slack)


def _scaler(factors: Sequence[float] | Floats) -> Mend:
    return lambda cut: cut.with_channels(cut.channels * np.array(factors)[: len(cut.motion), None])


def _shifter(delays_s: Sequence[float]) -> Mend:
    def shift(cut: Cut) -> Cut:
        first, last = (math.ceil(max(0, *each) * cut.rate_hz - 1e-6) for each in (np.negative(delays_s), delays_s))
        start_s, count = cut.start_s + first / cut.rate_hz, cut.motion.shape[1] - first - last
        if count < -cut.start_s * cut.rate_hz or start_s > -1:
            return cut.vertical_only()
        pieces = [
            Piece(cut.start_s - each, cut.rate_hz, row) for each, row in zip((0, *delays_s), cut.channels, strict=True)
        ]
        moved = np.array([resample(piece, start_s, cut.rate_hz, count) for piece in pieces])
        return replace(cut.with_channels(moved), start_s=start_s)

    return shift
