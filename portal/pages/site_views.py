"""The pages of atlases and releases, and those on method, credits and citing."""

from django.db.models import Count, Prefetch, QuerySet
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from portal.models import Atlas, ReferenceSet, Release, Result
from portal.pages.catalogue import layer_guide
from processing.results.result import GRADE_MEANINGS
from processing.version import __version__

_EXPLAINED = (
    *("moho", "moho_sd", "moho_true_sd", "moho_rival", "coverage", "distance", "misfit"),
    *("vp", "vs", "vp_vs", "vp_narrowing"),
)


def atlas_list(request: HttpRequest) -> HttpResponse:
    return render(request, "pages/atlases.html", {"atlases": _atlases_with(Release.objects.all())})


def atlas_page(request: HttpRequest, slug: str) -> HttpResponse:
    atlas = get_object_or_404(Atlas, slug=slug)
    return _release_page(request, atlas, atlas.releases.first())


def release_page(request: HttpRequest, key: str) -> HttpResponse:
    release = Release.objects.named(key)
    if release is None:
        raise Http404
    return _release_page(request, release.atlas, release)


def _release_page(request: HttpRequest, atlas: Atlas, release: Release | None) -> HttpResponse:
    context = {"atlas": atlas, "release": release, "releases": atlas.releases.all(), "synthetic": atlas.synthetic}
    return render(request, "pages/release.html", context)


def method_page(request: HttpRequest) -> HttpResponse:
    layers = map(layer_guide().get, _EXPLAINED)
    return render(request, "pages/method.html", {"grades": GRADE_MEANINGS, "layers": layers})


def credits_page(request: HttpRequest) -> HttpResponse:
    observed = Result.objects.accepted().filter(station__synthetic=False)
    sources = observed.values("station__network", "citation", "licence").order_by("station__network", "citation")
    context = {
        "atlases": _atlases_with(Release.objects.published()),
        "networks": sources.annotate(stations=Count("station", distinct=True)),
        "references": ReferenceSet.objects.visible_to(request.user).current().order_by("name"),
    }
    return render(request, "pages/credits.html", context)


def cite_page(request: HttpRequest) -> HttpResponse:
    context = {"atlases": _atlases_with(Release.objects.published()), "version": __version__}
    return render(request, "pages/cite.html", context)


def _atlases_with(releases: QuerySet) -> QuerySet:
    return Atlas.objects.prefetch_related(Prefetch("releases", releases, to_attr="newest_first"))
