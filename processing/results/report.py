"""A station result as the JSON object that `--json` prints."""

from dataclasses import asdict
from typing import Any

from numpy.typing import ArrayLike

from processing.records import Checks
from processing.results.learning import learned
from processing.results.result import Imaging, Inversion, StationResult
from processing.summary import Summary

_CRUST_QUANTITIES = ("crust_vp_km_s", "crust_vs_km_s", "crust_vp_vs", "transition_km")
_LAYER_QUANTITIES = ("thickness_km", "vp_km_s", "vs_km_s", "p_twoway_s")


def result_json(result: StationResult) -> dict[str, Any]:
    """Summarise a result as `--json` does.

    Parameters
    ----------
    result
        Of any method.

    Returns
    -------
    dict
        Plain values. Each quantity has `median`, `mean`, `sd`, `p05` and `p95`.
    """
    common: dict[str, Any] = {
        "station": result.station.id,
        "synthetic": result.station.synthetic,
        "method": result.method,
        "recipe": result.recipe_name,
        "seed": result.seed,
        "events_used": result.events_used,
        "events_rejected": result.events_rejected,
        "moho_km": quantity_json(result.moho_km),
        "grade": result.grade.letter,
        "grade_reasons": list(result.grade.reasons),
        "warnings": list(result.grade.warnings),
        "notes": list(result.notes),
        **checks_json(result.checks),
    }
    if result.inversion:
        common["shared_sources"] = result.shared_sources and asdict(result.shared_sources)
    inversion = _inversion_json(result.inversion) if result.inversion else {}
    imaging = _imaging_json(result.imaging) if result.imaging else {}
    return common | {key: value for key, value in (imaging | inversion).items() if key not in common}


def checks_json(checks: Checks) -> dict[str, Any]:
    """`input_warnings` are those of the `warnings` that are about the recordings themselves."""
    listed = {name: [asdict(each) for each in getattr(checks, name)] for name in ("corrections", "azimuths")}
    return listed | {"input_warnings": list(checks.warnings)}


def quantity_json(summary: Summary) -> dict[str, float]:
    return {name: round(value, 4) for name, value in asdict(summary).items()}


def _sampled(samples: ArrayLike) -> dict[str, float]:
    return quantity_json(Summary.of(samples))


def _imaging_json(imaging: Imaging) -> dict[str, Any]:
    return {**imaging.facts, "estimates": {name: quantity_json(each) for name, each in imaging.estimates.items()}}


def _inversion_json(inversion: Inversion) -> dict[str, Any]:
    posterior, diagnostics, taught = inversion.posterior, inversion.diagnostics, learned(inversion)
    columns = {name: getattr(posterior, name) for name in _LAYER_QUANTITIES}
    report = {
        "components": [each.name for each in inversion.correlograms],
        "converged": diagnostics.converged,
        "evaluations": diagnostics.evaluations,
        "sampling_seconds": round(diagnostics.sampling_seconds, 4),
        "r_hat": {name: round(value, 4) for name, value in diagnostics.r_hat.items()},
        "effective_samples": {name: round(value, 1) for name, value in diagnostics.effective_samples.items()},
        "misfit": round(diagnostics.misfit, 4),
        "modes": [
            {"moho_km": quantity_json(mode.moho_km), "weight": round(mode.weight, 4)} for mode in inversion.modes
        ],
        **{name: _sampled(getattr(posterior, name)) for name in _CRUST_QUANTITIES},
        "narrowing": {name: round(share, 3) for name, share in taught.narrowing.items()},
        "vp_measured": taught.vp_measured,
        "vp_statement": taught.sentence,
        "layers": [
            {name: _sampled(values[..., n]) for name, values in columns.items()}
            for n in range(posterior.vp_km_s.shape[-1] - 1)
        ],
    }
    if inversion.best is not None:
        report["best_models_moho_km"] = _sampled(inversion.best.moho_km)
    return report
