"""Where the horizontals really point, from the way that P moves the ground: up and away from the source together."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from processing.arrays import Complexes, Floats
from processing.records import Azimuth, CorrectionKind, Selection
from processing.waveforms.cutting import Cut, Mounting
from processing.waveforms.motion import BEFORE, LAG_S, ZERO, Finding, Mend, PWaves, lags
from processing.waveforms.segments import spell_time

_CONTRADICTION_DEG = 20.0
_SURE_WITHIN_DEG = 20.0
_SCATTER_DEG = 12.0  # of single good records
_DIP_DEG = (16.0, 28.0)  # how far dipping layers turn P from one direction: on rock, and on sediment
_ON_TIME_S = 0.25
_FEWEST_TO_OVERRULE = 3
_FEWEST_IN_A_PERIOD = 4
_LEAST_AGREEMENT = 0.8
_MOST_SIDEWAYS = 0.2  # of the first pulse's energy
_LEAST_CONTRAST = 4.0
_SMALL_P = 0.15  # on R, over Z
_DECLARE = "Say what the channels hold with --set records.frame=ZRT, LQT or P-SV."


class Fit(NamedTuple):
    """The mean direction of some votes, clockwise of R. `agreement` is 1 if all but a few reversed ones share it."""

    angle_deg: float
    error_deg: float
    strength: float
    agreement: float


class Polarisation(NamedTuple):
    """The best account of some P waves. `mirrored` means that the horizontals are exchanged, or one is reversed.

    `radials` are the records' pulses along the direction found, and `size` is their stack's first peak, at `lag_s`.
    """

    angle_deg: float
    error_deg: float
    mirrored: bool
    like_p: bool
    lag_s: float
    size: float
    radials: Floats


def polarisation(evidence: PWaves) -> Polarisation:
    peak, both = _votes(evidence)
    fit, mirrored = _best_fit(both)
    pulses = _mirror(evidence.pulses, evidence.back_azimuths[:, None]) if mirrored else evidence.pulses
    pulses = pulses * np.exp(-1j * math.radians(fit.angle_deg))
    stack, lag_s = evidence.weights @ pulses, float(LAG_S[peak])
    first, size = stack[lags(-0.3, lag_s + 0.8)], float(stack[peak].real)
    one_sided = abs(np.abs(both[0]) @ evidence.back_azimuths) / (np.abs(both[0]).sum() or 1.0)
    # Records from several sides show the effect of dip in their scatter; those from one side hide it.
    error_deg = min(math.hypot(fit.error_deg, one_sided**2 * _DIP_DEG[lag_s > _ON_TIME_S]), 180.0)
    like_p = (
        np.abs(stack[lags(-1.5, -0.3)]).max() < 0.9 * size
        and fit.agreement >= _LEAST_AGREEMENT
        and np.sum(first.imag**2) <= _MOST_SIDEWAYS * np.sum(np.abs(first) ** 2)
        and size > _LEAST_CONTRAST * math.sqrt(np.mean(np.abs(stack[BEFORE]) ** 2) / 2)
    )
    return Polarisation(fit.angle_deg, error_deg, mirrored, bool(like_p), lag_s, size, pulses.real)


def check_frame(mounting: Mounting, evidence: PWaves, _: Selection) -> Iterator[Finding]:
    """Whether channels named as fixed in the ground follow the source instead, or the other way round."""
    if len(evidence) < _FEWEST_TO_OVERRULE or len(mounting.letters) != 2 or mounting.declared:
        return
    peak, both = _votes(evidence)
    votes, names = both[0], f"{mounting.channel(1)} and {mounting.letters[1]}"
    best = _best_fit(both)[0].strength
    if mounting.is_rotated:
        unrotated = _fit(-votes / evidence.back_azimuths)
        if unrotated.agreement >= _LEAST_AGREEMENT and unrotated.strength > 1.25 * best + 0.5:
            text = f"{names} were never rotated, by P in {evidence.spelled}, and were read as north and east."
            yield Finding("swap", text, _from_north_and_east)
        return
    first, second = evidence.by_channel[:, :, _first_pulse(peak)].mean(axis=2).T
    fixed = np.abs(votes) * np.exp(1j * np.arctan2(second, first))
    quarters = round(_fit(fixed).angle_deg / 90)
    along = float((fixed.sum() * 1j**-quarters).real)
    if along < 0.9 * np.abs(votes).sum() or along < 2:
        return
    # From a single direction, a sensor that happens to face the source looks the same, and needs the same cure.
    contradicts = mounting.is_known and votes.sum().real < 0.7 * along and quarters in (0, 1)
    if along > 1.15 * best + 0.3 or (contradicts and along > 0.98 * best):

        def mend(cut: Cut) -> Cut:
            vertical, first, second = cut.channels
            radial, transverse = (second, first) if quarters % 2 else (first, second)
            sign = 1 if quarters in (0, 1) else -1
            return _as_rotated(cut, np.array([vertical, sign * radial, sign * transverse]))

        if polarisation(evidence.mended(mend)).like_p:
            text = (
                f"{names} were already rotated: in {evidence.spelled} P moves {mounting.letters[quarters % 2]} alone, "
                "wherever it comes from. They were read as R and T."
            )
            yield Finding("swap", text, mend)


def check_direction(mounting: Mounting, evidence: PWaves, selection: Selection) -> Iterator[Finding | Azimuth]:
    """For each period in which the sensor stood still: the azimuth measured, and what it calls for."""
    if not evidence:
        if not mounting.is_known:
            yield _unfixed(mounting.channel(1), "0 records")
        return
    periods = _periods(_votes(evidence)[1], 0, len(evidence))
    parts = [evidence] if len(periods) == 1 else [evidence.only(range(*period)) for period in periods]
    found = [polarisation(part) for part in parts]
    if len(parts) > 1 and not all(each.like_p for each in found):
        periods, parts, found = [(0, len(evidence))], [evidence], [polarisation(evidence)]
    for period, part, each in zip(periods, parts, found, strict=True):
        days = [spell_time(cut.ray.time_s)[:10] for cut in (part.cuts[0], part.cuts[-1])]
        name = mounting.channel(1) + f" from {days[0]} to {days[1]}" * (len(parts) > 1)
        stated_deg = mounting.azimuths_deg[0] if mounting.azimuths_deg else 0.0
        azimuth_deg = ((-stated_deg if each.mirrored else stated_deg) - each.angle_deg) % 360
        finding = _judge(mounting, name, part, each, azimuth_deg, selection)
        if len(mounting.letters) > 1:
            stated = stated_deg if mounting.is_known else None
            measured = round(azimuth_deg, 1) % 360, round(each.error_deg, 1)
            yield Azimuth(mounting.channel(1), stated, *measured, len(part), each.like_p, *days)
        if finding:
            yield finding._replace(touches=evidence.during(*period))
        if each.like_p and len(part) > _FEWEST_IN_A_PERIOD:
            yield from _lone_reversals(mounting, part, each)


def _judge(
    mounting: Mounting, name: str, evidence: PWaves, found: Polarisation, azimuth_deg: float, selection: Selection
) -> Finding | None:
    basis = f"the polarisation of P in {evidence.spelled}"
    gives = (
        f"{round(azimuth_deg) % 360} ± {found.error_deg:.0f}°" + " and the other horizontal reversed" * found.mirrored
    )
    if not mounting.is_known:
        if not (found.like_p and found.error_deg <= _SURE_WITHIN_DEG + 5):
            return _unfixed(name, evidence.spelled)
        text = f"{name} has no azimuth; {basis} gives {gives}, which was used."
        return Finding("azimuth", text, _turner(found.angle_deg, found.mirrored), instead=Cut.vertical_only)

    if mounting.is_rotated and not mounting.declared and (other := _holds_sv(name, evidence, found, selection)):
        return other
    is_off = found.mirrored or abs(found.angle_deg) > max(_CONTRADICTION_DEG, 3 * found.error_deg)
    is_weak = mounting.is_rotated and found.size < _SMALL_P
    if not (is_off and found.like_p) or is_weak or _only_p_is_turned(evidence, found):
        return _missing_p(mounting, name, evidence, found)
    if len(evidence) < _FEWEST_TO_OVERRULE:
        return Finding(None, f"{name} may be turned: {basis} gives {gives}, but so few do not overrule the metadata.")

    # Wiring errs by right angles exactly, so those are not blurred by the measurement's error.
    stated_deg = mounting.azimuths_deg[0] if mounting.azimuths_deg else 0.0
    off_deg = (azimuth_deg - stated_deg) % 360
    quarters = round(off_deg / 90)
    is_square = abs(off_deg - 90 * quarters) <= min(_CONTRADICTION_DEG, 2.5 * found.error_deg + 5)
    exact = _turner(found.angle_deg + off_deg - 90 * quarters, found.mirrored)
    kind: CorrectionKind = "azimuth"
    if mounting.is_rotated and is_square and not found.mirrored:
        if quarters == 2:
            return Finding("polarity", f"{name} points to the source, by {basis}, and was reversed.", exact)
        text = f"{name} and {mounting.letters[1]} are exchanged, by {basis}: P moves T and not R. They were put back."
        return Finding("swap", text, _exchange if quarters == 3 else exact)
    if mounting.is_rotated:
        text = f"{name} should point away from the source, but {basis} puts it at {gives} from there, which was used."
        return Finding(kind, text, _turner(found.angle_deg, found.mirrored))
    text = f"{name} should point to {stated_deg:.0f}°, but {basis} gives {gives}"
    if is_square and found.mirrored and quarters % 2:
        return Finding("swap", f"{text}: the horizontals are exchanged, and were put back.", exact)
    if is_square and found.mirrored:
        return Finding("polarity", f"{text}: {mounting.channel(1 if quarters == 2 else 2)} was reversed.", exact)
    if is_square and quarters == 2:
        text += ", so both horizontals were reversed. A reversed vertical would look the same, and needs the same cure."
        return Finding("polarity", text, exact)
    return Finding(kind, f"{text}, which was used.", _turner(found.angle_deg, found.mirrored))


def _only_p_is_turned(evidence: PWaves, found: Polarisation) -> bool:
    """A dipping floor deflects P but not all that follows it, as a turned sensor does."""
    if found.mirrored or abs(found.angle_deg) > 60:
        return False
    stack = evidence.weights @ evidence.pulses[:, lags(-0.3, found.lag_s + 2.5)]
    return bool(np.sum((stack * np.exp(-1j * math.radians(found.angle_deg))).imag ** 2) > 0.4 * np.sum(stack.imag**2))


def _holds_sv(name: str, evidence: PWaves, found: Polarisation, selection: Selection) -> Finding | None:
    """P is negative on SV too, if that was turned too far. But a reversal turns the conversions over as well."""
    stack = evidence.weights @ evidence.pulses
    direct = stack[ZERO]
    is_negative = -direct.real > max(0.03, 3 * stack[BEFORE].real.std(), abs(direct.imag))
    # Through a narrow band, the pulse that sediment delays has a negative lobe at zero lag.
    if not is_negative or stack[lags(0.3, 2.5)].real.max() > max(_SMALL_P, -1.5 * direct.real):
        return None
    area, error = evidence.conversions(evidence.pulses.real)
    if area < -2 * error or max(abs(area), error) < 0.02 or (area < 2 * error and not found.like_p):
        return None
    if area < 2 * error:
        text = (
            f"{name} is reversed or holds SV: P on it is negative, and the conversions in {evidence.spelled} don't "
            f"tell which, so Z is used alone. {_DECLARE}"
        )
        return Finding("polarity", text, Cut.vertical_only)
    slowness_s_km = float(evidence.weights @ [cut.ray.slowness_s_km for cut in evidence.cuts])
    share = -direct.real + math.tan(2 * math.asin(min(slowness_s_km * selection.frame_speeds_km_s[0], 0.5)))
    text = (
        f"{name} holds SV and not R: in {evidence.spelled} P on it is negative while the conversions are positive. "
        f"It keeps its sign, and {share:.2f} of Z was added to give P the size that it has on rock. {_DECLARE}"
    )
    matrix = np.array([[1, 0, 0], [share, 1, 0], [0, 0, 1]])
    return Finding(
        "swap", text, lambda cut: replace(cut, motion=matrix[: len(cut.motion), : len(cut.motion)] @ cut.motion)
    )


def _missing_p(mounting: Mounting, name: str, evidence: PWaves, found: Polarisation) -> Finding | None:
    """A warning where the horizontals are left as they are, although P on them is not what it should be."""
    if len(evidence) < _FEWEST_IN_A_PERIOD:
        return None
    stack = evidence.weights @ evidence.pulses.real
    if mounting.is_rotated and not mounting.declared and np.abs(stack[lags(-0.3, 2.5)]).max() < 0.12:
        return Finding(None, f"P hardly moves {name}, which may hold Q, SV or T instead of R. {_DECLARE}")
    if found.like_p and not 0.06 < found.size < 1.5:
        text = f"P on the horizontals of {mounting.sensor} is {found.size:.2g} times that on Z. Check the gains."
        return Finding(None, text)
    votes = _votes(evidence)[1]
    is_large = evidence.weights @ np.abs(evidence.pulses[:, ZERO]) > 0.2
    if is_large and np.abs(votes[0]).sum() > 3.5 and _best_fit(votes)[0].agreement < 0.7:
        text = (
            f"P on {name} does not follow the direction of the source in {evidence.spelled}. "
            "Check the station's position, and whether the horizontals were rotated before."
        )
        return Finding(None, text)
    return None


def _lone_reversals(mounting: Mounting, evidence: PWaves, found: Polarisation) -> Iterator[Finding]:
    sizes = found.radials[:, ZERO + round(10 * found.lag_s)]
    against = (sizes < -0.5 * found.size) & (sizes < -1.5 * _LEAST_CONTRAST * evidence.noise)
    if times_s := {evidence.cuts[n].ray.time_s for n in np.flatnonzero(against).tolist()}:
        text = f"Some records of {mounting.sensor} have a polarity opposite to the others', and keep only Z."
        yield Finding("polarity", text, Cut.vertical_only, lambda cut: cut.ray.time_s in times_s)


def _unfixed(name: str, records: str) -> Finding:
    text = (
        f"{name} has no azimuth, and the polarisation of P in {records} doesn't fix it, so Z is used alone. "
        "Add it to the metadata."
    )
    return Finding("azimuth", text, Cut.vertical_only, inferred=False)


def _turner(angle_deg: float, mirrored: bool) -> Mend:
    def turn(cut: Cut) -> Cut:
        level = cut.motion[1] + 1j * (cut.motion[2] if len(cut.motion) > 2 else 0)
        if mirrored:
            level = _mirror(level, np.exp(1j * math.radians(cut.ray.back_azimuth_deg)))
        level = level * np.exp(-1j * math.radians(angle_deg))
        return replace(cut, motion=np.array([cut.motion[0], level.real, level.imag])[: len(cut.motion)])

    return turn


def _exchange(cut: Cut) -> Cut:
    return replace(cut, motion=cut.motion[[0, 2, 1]])


def _from_north_and_east(cut: Cut) -> Cut:
    return _turner(cut.ray.back_azimuth_deg + 180, False)(cut)


def _as_rotated(cut: Cut, motion: Floats) -> Cut:
    mounting = cut.mounting._replace(letters="RT", azimuths_deg=None)
    return replace(cut, motion=motion, axes=np.eye(3), mounting=mounting)


def _mirror(level: Complexes, back_azimuths: Complexes | complex) -> Complexes:
    """R + iT as it would be if east were reversed."""
    return np.conj(level * back_azimuths**2)


def _first_pulse(peak: int) -> slice:
    return lags(-0.2, LAG_S[peak] + 0.2)


def _votes(evidence: PWaves) -> tuple[int, Complexes]:
    """The first pulse's peak, and each record's direction in it, as is and mirrored. A good one's vote has length 1."""
    peak = evidence.first_peak
    first = evidence.pulses[:, _first_pulse(peak)].mean(axis=1)
    weights = 1 / (1 + (evidence.noise / (np.abs(first) + 1e-12) / math.radians(_SCATTER_DEG)) ** 2)
    weights *= np.minimum(
        np.abs(first) / (0.5 * (evidence.weights @ np.abs(first)) + 1e-12), 1
    )  # a still one has no say
    votes = weights * np.exp(1j * np.angle(first))
    has_both = len(evidence.cuts[0].motion) > 2
    return peak, np.array([votes, _mirror(votes, evidence.back_azimuths) if has_both else votes])


