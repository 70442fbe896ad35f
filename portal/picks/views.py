"""The pages of picking. Anyone may look, researchers who are signed in pick, and curators review."""

from datetime import timedelta
from typing import Any

import numpy as np
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.template.defaultfilters import pluralize
from django.views.decorators.cache import never_cache

from portal.accounts.access import curator_required, shows_refusals, sign_in_first
from portal.accounts.throttle import Rate, spend
from portal.models import Atlas, Job, Pick, ReferencePoint, ReferenceSet
from portal.models.visibility import Review, is_curator
from portal.pages.colours import Scale
from portal.picks.forms import PickForm, PickReviewForm, node_key
from portal.picks.points import with_successors
from portal.picks.review import announce, covers, review_picks
from portal.picks.spatial_stacks import picked_release, prior_of, spatial_stacks_in
from portal.picks.strips import chosen_strip, strip_plot, strips_of
from portal.web.forms import go_back, kept_text, page_of, tell_errors
from processing.figures.panels import Panel
from processing.mapping.queries import difference
from processing.methods.noise.recipe import PICK_WEIGHT
from processing.sphere import Region

_RATE = Rate("picks", 600, timedelta(hours=1))
_PAGE_ROWS = 200
_MARGIN_DEG = 3


def index(request: HttpRequest) -> HttpResponse:
    atlases = [(atlas, len(stacks)) for atlas in Atlas.objects.all() if (stacks := spatial_stacks_in(atlas))]
    return render(request, "picks/index.html", {"atlases": atlases, "weight": PICK_WEIGHT})


@never_cache
@shows_refusals
def strip(request: HttpRequest, slug: str) -> HttpResponse:
    atlas = get_object_or_404(Atlas, slug=slug)
    if not (strips := strips_of(atlas, spatial_stacks_in(atlas))):
        return render(request, "picks/index.html", {"empty": atlas, "weight": PICK_WEIGHT})
    shown = chosen_strip(strips, request.GET)
    typed = kept_text(request)
    form = PickForm(shown.stacks, shown.labels, request.POST or None, initial={"node": request.GET.get("node")} | typed)
    if request.method == "POST":
        if not request.user.is_authenticated:
            return sign_in_first(request)
        if form.is_valid():
            spend(_RATE, request.user.pk)
            pick = form.save(owner=request.user, synthetic=atlas.synthetic, strip=shown.kind)
            announce(pick)
            messages.success(request, f"Pick {pick.pk} is saved. It stays private until a curator accepts it.")
            keys = list(form.stacks)
            following = keys[min(keys.index(node_key(pick)) + 1, len(keys) - 1)]
            return redirect(f"{request.path}{shown.query}&node={following}")
    visible = with_successors(Pick.objects.visible_to(request.user)).filter(synthetic=atlas.synthetic)
    visible = visible.select_related("owner")
    picks = [pick for pick in visible.filter(**{f"{shown.kind}_deg": shown.degrees}) if covers(atlas, pick)]
    prior = prior_of(atlas)
    context = {"atlas": atlas, "synthetic": atlas.synthetic, "strips": strips, "strip": shown, "prior": prior}
    context |= {"form": form, "plot": strip_plot(shown, prior, picks), "page": page_of(request, picks, _PAGE_ROWS)}
    context |= {"reviewing": is_curator(request.user), "typed": typed}
    return render(request, "picks/strip.html", context, status=400 if form.errors else 200)


@curator_required
def review(request: HttpRequest) -> HttpResponse:
    if request.method != "POST":
        page = page_of(request, Pick.objects.filter(review=Review.PENDING).select_related("owner"), _PAGE_ROWS)
        atlases = list(Atlas.objects.all())
        for pick in page:
            pick.atlas = next((atlas for atlas in atlases if covers(atlas, pick)), None)
        return render(request, "picks/review.html", {"page": page, "reviewing": True, "typed": kept_text(request)})
    form = PickReviewForm(request.POST)
    if form.is_valid():
        chosen = form.cleaned_data
        count = review_picks(chosen["picks"], chosen["review"], request.user, chosen["reason"])
        if count:
            messages.success(request, f"{count} pick{pluralize(count)} {chosen['review']}.")
        else:
            messages.error(request, f"Nothing was done: those picks were {chosen['review']} already.")
    else:
        tell_errors(request, form)
    return go_back(request, "picks:review")


def changes(request: HttpRequest, slug: str) -> HttpResponse:
    atlas = get_object_or_404(Atlas, slug=slug)
    release, prior = picked_release(atlas), prior_of(atlas)
    context = {"atlas": atlas, "synthetic": atlas.synthetic, "release": release, "prior": prior, "weight": PICK_WEIGHT}
    drafting = Job.objects.visible_to(request.user).unfinished().filter(kind="publish", parameters__atlas=slug)
    context["drafting"] = drafting.exists()
    if release:
        points = ReferencePoint.objects.filter(reference__in=ReferenceSet.objects.of_picks().filter(releases=release))
        places = np.array(points.values_list("longitude_deg", "latitude_deg"))
        if len(places := places[atlas.region.contains(*places.T)]):
            context["panels"] = _maps(release.grid, prior and prior.grid, places)
    return render(request, "picks/changes.html", context)


def _maps(grid: Any, prior: Any, places: np.ndarray) -> list[dict[str, Any]]:
    """The Moho and its difference from the prior, around the picks."""
    lattice, around = grid.lattice, Region.around(places[:, 0], places[:, 1], _MARGIN_DEG)
    east, north = lattice.longitudes_deg, lattice.latitudes_deg
    columns, rows = around.contains(east, around.south), around.contains(around.west, north)
    layers = [("moho", "Moho depth with the picks (km)", grid.layer("moho"))]
    layers += [("difference", "The prior minus this map (km)", difference(grid, prior))] if prior else []
    panels = []
    for layer, title, values in layers if min(columns.sum(), rows.sum()) > 1 else ():
        cells = values[np.ix_(rows, columns)]
        panel = Panel(title, "Longitude (°)", "Latitude (°)").as_map(east[columns], north[rows])
        panel.image(east[columns], north[rows], cells, Scale.spanning(layer, cells, 2).colours, "km")
        panel.dots(lattice.region.unwrap(places[:, 0]), places[:, 1], "site", key="Reviewed picks")
        panels.append(panel.spec())
    return panels
