"""The axes of grid searches, which recipes give as first value, last value and step."""

from typing import Annotated

import numpy as np
from pydantic import AfterValidator, PositiveFloat

from processing.arrays import Floats


def _steps(axis: tuple[float, float, float]) -> tuple[float, float, float]:
    first, last, step = axis
    if not 0.5 < (last - first) / step < 2000:
        raise ValueError("give the first value, the last and the step, which make 2 to 2,000 values")
    return axis


Axis = Annotated[tuple[PositiveFloat, PositiveFloat, PositiveFloat], AfterValidator(_steps)]


def axis_values(axis: tuple[float, float, float]) -> Floats:
    first, last, step = axis
    return np.round(first + step * np.arange(round((last - first) / step) + 1), 9)