def _fit(votes: Complexes) -> Fit:
    total, weight = votes.sum(), np.abs(votes).sum()
    if not abs(total):
        return Fit(0.0, 180.0, 0.0, 0.0)
    # The scatter of a few records says little, so it counts as no less than their weights promise.
    scatter = np.sum((votes / total * abs(total)).imag ** 2)
    error = math.sqrt(max(scatter, weight * math.radians(_SCATTER_DEG) ** 2)) / abs(total)
    opposite = np.abs(votes)[np.abs(np.angle(votes / total)) > 2.6].sum()
    lone = opposite if opposite < 0.2 * weight else 0.0
    return Fit(math.degrees(np.angle(total)), math.degrees(error), abs(total), (abs(total) + lone) / (weight - lone))


def _best_fit(both: Complexes) -> tuple[Fit, bool]:
    plain, mirrored = _fit(both[0]), _fit(both[1])
    margin = 1.0 if mirrored.agreement > 0.95 else 0.25 * plain.strength + 0.6
    is_mirrored = both.shape[1] >= _FEWEST_IN_A_PERIOD and mirrored.strength > plain.strength + margin
    return (mirrored, True) if is_mirrored else (plain, False)


def _periods(both: Complexes, first: int, stop: int) -> list[tuple[int, int]]:
    """Split where the direction changes for good, as it does when a sensor is replaced."""
    least = _FEWEST_IN_A_PERIOD
    if stop - first >= 2 * least:
        sums = np.cumsum(both[:, first:stop], axis=1)
        strengths = np.abs(sums).max(axis=0) + np.abs(sums[:, -1:] - sums).max(axis=0)
        split = first + least + int(strengths[least - 1 : -least].argmax())
        (early, early_mirrored), (late, late_mirrored) = _best_fit(both[:, first:split]), _best_fit(both[:, split:stop])
        least_deg = max(1.5 * _CONTRADICTION_DEG, 4 * math.hypot(early.error_deg, late.error_deg))
        differs = abs((early.angle_deg - late.angle_deg + 180) % 360 - 180) > least_deg
        gain = early.strength + late.strength - np.abs(sums[:, -1]).max()
        if (differs and gain > 0.15) or (early_mirrored != late_mirrored and gain > 1):
            return _periods(both, first, split) + _periods(both, split, stop)
    return [(first, stop)]
