"""What the database keeps of a method that samples no posterior."""

from dataclasses import asdict
from typing import Any

import numpy as np

from portal.models import Image, Result
from processing.errors import InputError
from processing.results.result import Imaging, StationResult

# A larger array, such as every single trace, is only in the result's file.
_MAX_VALUES = 100_000


def refuse_pooled(result: StationResult) -> None:
    if result.imaging and result.imaging.facts.get("pooled"):
        raise InputError(f"{result.station.id} pools many stations, so it has no place on a map. Run without --pool.")


def imaging_report(imaging: Imaging) -> dict[str, Any]:
    return {"estimates": {name: asdict(each) for name, each in imaging.estimates.items()}, "facts": dict(imaging.facts)}


def image_row(imaging: Imaging, result: Result) -> Image:
    kept = {
        name: array
        for name, array in imaging.arrays.items()
        if array.values.dtype.kind in "biuf" and array.values.size <= _MAX_VALUES
    }
    arrays = {name: np.asarray(array.values, np.float32) for name, array in kept.items()}
    return Image(result=result, arrays=arrays, dimensions={name: array.dimensions for name, array in kept.items()})
