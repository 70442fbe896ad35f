"""What the pages with forms share: fields, paging, the way back, and text that was not sent."""

import re
from typing import Any
from urllib.parse import urlsplit

from django import forms
from django.contrib import messages
from django.core.paginator import Page, Paginator
from django.forms import Form
from django.http import HttpRequest, HttpResponse, HttpResponseRedirect
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme

_ID = re.compile("[0-9]{1,15}")
_MAX_IDS = 10_000
_KEPT = "kept_text"
_KEPT_CHARACTERS = 20_000
_NEVER_KEPT = re.compile("password|token|^next$")


def page_of(request: HttpRequest, rows: Any, size: int = 30) -> Page:
    return Paginator(rows, size).get_page(request.GET.get("page"))


def tell_errors(request: HttpRequest, form: Form) -> None:
    messages.error(request, " ".join(why for whys in form.errors.values() for why in whys))


def go_back(request: HttpRequest, otherwise: str) -> HttpResponse:
    """To the form's `next` if that is on this site, or else to the named route."""
    return HttpResponseRedirect(local_address(request.POST.get("next", "")) or reverse(otherwise))


def local_address(address: str) -> str | None:
    return address if address.startswith("/") and url_has_allowed_host_and_scheme(address, None) else None


def referring_page(request: HttpRequest) -> str | None:
    """The page of this site from which a form was sent, if the browser says."""
    try:
        parts = urlsplit(request.headers.get("Referer", ""))
    except ValueError:
        return None
    address = parts.path + (f"?{parts.query}" if parts.query else "")
    return local_address(address) if parts.netloc == request.get_host() else None


def keep_text(request: HttpRequest, page: str) -> None:
    """Remember what was typed into a form that could not be taken, for when `page` is next opened."""
    text = {name: value for name, value in request.POST.items() if value and not _NEVER_KEPT.search(name)}
    if text and len(str(text)) <= _KEPT_CHARACTERS:
        request.session[_KEPT] = {"path": urlsplit(page).path, "text": text}


def kept_text(request: HttpRequest) -> dict[str, str]:
    """By field, what `keep_text` remembered for this page. It is given once."""
    if request.method != "GET" or request.session.get(_KEPT, {}).get("path") != request.path:
        return {}
    if not len(messages.get_messages(request)):
        messages.info(request, "Your text is back in the form. It has not been sent yet.")
    return request.session.pop(_KEPT)["text"]


class OneLineText(forms.CharField):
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
