"""The short pages on method, credits and citing."""

from django.db.models import Count
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from portal.models import ReferenceSet, Release, Result
from portal.pages.layers import layer_guide
from portal.pages.queries import atlases_with
from processing.results.result import GRADE_MEANINGS
from processing.version import __version__

_EXPLAINED = "moho", "moho_sd", "coverage", "distance", "misfit", "vp", "vs", "vp_vs"


def method_page(request: HttpRequest) -> HttpResponse:
    layers = map(layer_guide().get, _EXPLAINED)
    return render(request, "pages/method.html", {"grades": GRADE_MEANINGS, "layers": layers})


def credits_page(request: HttpRequest) -> HttpResponse:
    observed = Result.objects.accepted().filter(station__synthetic=False)
    sources = observed.values("station__network", "citation", "licence").order_by("station__network", "citation")
    context = {
        "atlases": atlases_with(Release.objects.published()),
        "networks": sources.annotate(stations=Count("station", distinct=True)),
        "references": ReferenceSet.objects.visible_to(request.user).current().order_by("name"),
    }
    return render(request, "pages/credits.html", context)


def cite_page(request: HttpRequest) -> HttpResponse:
    context = {"atlases": atlases_with(Release.objects.published()), "version": __version__}
    return render(request, "pages/cite.html", context)
