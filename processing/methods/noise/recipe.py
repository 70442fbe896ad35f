"""The settings of noise autocorrelation. `recipes/noise.toml` explains each."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from processing.arrays import Floats
from processing.methods.description import Recipe
from processing.records import Selection
from processing.settings import PositiveRange, Settings

PICK_WEIGHT = 0.4  # on a map, where a station's result has 1
NYQUIST_MARGIN = 2.5  # samples in a period at the top of the band


class Windows(Settings):
    length_h: Annotated[float, Field(ge=0.5, le=24)] = 6.0
    frame_s: Annotated[int, Field(ge=60, le=1200)] = 240
    max_amplitude: Annotated[float, Field(ge=1.5)] = 4.0


class NoiseCorrelation(Settings):
    band_hz: PositiveRange = (2.0, 4.0)
    lag_s: PositiveRange = (5.0, 30.0)
    rate_hz: Annotated[int, Field(ge=1, le=200)] = 40
    whitening_hz: Annotated[float, Field(ge=0.1, le=2)] = 0.3
    line_sd: Annotated[float, Field(ge=3)] = 5.0

    @model_validator(mode="after")
    def _resolvable(self) -> Self:
        if NYQUIST_MARGIN * self.band_hz[1] > self.rate_hz:
            raise ValueError(f"rate_hz must be at least {NYQUIST_MARGIN:g} times the top of band_hz")
        if self.band_hz[1] - self.band_hz[0] < 0.5:
            raise ValueError("band_hz must be at least 0.5 Hz wide")
        return self


class DepthConversion(Settings):
    vp_km_s: Annotated[float, Field(ge=3, le=8)] = 6.0
    vp_error_km_s: Annotated[float, Field(gt=0, le=1)] = 0.35

    def km(self, twoway_s: Floats) -> Floats:
        return twoway_s * self.vp_km_s / 2

    def twoway_s(self, depth_km: Floats) -> Floats:
        return 2 * depth_km / self.vp_km_s


class PickPrior(Settings):
    moho_km: PositiveFloat | None = None
    moho_sd_km: Annotated[float, Field(ge=1)] = 10.0
    moho_range_km: PositiveRange = (20.0, 65.0)


class Spatial(Settings):
    spacing_deg: Annotated[float, Field(ge=0.05, le=10)] = 1.0
    width_deg: Annotated[float, Field(ge=0.01, le=5)] = 0.5
    reach_widths: Annotated[float, Field(ge=1, le=5)] = 3.0
    min_weight: PositiveFloat = 1.5


class NoiseRecipe(Recipe):
    records: Selection = Field(default=Selection(), exclude=True)  # no earthquakes are selected
    windows: Windows = Windows()
    correlation: NoiseCorrelation = NoiseCorrelation()
    depth: DepthConversion = DepthConversion()
    prior: PickPrior = PickPrior()
    spatial: Spatial = Spatial()

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if "records" in self.model_fields_set:
            raise ValueError("noise has no records section, because it selects no earthquakes. See windows")
        first_s, last_s = self.correlation.lag_s
        if 8 * last_s > self.windows.frame_s:
            raise ValueError("windows.frame_s must be at least 8 times the end of correlation.lag_s")
        shallow_km, deep_km = self.depth.km(np.array([first_s + 1, last_s - 2]))
        low_km, high_km = self.prior.moho_range_km
        if not shallow_km <= low_km <= high_km - 5 <= deep_km - 5:
            raise ValueError(
                f"prior.moho_range_km must span 5 km or more within {shallow_km:g}-{deep_km:g} km, which is what "
                "correlation.lag_s can show"
            )
        if not low_km <= (self.prior.moho_km or low_km) <= high_km:
            raise ValueError("prior.moho_km must lie within prior.moho_range_km")
        return self
