"""A column of named NumPy arrays."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from django.db import models


def _pack(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez_compressed(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _unpack(blob: bytes | memoryview) -> dict[str, np.ndarray]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        return dict(archive)


class ArraysField(models.BinaryField):
    """A dict of arrays, stored as compressed .npz with pickling refused both ways."""

    def from_db_value(self, value: Any, *_: Any) -> dict[str, np.ndarray] | None:
        return None if value is None else _unpack(value)

    def get_prep_value(self, value: Any) -> bytes | None:
        return None if value is None else _pack(value)

    def get_default(self) -> dict[str, np.ndarray]:
        return {}

    def value_to_string(self, row: models.Model) -> str:
        return base64.b64encode(_pack(self.value_from_object(row))).decode()

    def to_python(self, value: Any) -> Any:
        return _unpack(base64.b64decode(value)) if isinstance(value, str) else value
