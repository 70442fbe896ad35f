"""Atlases and releases with their downloads."""

from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, render

from portal.models import Atlas, Release
from portal.pages.queries import atlases_with


def atlas_list(request: HttpRequest) -> HttpResponse:
    return render(request, "pages/atlases.html", {"atlases": atlases_with(Release.objects.all())})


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
