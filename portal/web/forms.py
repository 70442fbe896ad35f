"""What the pages with forms share: fields, paging, and the way back."""

import re
from typing import Any

from django import forms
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


_ID = re.compile("[0-9]{1,15}")
_MAX_IDS = 10_000


class Line(forms.CharField):
    """Credits go into the header lines of released files, so they hold no line breaks or control characters.

    Nor half of a character, which JSON can spell and no database can store.
    """

    def to_python(self, value: Any) -> str:
        return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", super().to_python(value)).strip()


class Ids(forms.Field):
    """Rows' ids, none too large for the database. None if the field was left out."""

    widget = forms.MultipleHiddenInput
    default_error_messages = {"invalid": "Give a list of ids."}

    def to_python(self, ids: Any) -> list[int] | None:
        if ids is None:
            return None
        if not (isinstance(ids, list) and len(ids) <= _MAX_IDS and all(_ID.fullmatch(str(each)) for each in ids)):
            raise forms.ValidationError(self.error_messages["invalid"])
        return [int(each) for each in ids]
