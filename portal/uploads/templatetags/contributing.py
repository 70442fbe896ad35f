"""Sizes, states and intervals as the contributors' pages show them."""

import math
from typing import Any

from django import template
from django.utils.html import format_html

from portal.models import Correction, Entry, Upload
from portal.uploads.limits import size_text
from portal.uploads.neighbours import SecondOpinion

register = template.Library()
register.filter("size", size_text)

_TONES = {
    **dict.fromkeys(("accepted", "done", "made"), "success"),
    **dict.fromkeys(("rejected", "failed", "refused", "retracted", "declined"), "error"),
    **dict.fromkeys(("pending", "cancelled", "asked"), "warning"),
}
_LABELS = {**dict(Upload.State.choices), **dict(Correction.State.choices), "mixed": "Partly accepted"}


@register.simple_tag
def state_badge(state: str) -> str:
    label = _LABELS.get(state, state.capitalize())
    return format_html('<span class="badge nowrap {}">{}</span>', _TONES.get(state, ""), label)


@register.simple_tag
def upload_badge(upload: Upload) -> str:
    """A reviewed upload shows what came of the review."""
    if upload.verdict == "mixed" and not upload.accepted:
        return state_badge("none in force")
    return state_badge(upload.verdict or upload.state)


@register.filter
def other_notes(entry: Entry) -> list[str]:
    """Skipped rows are shown openly, and so not again among these."""
    skipped = set(entry.skipped)
    return [note for note in entry.notes if note not in skipped]


@register.filter
def signed_km(km: float) -> str:
    return f"{km:+.1f} km".replace("-", "−")


@register.inclusion_tag("uploads/intervals.html")
def intervals(comparison: SecondOpinion) -> dict[str, Any]:
    """Each depth as a bar, placed in per cent along one scale."""
    depths = [comparison.own, *comparison.maps, *comparison.neighbours]
    low_km = 5 * math.floor(min(each.low_km for each in depths) / 5 - 0.1)
    high_km = 5 * math.ceil(max(each.high_km for each in depths) / 5 + 0.1)

    def along(km: float) -> float:
        return round(100 * (km - low_km) / (high_km - low_km), 1)

    rows = [(each, along(each.low_km), along(each.moho_km), along(each.high_km)) for each in depths]
    return {"rows": rows, "low_km": low_km, "high_km": high_km, "maps": comparison.maps}
