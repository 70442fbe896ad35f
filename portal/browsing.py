"""What the pages of uploads and of picks share: paging, and the way back from a form."""

from typing import Any

from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.forms import Form
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme


def page_of(request: HttpRequest, rows: Any, size: int = 30) -> Page:
    return Paginator(rows, size).get_page(request.GET.get("page"))


def tell_errors(request: HttpRequest, form: Form) -> None:
    messages.error(request, " ".join(why for whys in form.errors.values() for why in whys))


def go_back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """To the form's `next` if that is on this site, or else to the named route."""
    address = request.POST.get("next", "")
    on_this_site = address.startswith("/") and url_has_allowed_host_and_scheme(address, None)
    return HttpResponseRedirect(address if on_this_site else reverse(otherwise))
