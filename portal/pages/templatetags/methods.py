"""The parts of a station's page that show the other methods, and all methods together."""

import logging
from typing import Any

import numpy as np
from django import template

from portal.atlases.methods import compare_methods
from portal.models import Image, Result
from processing.correlation.harmonics import Sectors, departures
from processing.figures.gathers import gather_panels
from processing.figures.panels import Drawable
from processing.methods.description import Placed
from processing.methods.registry import method_named
from processing.records import Azimuth

register = template.Library()

_log = logging.getLogger(__name__)


@register.filter
def method_name(method: str) -> str:
    return method_named(method).title


@register.inclusion_tag("pages/station/imaging.html")
def imaging_panels(result: Result) -> dict[str, Any]:
    method, station = method_named(result.method), result.station
    if not method.panels or not (image := Image.objects.filter(result=result).first()):
        return {}
    report = result.detail.report
    found = Drawable(station.longitude_deg, station.latitude_deg, result.moho, image.arrays, report["facts"])
    try:
        panels = [panel.spec() for panel in method.panels(found)]
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        # Anybody may have written the file, and the rest of its page is still of use.
        _log.warning("Result %s can't be drawn: %r", result.pk, error)
        panels = []
    depths = report["estimates"]
    estimates = [(label, depths[name]) for name, label in method.estimators.items() if name in depths]
    picked = method.placed is Placed.BY_PICKS_ALONE
    return {"result": result, "method": method, "picked": picked, "panels": panels, "estimates": estimates}


@register.inclusion_tag("pages/station/gathers.html")
def back_azimuth_panels(result: Result) -> dict[str, Any]:
    report = result.detail.report
    if "sectors" not in report:
        return {}
    sectors = Sectors(**{name: np.array(values, float) for name, values in report["sectors"].items()})
    return {
        "panels": [panel.spec() for panel in gather_panels(sectors)],
        "departures": list(departures(sectors)),
        "azimuths": [Azimuth(**each) for each in report["azimuths"]],
    }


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
