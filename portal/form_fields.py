"""Fields that the forms of uploads and of picks share."""

import re
from typing import Any

from django import forms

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
