"""Grades from measured things. Each check caps the grade and says why, and the lowest cap stands."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from processing.inference.summary import Summary
from processing.methods.result import Correlogram, Grade, Inversion, Letter

Cap = tuple[Letter, str]

_EVENTS_FOR_A, _EVENTS_FOR_B = 20, 5
SD_FOR_A_KM, SD_FOR_B_KM = 2.0, 3.5
_WIDTH_FOR_B, _WIDTH_FOR_C = 0.5, 0.7  # the 90 % interval, as a share of the prior's
_RIVAL_FOR_A, _RIVAL_FOR_B = 0.1, 0.25
_HALVES_FOR_A, _HALVES_FOR_B = 0.4, 0.15
_EVIDENCE_FOR_A, _EVIDENCE_FOR_B, _EVIDENCE_FOR_C = 8.0, 3.0, 0.0
_EDGE, _PRESSING = 0.05, 0.15  # this share of the posterior, in this outer share of a range, presses on the bound


@dataclass(frozen=True)
class Findings:
    """What a method measured besides its `Inversion`. `log_bayes_factor` compares a crust with no echoes at all."""

    events: int
    moho_bounds_km: tuple[float, float]
    log_bayes_factor: float | None = None
    caps: Sequence[Cap] = ()
    warnings: Sequence[str] = ()


def grade_inversion(inversion: Inversion, findings: Findings) -> Grade:
    pressing = bound_warning("Moho", inversion.posterior.moho_km, findings.moho_bounds_km, "km", "prior.moho_km")
    caps = [
        *check_events(findings.events),
        *_check_width(inversion),
        *_check_rivals(inversion),
        *_check_halves(inversion.correlograms, findings.events),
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
    return Grade(letter, tuple(text for cap, text in ranked if cap != "A" or letter in "AB"), tuple(warnings))


def bound_warning(name: str, samples: np.ndarray, bounds: tuple[float, float], unit: str, key: str) -> list[str]:
    position = (samples - bounds[0]) / (bounds[1] - bounds[0])
    return [
        f"The {name} presses on the prior's {side} bound of {bound:.3g} {unit}. Try a {change} {key}."
        for side, change, bound, near in (
            ("lower", "smaller", bounds[0], position < _EDGE),
            ("upper", "larger", bounds[1], position > 1 - _EDGE),
        )
        if near.mean() > _PRESSING
    ]


def check_events(count: int) -> Iterator[Cap]:
    if count == 1:
        yield "D", "One earthquake cannot tell echoes of the crust from echoes near its own source."
    elif count < _EVENTS_FOR_B:
        yield "C", f"{count} earthquakes are too few to average out their sources."
    elif count < _EVENTS_FOR_A:
        yield "B", f"Only {count} earthquakes were usable."
    else:
        yield "A", f"{count} earthquakes were stacked."


def _check_width(inversion: Inversion) -> Iterator[Cap]:
    posterior, prior = Summary.of(inversion.posterior.moho_km), Summary.of(inversion.prior.moho_km)
    share = (posterior.p95 - posterior.p05) / (prior.p95 - prior.p05)
    if share > _WIDTH_FOR_C:
        width = f"still {share:.0%} as wide as" if share < 0.995 else "no narrower than"
        yield "D", f"The Moho's range is {width} before the data were used."
    elif share > _WIDTH_FOR_B or posterior.sd > SD_FOR_B_KM:
        yield "C", f"The Moho is known only to ± {posterior.sd:.1f} km."
    else:
        letter: Letter = "A" if posterior.sd <= SD_FOR_A_KM else "B"
        yield letter, f"The data narrow the Moho from ± {prior.sd:.1f} km to ± {posterior.sd:.1f} km."


def _check_rivals(inversion: Inversion) -> Iterator[Cap]:
    rivals = inversion.modes[1:]
    weight = sum(mode.weight for mode in rivals)
    if weight > _RIVAL_FOR_A:
        named = " or ".join(f"{mode.moho_km.median:.0f} km ({mode.weight:.0%})" for mode in inversion.modes)
        yield "B" if weight <= _RIVAL_FOR_B else "C", f"The data allow more than one Moho: {named}."


def _check_halves(correlograms: Sequence[Correlogram], events: int) -> Iterator[Cap]:
    if events < 4:
        return
    agreement = halves_agreement(correlograms)
    verdict: Cap = ("A", "agree") if agreement >= _HALVES_FOR_A else ("B", "agree only in part")
    letter, verb = verdict if agreement >= _HALVES_FOR_B else ("C", "have little in common")
    yield letter, f"Stacks of two halves of the earthquakes {verb} (correlation {agreement:.2f})."


def halves_agreement(correlograms: Sequence[Correlogram]) -> float:
    """The best correlogram's correlation between the stacks of two halves, averaged over all ways to halve them."""
    found = [0.0]
    for each in correlograms:
        if len(each.gather) > 1:
            noise, power = each.gather.var(axis=0, ddof=1).mean() / len(each.gather), np.mean(each.gather.mean(0) ** 2)
            found.append(float((power - noise) / (power + noise + 1e-30)))
    return max(found)


def _check_evidence(log_bayes_factor: float | None) -> Iterator[Cap]:
    if log_bayes_factor is None:
        return
    if log_bayes_factor < _EVIDENCE_FOR_C:
        yield "D", "Noise explains the stacks as well as any layered crust does."
    elif log_bayes_factor < _EVIDENCE_FOR_B:
        yield "C", "A layered crust explains the stacks hardly better than noise does."
    elif log_bayes_factor < _EVIDENCE_FOR_A:
        yield "B", "The echoes stand only moderately above the noise."
    else:
        yield "A", "The echoes stand well above the noise."
