"""Stacks along one latitude or longitude, as the picking page shows them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from django.http import Http404

from portal.ingest.digest import plain
from portal.models import Atlas, Pick
from portal.pages.templatetags.crust import latitude_text, longitude_text
from portal.picks.forms import node_key, suggested_km
from portal.picks.points import RECIPE, standing
from portal.picks.spatial_stacks import PriorMap
from processing.methods.noise.spatial import SpatialStack, stack_lags

_WRITTEN = {"latitude": latitude_text, "longitude": longitude_text}


@dataclass(frozen=True)
class Strip:
    """`kind` is the coordinate that stays at `degrees`. The stacks run from west to east, or from north to south."""

    kind: str
    degrees: float
    stacks: tuple[SpatialStack, ...]

    def __str__(self) -> str:
        return _WRITTEN[self.kind](self.degrees, "g")

    @property
    def query(self) -> str:
        return f"?{self.kind}={self.degrees:g}"

    @property
    def labels(self) -> list[str]:
        along = "longitude" if self.kind == "latitude" else "latitude"
        return [_WRITTEN[along](getattr(stack, f"{along}_deg"), "g") for stack in self.stacks]


def strips_of(atlas: Atlas, stacks: Sequence[SpatialStack]) -> list[Strip]:
    def east(stack: SpatialStack) -> float:
        return float(atlas.region.unwrap(stack.longitude_deg))

    strips: dict[tuple[str, float], list[SpatialStack]] = {}
    for stack in sorted(stacks, key=lambda stack: (-stack.latitude_deg, east(stack))):
        strips.setdefault(("latitude", stack.latitude_deg), []).append(stack)
    for stack in sorted(stacks, key=lambda stack: (east(stack), -stack.latitude_deg)):
        strips.setdefault(("longitude", stack.longitude_deg), []).append(stack)
    return [Strip(*key, tuple(members)) for key, members in strips.items()]


def chosen_strip(strips: Sequence[Strip], query: Any) -> Strip:
    """The one that the query names, or else the first of the longest."""
    named = [(kind, query[kind]) for kind in _WRITTEN if kind in query]
    if not named:
        return max(strips, key=lambda strip: len(strip.stacks))
    for strip in strips:
        if (strip.kind, f"{strip.degrees:g}") == named[0]:
            return strip
    raise Http404


def strip_plot(strip: Strip, prior: PriorMap | None, picks: Sequence[Pick]) -> dict[str, Any]:
    """`picks` come newest first. Those drawn are the accepted ones that count, and the newest that await review."""
    drawn = [pick for review in ("accepted", "pending") for pick in standing(p for p in picks if p.review == review)]
    nodes = [
        {
            "key": node_key(stack),
            "label": label,
            "weight": round(stack.weight, 1),
            "envelope": (stack.envelope / stack.envelope.max()).round(2),
            "prior_km": prior and float(prior.grid.sample("moho", stack.longitude_deg, stack.latitude_deg)),
            "suggested_km": suggested_km(stack),
            "picks": [
                {"moho_km": pick.moho_km, "review": pick.review, "quality": pick.quality}
                for pick in drawn
                if node_key(pick) == node_key(stack) and pick.moho_km
            ],
        }
        for stack, label in zip(strip.stacks, strip.labels, strict=True)
    ]
    return plain({"depth_km": RECIPE.depth.km(stack_lags(RECIPE)).round(2), "vp": RECIPE.depth.vp_km_s, "nodes": nodes})
