"""Values that hold arrays print as a few lines, so that a notebook shows what they are and not every number."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

_LONGEST_VALUE, _LONGEST_LINE = 120, 110


class Brief:
    """A base for dataclasses. Declare them with `repr=False`, or the decorator puts its own in place of this."""

    def __repr__(self) -> str:
        parts = [f"{field.name}={_short(getattr(self, field.name))}" for field in fields(self)]  # type: ignore[arg-type]
        inside = ", ".join(parts)
        if len(inside) > _LONGEST_LINE:
            inside = "".join(f"\n    {part}," for part in parts) + "\n"
        return f"{type(self).__name__}({inside})"


def _short(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.size > 8:
        return f"<array {' × '.join(map(str, value.shape))}>"
    if isinstance(value, Brief):
        return f"<{type(value).__name__}>"
    if isinstance(value, Mapping):
        return _cut(f"<{len(value)}: {', '.join(map(str, list(value)[:20]))}") + ">" if value else "{}"
    if isinstance(value, list | tuple) and value and (len(value) > 4 or len(repr(value)) > _LONGEST_VALUE):
        return f"<{len(value):,} × {type(value[0]).__name__}>"
    return _cut(" ".join(repr(value).split()))


def _cut(text: str) -> str:
    return text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
