"""Sizes, states and intervals as the contributors' pages show them."""

import math
from typing import Any

from django import template
from django.utils.html import format_html

from portal.models import Upload
from portal.uploads.limits import size_text
from portal.uploads.neighbours import Comparison

register = template.Library()
register.filter("size", size_text)

_TONES = {
    **dict.fromkeys(("accepted", "done", "reviewed"), "success"),
    **dict.fromkeys(("rejected", "failed", "refused"), "error"),
    **dict.fromkeys(("pending", "cancelled"), "warning"),
}


@register.simple_tag
def state_badge(state: str) -> str:
    label = dict(Upload.State.choices).get(state, state.capitalize())
    return format_html('<span class="badge nowrap {}">{}</span>', _TONES.get(state, ""), label)


@register.filter
def signed_km(km: float) -> str:
    return f"{km:+.1f} km".replace("-", "−")


@register.inclusion_tag("uploads/intervals.html")
def intervals(comparison: Comparison) -> dict[str, Any]:
    """Each depth as a bar, placed in per cent along one scale."""
    depths = [comparison.own, *comparison.maps, *comparison.neighbours]
    low_km = 5 * math.floor(min(each.low_km for each in depths) / 5 - 0.1)
    high_km = 5 * math.ceil(max(each.high_km for each in depths) / 5 + 0.1)

    def along(km: float) -> float:
        return round(100 * (km - low_km) / (high_km - low_km), 1)

    rows = [(each, along(each.low_km), along(each.moho_km), along(each.high_km)) for each in depths]
    return {"rows": rows, "low_km": low_km, "high_km": high_km, "maps": comparison.maps}
