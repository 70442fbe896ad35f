"""The `[correlation]` and `[array]` sections of a recipe."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from processing.arrays import Floats
from processing.settings import PositiveRange, Settings

ROLL_OFF = (0.5, 1.2)  # the band's weight falls to zero at these multiples of its corners
_LAGS_PER_CYCLE = 6.25  # at the band's upper corner


class Correlation(Settings):
    """How a record becomes a whitened correlogram."""

    band_hz: PositiveRange = (0.1, 0.8)
    whitening_hz: Annotated[float, Field(ge=0.05)] = 0.3
    max_lag_s: Annotated[float, Field(ge=1, le=100)] = 42.0

    @property
    def top_hz(self) -> float:
        return ROLL_OFF[1] * self.band_hz[1]

    @property
    def lag_s(self) -> Floats:
        rate_hz = _LAGS_PER_CYCLE * self.band_hz[1]
        return np.arange(round(self.max_lag_s * rate_hz) + 1) / rate_hz

    @model_validator(mode="after")
    def _whitening_fits(self) -> Self:
        if self.whitening_hz >= self.top_hz:
            raise ValueError("whitening_hz must be narrower than the top of band_hz")
        if self.max_lag_s * self.band_hz[1] > 300:
            raise ValueError("max_lag_s may span at most 300 cycles of the top of band_hz")
        return self


class ArraySettings(Settings):
    """How stations that recorded the same earthquakes take the sources out of one another's correlograms."""

    remove_sources: bool = True
    reach_km: Annotated[float, Field(ge=200, le=5000)] = 1500.0
    min_neighbours: Annotated[int, Field(ge=2)] = 4
    common_echo_sd: PositiveRange = (3.1, 3.5)
