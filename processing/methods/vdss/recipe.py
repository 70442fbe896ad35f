"""The settings of virtual deep seismic sounding. `recipes/vdss.toml` explains each."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt, model_validator

from processing.methods.axes import Axis, axis_values
from processing.methods.coda.settings import CodaRecipe
from processing.methods.description import Recipe
from processing.records import Selection
from processing.settings import PositiveRange, Range, Settings

SOUNDING_FIT = "sounding"  # the name of the S waves' fit in a joint result
_MAX_MODELS = 20_000_000

VpVs = Annotated[float, Field(ge=1.45, le=2.5)]


class SoundingWindows(Selection):
    phase: Literal["P", "S"] = "S"
    distance_deg: Range = (30.0, 50.0)
    window_s: Range = (-70.0, 60.0)
    required_s: Range = (-10.0, 25.0)
    rate_hz: PositiveFloat = 4.0
    signal_band_hz: PositiveRange = (0.05, 0.5)
    signal_window_s: Range = (-5.0, 20.0)
    noise_window_s: Range = (-70.0, -15.0)


class Deconvolution(Settings):
    band_hz: PositiveRange = (0.05, 0.5)
    window_s: Range = (-25.0, 60.0)
    surface_vp_km_s: PositiveFloat = 5.8
    surface_vs_km_s: PositiveFloat = 3.46
    taper_s: Annotated[float, Field(ge=4, le=100)] = 10.0
    overlap: Annotated[float, Field(ge=0.5, le=0.95)] = 0.75
    tapers: Annotated[int, Field(ge=1, le=4)] = 3
    water_level: Annotated[float, Field(gt=0, le=1)] = 0.001


class Binning(Settings):
    width_s_deg: Annotated[float, Field(ge=0.05)] = 0.2
    min_traces: PositiveInt = 3
    corridor_deg: Annotated[float, Field(ge=10, le=360)] = 60.0


class Crust(Settings):
    vp_km_s: PositiveFloat = 6.5
    vp_error_km_s: Annotated[float, Field(gt=0, le=0.5)] = 0.1
    vp_vs: VpVs = 1.73
    pn_km_s: PositiveFloat = 8.1
    bootstraps: Annotated[int, Field(ge=20, le=5000)] = 100


class Search(Settings):
    thickness_km: Axis = (20.0, 65.0, 0.2)
    vp_km_s: Axis = (6.1, 6.9, 0.02)
    vp_vs: Axis = (1.61, 1.89, 0.04)
    pn_km_s: Axis = (7.7, 8.6, 0.1)
    lag_s: Range = (-10.0, 30.0)
    best_models: Annotated[int, Field(ge=2)] = 150


class Weighting(Settings):
    vp_km_s: PositiveFloat = 6.45
    vp_sd_km_s: PositiveFloat = 0.2
    vp_vs: VpVs = 1.75
    vp_vs_sd: PositiveFloat = 0.06
    pn_km_s: PositiveFloat = 8.1
    pn_sd_km_s: PositiveFloat = 0.2
    independent_data: Annotated[float, Field(ge=1, le=1000)] = 18.0
    layering_error: Annotated[float, Field(ge=0, le=0.3)] = 0.03


class VdssRecipe(Recipe):
    records: SoundingWindows = SoundingWindows()
    deconvolution: Deconvolution = Deconvolution()
    bins: Binning = Binning()
    crust: Crust = Crust()
    search: Search = Search()
    weighting: Weighting = Weighting()

    @property
    def fastest_km_s(self) -> float:
        """No P wave crosses a crust this fast beyond the inverse slowness."""
        assumed_km_s = self.crust.vp_km_s + self.crust.vp_error_km_s
        return max(axis_values(self.search.vp_km_s)[-1], assumed_km_s, self.deconvolution.surface_vp_km_s)

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        search, division = self.search, self.deconvolution
        axes = (search.thickness_km, search.vp_km_s, search.vp_vs, search.pn_km_s)
        faults = {
            'this method needs S waves: keep records.phase = "S"': self.records.phase != "S",
            "records.rate_hz must be 2 or more, and 4 times the top of deconvolution.band_hz": (
                self.records.rate_hz < max(2, 4 * division.band_hz[1])
            ),
            "deconvolution.window_s, records.window_s and records.required_s must each span -5 to 15 s": any(
                low > -5 or high < 15
                for low, high in (division.window_s, self.records.window_s, self.records.required_s)
            ),
            "deconvolution.surface_vs_km_s must be below 0.7 of deconvolution.surface_vp_km_s": (
                division.surface_vs_km_s >= 0.7 * division.surface_vp_km_s
            ),
            "search.lag_s must span 0 to 10 s, and lie within -30 to 50 s": not (
                -30 <= search.lag_s[0] <= 0 and 10 <= search.lag_s[1] <= 50
            ),
            "search.thickness_km must end by 100 km": search.thickness_km[1] > 100,
            "search.vp_vs must start at 1.45 or more": search.vp_vs[0] < 1.45,
            "the mantle (search.pn_km_s and crust.pn_km_s) must be faster than the crust, and below 10 km/s": (
                min(search.pn_km_s[0], self.crust.pn_km_s) <= self.fastest_km_s
                or max(search.pn_km_s[1], self.crust.pn_km_s) >= 10
            ),
            f"the search holds over {_MAX_MODELS:,} models; take larger steps": (
                np.prod([len(axis_values(axis)) for axis in axes]) > _MAX_MODELS
            ),
        }
        if found := [text for text, faulty in faults.items() if faulty]:
            raise ValueError("; ".join(found))
        return self


class Sounding(VdssRecipe):
    """The `[vdss]` section of the joint recipe."""

    name: str = "vdss"
    method: str = "vdss"
    bins: Binning = Binning(width_s_deg=0.4)
    moho_relief: Annotated[float, Field(ge=0, le=0.1)] = 0.02


class JointRecipe(CodaRecipe):
    vdss: Sounding = Sounding()

    @model_validator(mode="after")
    def _fits_the_crust(self) -> Self:
        if self.likelihood.fit != "crust":
            raise ValueError('S waves sound the whole crust: keep likelihood.fit = "crust"')
        return self
