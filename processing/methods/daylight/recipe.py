"""The settings of daylight imaging. `recipes/daylight.toml` explains each."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from processing.correlation.settings import Correlation
from processing.methods.axes import Axis, axis_values
from processing.methods.description import Recipe
from processing.records import Selection
from processing.settings import PositiveRange, Range, Settings

Seconds = Annotated[float, Field(ge=5, le=90)]


class PWindows(Selection):
    window_s: Range = (-100.0, 700.0)
    clear_of_s_wave_s: NonNegativeFloat = 50.0
    signal_window_s: Range = (-5.0, 5.0)
    noise_window_s: Range = (-60.0, -30.0)


class SWindows(Selection):
    phase: Literal["P", "S"] = "S"
    window_s: Range = (-100.0, 550.0)
    required_s: Range = (-30.0, 25.0)
    signal_band_hz: PositiveRange = (0.05, 0.5)
    signal_window_s: Range = (-5.0, 20.0)
    noise_window_s: Range = (-60.0, -15.0)


class Reflection(Correlation):
    band_hz: PositiveRange = (0.2, 1.0)


class Correlograms(Settings):
    before_hz: PositiveRange = (0.1, 5.0)
    p_band_hz: PositiveRange = (0.5, 4.0)
    s_band_hz: PositiveRange = (0.5, 3.0)
    whitening_hz: NonNegativeFloat = 0.0
    taper_s: PositiveFloat = 5.0
    s_slowness_s_deg: PositiveRange = (8.0, 12.0)
    pp_end_s: Seconds = 60.0
    ss_end_s: Seconds = 35.0
    conversion_end_s: Annotated[float, Field(ge=5, le=40)] = 30.0
    bootstraps: Annotated[int, Field(ge=20, le=2000)] = 200


class ReceiverFunctions(Settings):
    water_level: Annotated[float, Field(gt=0, le=1)] = 0.01
    ps_window_s: Range = (-20.0, 80.0)
    sp_window_s: Range = (-60.0, 25.0)
    ps_gauss_hz: PositiveFloat = 0.56
    sp_gauss_hz: PositiveFloat = 0.25


class Moho(Settings):
    thickness_km: Axis = (20.0, 65.0, 0.2)
    vp_vs: Axis = (1.6, 2.0, 0.01)
    phase_weights: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat] = (0.6, 0.3, 0.1)
    vp_km_s: Annotated[float, Field(ge=2, le=7.5)] = 6.4
    depth_error: Annotated[float, Field(ge=0, le=0.3)] = 0.04
    stray_echoes: Annotated[float, Field(ge=0, le=3)] = 0.4
    pp_weight: NonNegativeFloat = 0.3
    # These three have no effect. They are read so that older recipes still load.
    usual_km: PositiveFloat = 38.0
    usual_sd_km: PositiveFloat = 14.0
    vp_vs_sd: PositiveFloat = 0.11
    pp: Reflection = Reflection()


class Reference(Settings):
    moho_km: NonNegativeFloat = 0.0
    vp_km_s: PositiveFloat = 6.0
    vs_km_s: PositiveFloat = 3.3


class DaylightRecipe(Recipe):
    records: PWindows = PWindows()
    s_records: SWindows = SWindows()
    correlograms: Correlograms = Correlograms()
    receiver_functions: ReceiverFunctions = ReceiverFunctions()
    moho: Moho = Moho()
    reference: Reference = Reference()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        p_wave, s_wave, bands, division = self.records, self.s_records, self.correlograms, self.receiver_functions
        if (p_wave.phase, s_wave.phase) != ("P", "S") or p_wave.distance_deg[0] < 22:
            raise ValueError('keep records.phase = "P", s_records.phase = "S" and records.distance_deg ≥ 22')
        if 2 * max(bands.p_band_hz[1], self.moho.pp.top_hz) > p_wave.rate_hz or 2 * bands.s_band_hz[1] > s_wave.rate_hz:
            raise ValueError("records.rate_hz and s_records.rate_hz must be twice the top of their bands, or more")
        windows = division.ps_window_s, division.sp_window_s, p_wave.window_s, s_wave.window_s, p_wave.required_s
        if any(low > -1 or high < 5 for low, high in (*windows, s_wave.required_s)):
            raise ValueError("every window_s and required_s must span -1 to 5 s")
        if bands.s_slowness_s_deg[1] > 13:
            raise ValueError("correlograms.s_slowness_s_deg must end by 13: beyond it, Sp can't cross the mantle")
        if self.moho.vp_vs[0] <= 1.2 or self.moho.thickness_km[1] > 100 or not sum(self.moho.phase_weights):
            raise ValueError("moho.vp_vs must start above 1.2, moho.thickness_km end by 100, and a phase have weight")
        if len(axis_values(self.moho.thickness_km)) * len(axis_values(self.moho.vp_vs)) > 100_000:
            raise ValueError("moho.thickness_km and moho.vp_vs make over 100,000 pairs; take larger steps")
        return self
