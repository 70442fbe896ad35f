"""Places, distances, releases and grades as the pages write them."""

from typing import Any

from django import template
from django.utils.html import format_html

from portal.models import Release
from processing.mapping.layers import BAND_90
from processing.results.result import GRADE_MEANINGS, Letter
from processing.sphere import KM_PER_DEGREE, Region

register = template.Library()

_LONG_TAIL_RATIO = 1.3
_QUANTITIES = {"moho_km": "Moho depth", "crust_vp_km_s": "Crust's mean Vp", "crust_vp_vs": "Crust's Vp/Vs"}


def latitude_text(degrees: float, style: str) -> str:
    return f"{abs(degrees):{style}}°{'S' if degrees < 0 else 'N'}"


def longitude_text(degrees: float, style: str) -> str:
    degrees -= 360 * (degrees > 180)
    return f"{abs(degrees):{style}}°{'W' if degrees < 0 else 'E'}"


@register.filter
def place(where: Any) -> str:
    return f"{latitude_text(where.latitude_deg, '.3f')}, {longitude_text(where.longitude_deg, '.3f')}"


@register.filter
def node(where: Any) -> str:
    return f"{latitude_text(where.latitude_deg, 'g')}, {longitude_text(where.longitude_deg, 'g')}"


@register.filter
def box(region: Region) -> str:
    across = f"{longitude_text(region.west, 'g')} to {longitude_text(region.east, 'g')}"
    return f"{across}, {latitude_text(region.south, 'g')} to {latitude_text(region.north, 'g')}"


@register.filter
def km(arc_deg: float) -> str:
    return f"{arc_deg * KM_PER_DEGREE:.0f}"


@register.filter
def plus_minus(summary: Any, digits: int = 1) -> str:
    """Of a Summary, or of its fields as a stored report has them."""
    fields = summary if isinstance(summary, dict) else vars(summary)
    median, sd = fields["median"], fields["sd"]
    return "–" if median is None or sd is None else f"{median:.{digits}f} ± {sd:.{digits}f}"


@register.filter
def long_tailed(summary: Any) -> bool:
    """Whether the ± promises a much wider 90 % interval than the one quoted beside it."""
    return 2 * BAND_90 * summary.sd > _LONG_TAIL_RATIO * (summary.p95 - summary.p05)


@register.filter
def edition(release: Release) -> str:
    return "Draft" if release.draft else f"Release {release.number}"


@register.filter
def trusted(letter: Letter) -> bool:
    return letter in ("A", "B")


@register.filter
def split_reasons(grade: dict[str, Any]) -> tuple[list[str], list[str]]:
    """Those that set the letter, and the rest. An older report tells only that the first did."""
    deciding = grade.get("deciding", 1)
    return grade["reasons"][:deciding], grade["reasons"][deciding:]


@register.simple_tag
def grade_badge(letter: Letter) -> str:
    return format_html('<span class="badge grade-{0}">Grade {0}: {1}</span>', letter, GRADE_MEANINGS[letter])


@register.filter
def convergence(diagnostics: dict[str, Any]) -> list[tuple[str, float | None, float | None]]:
    """Each quantity's name, R-hat and effective number of samples."""
    counts = diagnostics["effective_samples"]
    return [(_QUANTITIES.get(name, name), r_hat, counts.get(name)) for name, r_hat in diagnostics["r_hat"].items()]
