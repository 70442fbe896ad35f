"""A column of named NumPy arrays."""

import base64
import json
import math
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from django.db import models


def _pack(arrays: Mapping[str, np.ndarray]) -> bytes:
    if any(array.dtype.kind not in "biuf" for array in arrays.values()):
        raise TypeError("Only arrays of numbers can be stored.")
    layout = json.dumps([(name, array.dtype.str, array.shape) for name, array in arrays.items()])
    return zlib.compress(b"".join([layout.encode(), b"\n", *(array.tobytes() for array in arrays.values())]))


def _unpack(blob: bytes | memoryview) -> dict[str, np.ndarray]:
    layout, _, numbers = zlib.decompress(blob).partition(b"\n")
    arrays, offset = {}, 0
    for name, dtype, shape in json.loads(layout):
        arrays[name] = np.frombuffer(numbers, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    return arrays


class ArraysField(models.BinaryField):
    """A dict of read-only arrays: a line of JSON that lays them out, then their bytes, compressed.

    Not .npz, whose unpacking took most of the time of publishing thousands of stations.
    """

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
