"""A pick, and a decision on picks, as people send them."""

from collections.abc import Sequence
from typing import Any

from django import forms
from django.db import transaction

from portal.database.transactions import take_turn
from portal.models import Pick
from portal.models.visibility import Review
from portal.picks.points import RECIPE
from portal.web.forms import Ids
from processing.methods.noise.spatial import SpatialStack

SHALLOWEST_KM, DEEPEST_KM = (lag_s * RECIPE.depth.vp_km_s / 2 for lag_s in RECIPE.correlation.lag_s)


def node_key(place: Any) -> str:
    return f"{place.longitude_deg:g},{place.latitude_deg:g}"


def suggested_km(stack: SpatialStack) -> float | None:
    return round(stack.suggestion.twoway_s * RECIPE.depth.vp_km_s / 2, 1) if stack.suggestion.found else None


class PickForm(forms.Form):
    node = forms.ChoiceField(label="Stack", error_messages={"invalid_choice": "This strip has no such stack now."})
    moho_km = forms.FloatField(
        label=f"Depth at {RECIPE.depth.vp_km_s:g} km/s (km)",
        required=False,
        min_value=SHALLOWEST_KM,
        max_value=DEEPEST_KM,
    )
    quality = forms.ChoiceField(choices=Pick.Quality.choices)
    comment = forms.CharField(required=False, max_length=300)
    automatic = forms.BooleanField(label="A program or a model chose this depth, not a person", required=False)

    def __init__(self, stacks: Sequence[SpatialStack], labels: Sequence[str], *args: Any, **options: Any) -> None:
        super().__init__(*args, label_suffix="", **options)
        self.stacks = {node_key(stack): stack for stack in stacks}
        self.fields["node"].choices = list(zip(self.stacks, labels, strict=True))

    def clean(self) -> dict[str, Any]:
        values = self.cleaned_data
        if values.get("quality") == Pick.Quality.NONE:
            values["moho_km"] = None
        elif values.get("moho_km") is None and "moho_km" not in self.errors:
            self.add_error("moho_km", "Click the stack or type a depth, or say that no base is to be seen.")
        return values

    @transaction.atomic
    def save(self, **columns: Any) -> Pick:
        """The very pick that the researcher has just made, as by a double click, is not saved again."""
        take_turn()
        values = self.cleaned_data
        stack, moho_km = self.stacks[values["node"]], values["moho_km"] and round(values["moho_km"], 1)
        columns |= {"longitude_deg": stack.longitude_deg, "latitude_deg": stack.latitude_deg}
        judged = {name: values[name] for name in ("quality", "comment")} | {"moho_km": moho_km}
        judged["automatic"] = values["automatic"] or (moho_km is not None and moho_km == suggested_km(stack))
        last = Pick.objects.filter(**columns).first()
        if last and last.review == Review.PENDING and all(getattr(last, name) == judged[name] for name in judged):
            return last
        twoway_s = moho_km and round(float(RECIPE.depth.twoway_s(moho_km)), 3)
        return Pick.objects.create(stations=stack.stations, twoway_s=twoway_s, **judged, **columns)


class PickReviewForm(forms.Form):
    picks = Ids(error_messages={"required": "Tick some picks first."})
    review = forms.ChoiceField(
        choices=[each for each in Review.choices if each[0] in (Review.ACCEPTED, Review.REJECTED)]
    )
    reason = forms.CharField(required=False, max_length=300)

    def clean(self) -> dict[str, Any]:
        if self.cleaned_data.get("review") == Review.REJECTED and not self.cleaned_data.get("reason"):
            raise forms.ValidationError("Give a reason for rejecting: the researcher will see it.")
        return self.cleaned_data
