"""The parts of a station's page that show the other methods, and all methods together."""

import logging
from typing import Any

from django import template

from portal.atlases.methods import METHOD_NAMES, compare_methods
from portal.models import Image, Result
from portal.pages.panels import daylight, noise, vdss

register = template.Library()

_PANELS: dict[str, Any] = {"daylight": daylight, "vdss": vdss, "noise": noise}
_ESTIMATORS = {
    "h_kappa": "H-κ stack",
    "pp_reflection": "PP reflection",
    "combined": "Combined",
    "zero_crossing": "Migration, zero crossing",
    "envelope": "Migration, envelope",
    "waveform_h": "Waveform search for H",
    "waveform_h_vp": "Waveform search for H and Vp",
    "waveform_h_vp_l1": "The same, by the L1 norm",
    "waveform_four_parameter": "Four-parameter search",
    "regression": "Regression (unstable)",
    "weighted_search": "Weighted search",
}
_log = logging.getLogger(__name__)


@register.filter
def method_name(method: str) -> str:
    return METHOD_NAMES.get(method, method)


@register.inclusion_tag("pages/station/imaging.html")
def imaging_panels(result: Result) -> dict[str, Any]:
    if not (method := _PANELS.get(result.method)) or not (image := Image.objects.filter(result=result).first()):
        return {}
    report = result.detail.report
    try:
        panels = [panel.spec() for panel in method.panels(result, image.arrays, report["facts"])]
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        # Anybody may have written the file, and the rest of its page is still of use.
        _log.warning("Result %s can't be drawn: %r", result.pk, error)
        panels = []
    estimates = [
        (label, report["estimates"][name]) for name, label in _ESTIMATORS.items() if name in report["estimates"]
    ]
    return {"result": result, "introduction": method.INTRODUCTION, "panels": panels, "estimates": estimates}


@register.inclusion_tag("pages/station/methods.html")
def methods_side_by_side(result: Result, user: Any) -> dict[str, Any]:
    comparison = compare_methods(result.station, user)
    if len(results := comparison.results) < 2:
        return {}
    low_km = 5 * (min(each.moho_p05_km for each in results) // 5)
    span_km = 5 * (max(each.moho_p95_km for each in results) // 5 + 1) - low_km
    at_odds = {method for pair in comparison.disagreements for method in pair}

    def percent(depth_km: float) -> float:
        return round(100 * (depth_km - low_km) / span_km, 1)

    rows = [
        {"result": each, "at_odds": each.method in at_odds, "median": percent(each.moho_km)}
        | {"left": percent(each.moho_p05_km), "right": round(100 - percent(each.moho_p95_km), 1)}
        for each in results
    ]
    return {"comparison": comparison, "rows": rows, "shown": result, "ends_km": (low_km, low_km + span_km)}
