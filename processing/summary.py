"""How every estimated quantity is reported."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Summary:
    """A distribution in five numbers; `p05` to `p95` is the 90 % interval."""

    median: float
    mean: float
    sd: float
    p05: float
    p95: float

    @classmethod
    def of(cls, samples: ArrayLike) -> "Summary":
        values = np.asarray(samples, float)
        p05, median, p95 = np.percentile(values, [5, 50, 95])
        return cls(float(median), float(values.mean()), float(values.std()), float(p05), float(p95))


@dataclass(frozen=True)
class Mode:
    """One candidate Moho, with its share of the posterior."""

    moho_km: Summary
    weight: float
