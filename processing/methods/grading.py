"""Grades from measured things. Each check caps the grade and says why, and the lowest cap stands."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from processing.correlation.bootstrap import halves_correlation
from processing.results.result import Correlogram, Grade, Inversion, Letter
from processing.summary import Summary

Cap = tuple[Letter, str]

_EVENTS_FOR_A, _EVENTS_FOR_B = 20, 5
SD_FOR_A_KM, SD_FOR_B_KM = 2.0, 3.5
_WIDTH_FOR_B, _WIDTH_FOR_C = 0.5, 0.7  # the 90 % interval, as a share of the prior's
_RIVAL_FOR_A, _RIVAL_FOR_B = 0.1, 0.25
_HALVES_FOR_A, _HALVES_FOR_B = 0.4, 0.15
_EVIDENCE_FOR_A, _EVIDENCE_FOR_B, _EVIDENCE_FOR_C = 8.0, 3.0, 0.0
_PLAUSIBLY_THIN = 0.7  # an expected Moho below this share of the prior's middle makes its lower bound credible
_EDGE, _PRESSING = 0.05, 0.15  # this share of the posterior, in this outer share of a range, presses on the bound


class End(IntEnum):
    """Of a range."""

    LOWER = 0
    UPPER = 1


@dataclass(frozen=True)
class Findings:
    """What a method measured besides its `Inversion`. `log_bayes_factor` compares a crust with no echoes at all."""

    events: int | None  # None if some data are stacks of an unknown number
    moho_bounds_km: tuple[float, float]
    log_bayes_factor: float | None = None
    caps: Sequence[Cap] = ()
    warnings: Sequence[str] = ()
    expected_moho_km: float | None = None  # by the station's elevation or a reference


def grade_inversion(inversion: Inversion, findings: Findings) -> Grade:
    pressing = _moho_bound_warnings(inversion.posterior.moho_km, findings)
    gathered = max((len(each.gather) for each in inversion.correlograms), default=0)
    caps = [
        *(() if findings.events is None else check_events(findings.events)),
        *_check_width(inversion),
        *_check_rivals(inversion),
        *check_halves(halves_agreement(inversion.correlograms), gathered, _HALVES_FOR_A, _HALVES_FOR_B),
        *_check_evidence(findings.log_bayes_factor),
        *findings.caps,
    ]
    if pressing:
        caps.append(("C", "The Moho may lie outside the range that the prior allows."))
    if not inversion.diagnostics.converged:
        agreed = max(inversion.diagnostics.r_hat.values()) <= 1.1
        cause = "Sampling ended with too few independent samples" if agreed else "Independent runs disagree"
        caps.append(("B" if agreed else "C", f"{cause}; a longer run may settle it."))
    return grade_from(caps, [*pressing, *findings.warnings])


def grade_from(caps: Iterable[Cap], warnings: Iterable[str] = ()) -> Grade:
    """The reasons come worst first. A poor grade leaves out the checks that passed, which would only distract."""
    ranked = sorted(caps, key=lambda cap: cap[0], reverse=True)
    letter = ranked[0][0]
    reasons = tuple(text for cap, text in ranked if cap != "A" or letter in "AB")
    return Grade(letter, reasons, tuple(warnings), deciding=sum(cap == letter for cap, _ in ranked))


def pressed_ends(samples: np.ndarray, bounds: tuple[float, float], edge: float = _EDGE) -> tuple[bool, bool]:
    """Whether the samples press on the lower bound, and on the upper."""
    position = (samples - bounds[0]) / (bounds[1] - bounds[0])
    return bool(np.mean(position < edge) > _PRESSING), bool(np.mean(position > 1 - edge) > _PRESSING)


def bound_warning(
    name: str, samples: np.ndarray, bounds: tuple[float, float], unit: str, key: str, ends: Iterable[End] = End
) -> list[str]:
    pressed, words = pressed_ends(samples, bounds), (("lower", "smaller"), ("upper", "larger"))
    return [
        f"The {name} presses on the prior's {words[end][0]} bound of {bounds[end]:.3g} {unit}. "
        f"Try a {words[end][1]} {key}."
        for end in ends
        if pressed[end]
    ]


def _moho_bound_warnings(moho_km: np.ndarray, findings: Findings) -> list[str]:
    """Nobody is sent to look for a thin crust under a mountain."""
    bounds, expected_km = findings.moho_bounds_km, findings.expected_moho_km
    if expected_km and expected_km > np.mean(bounds) * _PLAUSIBLY_THIN and pressed_ends(moho_km, bounds)[End.LOWER]:
        warning = (
            f"The Moho presses on the prior's lower bound of {bounds[0]:.3g} km, though the place suggests about "
            f"{expected_km:.0f} km. The echo is more likely that of sediment, or of a boundary within the crust."
        )
        return [warning, *bound_warning("Moho", moho_km, bounds, "km", "prior.moho_km", [End.UPPER])]
    return bound_warning("Moho", moho_km, bounds, "km", "prior.moho_km")


def check_events(count: int) -> Iterator[Cap]:
    if count == 1:
        yield "D", "One earthquake cannot tell echoes of the crust from echoes near its own source."
    elif count < _EVENTS_FOR_B:
        yield "C", f"{count} earthquakes are too few to average out their sources."
    elif count < _EVENTS_FOR_A:
        yield "B", f"Only {count} earthquakes were usable, and grade A takes {_EVENTS_FOR_A}."
    else:
        yield "A", f"{count} earthquakes were stacked."


def _check_width(inversion: Inversion) -> Iterator[Cap]:
    posterior, prior = Summary.of(inversion.posterior.moho_km), Summary.of(inversion.prior.moho_km)
    share = (posterior.p95 - posterior.p05) / (prior.p95 - prior.p05)
    if share > _WIDTH_FOR_C:
        width = f"{100 * share:.0f} % as wide as" if share < 0.995 else "no narrower than"
        yield "D", f"The data hardly narrow the Moho: its range is {width} it was without them."
    elif share > _WIDTH_FOR_B or posterior.sd > SD_FOR_B_KM:
        yield "C", f"The Moho is known only to ± {posterior.sd:.1f} km."
    else:
        letter: Letter = "A" if posterior.sd <= SD_FOR_A_KM else "B"
        short = f", and grade A takes ± {SD_FOR_A_KM:g} km" * (letter == "B")
        yield letter, f"The data narrow the Moho from ± {prior.sd:.1f} km to ± {posterior.sd:.1f} km{short}."


def _check_rivals(inversion: Inversion) -> Iterator[Cap]:
    rivals = inversion.modes[1:]
    weight = sum(mode.weight for mode in rivals)
    if weight > _RIVAL_FOR_A:
        named = " or ".join(f"{mode.moho_km.median:.0f} km ({mode.weight:.0%})" for mode in inversion.modes)
        yield "B" if weight <= _RIVAL_FOR_B else "C", f"The data allow more than one Moho: {named}."


def check_halves(correlation: float, events: int, for_a: float, for_b: float) -> Iterator[Cap]:
    if events >= 4:
        letter: Letter = "A" if correlation >= for_a else "B" if correlation >= for_b else "C"
        share = {"A": "the same echoes as", "B": "only some of the echoes of", "C": "few of the echoes of"}[letter]
        yield letter, f"One half of the records shows {share} the other half (correlation {max(correlation, 0):.2f})."


def halves_agreement(correlograms: Sequence[Correlogram]) -> float:
    """The best correlogram's correlation between the stacks of two halves, averaged over all ways to halve them."""
    gathers = [each.gather for each in correlograms if len(each.gather)]
    return max([0.0, *(halves_correlation(gather, np.ones(len(gather))) for gather in gathers)])


def _check_evidence(log_bayes_factor: float | None) -> Iterator[Cap]:
    if log_bayes_factor is None:
        return
    if log_bayes_factor < _EVIDENCE_FOR_C:
        yield "D", "No echo stands out from the noise."
    elif log_bayes_factor < _EVIDENCE_FOR_B:
        yield "C", "The echoes barely stand out from the noise."
    elif log_bayes_factor < _EVIDENCE_FOR_A:
        yield "B", "The echoes stand only moderately above the noise."
    else:
        yield "A", "The echoes stand well above the noise."
