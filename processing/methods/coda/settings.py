"""The recipe of the default inversion. default.toml explains each key."""

import math
from functools import cache
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from processing.correlation.settings import ArraySettings, Correlation
from processing.methods.description import Components, Recipe
from processing.settings import PositiveRange, Settings

USUAL_MOHO_KM = 38.0
PPPS_S_KM, PPSS_S_KM = 0.43, 0.56  # delay per km of crust: the last multiple that ZZ shows, and that a radial does
STRETCH_MARGIN = 1.04  # moveout reads the stacks this far past the last fitted lag
_SPREADS = ("vp_sd_km_s", "vp_vs_sd")

Share = Annotated[float, Field(ge=0, le=1)]
Speed = Annotated[float, Field(ge=1.5, le=9.5)]


def _at_most_two(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[1] > 2:
        raise ValueError("these are shares, so keep both at 2 or less")
    return bounds


def _at_most_two_hz(band_hz: tuple[float, float]) -> tuple[float, float]:
    if band_hz[1] > 2:
        raise ValueError("receiver functions are fitted up to 2 Hz at most")
    return band_hz


class PriorSettings(Settings):
    moho_km: Annotated[float, Field(ge=5, le=85)] = USUAL_MOHO_KM
    moho_spread: Annotated[float, Field(ge=0.02, le=1)] = 0.25
    transition_km: Annotated[float, Field(ge=0, le=15)] = 2.0
    top: Literal["sediment", "ice"] = "sediment"
    top_km: PositiveRange = (0.05, 12.0)
    crust_layers: Annotated[int, Field(ge=1, le=8)] = 3
    vp_km_s: Annotated[float, Field(ge=4.5, le=7.3)] = 6.43
    vp_sd_km_s: Annotated[float, Field(ge=0, le=0.5)] = 0.18
    vp_rise_km_s: Annotated[float, Field(ge=-1, le=3)] = 0.7
    vp_step_sd_km_s: Annotated[float, Field(ge=0, le=1)] = 0.28
    vp_vs: Annotated[float, Field(ge=1.55, le=2.1)] = 1.755
    vp_vs_sd: Annotated[float, Field(ge=0.005, le=0.15)] = 0.055
    vp_vs_step_sd: Annotated[float, Field(ge=0, le=0.2)] = 0.055
    density_step_spread: Annotated[float, Field(ge=0, le=0.06)] = 0.025
    mantle_vp_km_s: Annotated[float, Field(ge=7.4, le=8.6)] = 8.08
    mantle_vp_sd_km_s: Annotated[float, Field(ge=0, le=0.3)] = 0.15
    mantle_vp_vs: Annotated[float, Field(ge=1.6, le=2)] = 1.79
    mantle_vp_vs_sd: Annotated[float, Field(ge=0, le=0.08)] = 0.035

    cover_km: Annotated[float, Field(ge=0.01, le=20)] | None = None
    cover_km_spread: Annotated[float, Field(ge=0.005, le=1)] = 0.1
    cover_vp_km_s: Annotated[float, Field(ge=1.5, le=6.5)] | None = None
    cover_vs_km_s: Annotated[float, Field(ge=0.1, le=3.8)] | None = None
    cover_speed_spread: Annotated[float, Field(ge=0.005, le=0.3)] = 0.05

    widen: tuple[Literal["vp_sd_km_s", "vp_vs_sd"], ...] = _SPREADS  # type: ignore[assignment]
    usual_moho_km: Annotated[float, Field(ge=20, le=85)] = USUAL_MOHO_KM
    moho_reach: Annotated[float, Field(ge=0.05, le=0.9)] = 0.6
    vp_bounds_km_s: tuple[Speed, Speed] = (3.0, 8.8)
    min_vp_vs: Annotated[float, Field(ge=1.2, le=1.7)] = 1.45
    min_moho_step_km_s: Annotated[float, Field(ge=0, le=1.5)] = 0.2
    vp_step_core: Share = 0.8
    vp_step_tail: Share = 0.07
    top_vp_km_s: tuple[Speed, Speed] = (1.7, 6.2)
    top_hardness: Annotated[float, Field(ge=-6, le=6)] = 1.4
    top_hardness_sd: Annotated[float, Field(ge=0, le=6)] = 2.0
    top_growth_s: Annotated[float, Field(ge=0.01, le=3)] = 0.35
    top_km_spread: Annotated[float, Field(ge=0.05, le=3)] = 0.9
    top_min_vp_vs: Annotated[float, Field(ge=1.25, le=1.6)] = 1.4
    top_vp_vs_shift: Annotated[float, Field(ge=-1, le=1)] = 0.12
    top_vp_vs_spread: tuple[Share, Share] = (0.17, 0.42)
    basin_ratio: Annotated[float, Field(ge=0, le=10)] = 3.0
    basin_compaction: tuple[Share, Share] = (0.3, 0.9)
    basin_vp_vs_shift: Annotated[float, Field(ge=-0.2, le=0.5)] = 0.04
    ice_vp_km_s: Annotated[float, Field(ge=3, le=4.2)] = 3.87
    ice_vp_sd_km_s: Annotated[float, Field(ge=0, le=0.3)] = 0.06
    ice_vp_vs: Annotated[float, Field(ge=1.7, le=2.5)] = 1.98
    ice_vp_vs_sd: Annotated[float, Field(ge=0, le=0.15)] = 0.04
    ice_density_g_cm3: Annotated[float, Field(ge=0.5, le=1)] = 0.917

    @model_validator(mode="before")
    @classmethod
    def _own_spreads_stay(cls, values: Any, info: ValidationInfo) -> Any:
        """A spread that a user states leaves `widen`. The loader names, in the context, the keys that `--set` gave."""
        if not isinstance(values, dict):
            return values
        overridden = {key.removeprefix("prior.") for key in (info.context or {}).get("overridden", ())}
        widen = values.get("widen", [name for name in _SPREADS if name not in values])
        own = [name for name in _SPREADS if name in overridden or values.get(name) not in (None, _default(name))]
        return values | {"widen": [name for name in widen if name not in own] if isinstance(widen, list) else widen}

    @model_validator(mode="after")
    def _is_possible(self) -> Self:
        if self.vp_km_s >= self.mantle_vp_km_s:
            raise ValueError("mantle_vp_km_s must be faster than vp_km_s")
        if max(self.top_km[0], self.cover_km or 0) >= self.moho_km:
            raise ValueError("top_km must start above moho_km, and cover_km end above it")
        if not self.vp_bounds_km_s[0] < self.vp_km_s < self.mantle_vp_km_s < self.vp_bounds_km_s[1]:
            raise ValueError("vp_bounds_km_s must hold vp_km_s and mantle_vp_km_s")
        if not self.top_vp_km_s[0] < self.top_vp_km_s[1] <= 7:
            raise ValueError("top_vp_km_s must rise, and end at 7 km/s or less")
        if self.cover_vs_km_s and not (self.cover_vp_km_s or 0) >= 1.4 * self.cover_vs_km_s:
            raise ValueError("cover_vs_km_s needs a cover_vp_km_s that is 1.4 times it or more")
        return self

    @property
    def moho_bounds_km(self) -> tuple[float, float]:
        return self.moho_km * (1 - self.moho_reach), self.moho_km * (1 + self.moho_reach)

    @property
    def widened(self) -> dict[str, float]:
        """The further a crust is from the usual thickness, the less its speeds are like the usual ones."""
        strangeness = math.hypot(1, self.moho_km / self.usual_moho_km - 1)
        return {name: strangeness * _default(name) for name in self.widen if getattr(self, name) == _default(name)}

    def packed(self, slowness_s_km: float) -> np.record:
        """As compiled code takes it, with the slowness at which delays are measured.

        Each key is a field, and 0 if it is unset. A pair is two fields, which end in _low and _high.
        """
        fields: dict[str, Any] = {"slowness_s_km": slowness_s_km, "ice": float(self.top == "ice")}
        fields["thinning"] = min(1.0, self.moho_km / self.usual_moho_km)  # a thin crust has less room for any cover
        for name, value in (self.model_dump(exclude={"top", "widen"}) | self.widened).items():
            if isinstance(value, tuple):
                fields[f"{name}_low"], fields[f"{name}_high"] = value
            else:
                fields[name] = value or 0
        return np.array([tuple(fields.values())], _record_type(tuple(fields)))[0]


@cache
def _record_type(names: tuple[str, ...]) -> np.dtype:
    """Always the same object, which numba then knows without comparing its fields."""
    return np.dtype((np.record, [(name, "i8" if name == "crust_layers" else "f8") for name in names]))


def _default(name: str) -> float:
    return PriorSettings.model_fields[name].default


class LikelihoodSettings(Settings):
    lag_s: PositiveRange = (1.5, 30.0)
    zz_first_lag_s: Annotated[float, Field(ge=0)] = 4.5
    zz_early_error: Annotated[float, Field(ge=0, le=100)] = 5.0
    slowness_bins: Annotated[int, Field(ge=1, le=6)] = 2
    amplitude: Annotated[PositiveRange, AfterValidator(_at_most_two)] = (0.15, 1.0)
    model_error: Annotated[PositiveRange, AfterValidator(_at_most_two)] = (0.1, 1.0)
    power: Annotated[float, Field(gt=0, le=1)] = 1.0
    joint_power: Annotated[float, Field(gt=0, le=1)] = 0.7
    fit: Literal["crust", "top"] = "crust"
    amplitude_correlation: Share = 0.6
    max_lag_decay: Annotated[float, Field(ge=0, le=0.25)] = 0.18
    tilt: Annotated[float, Field(ge=-3, le=3)] = 0.3
    tilt_sd: Annotated[float, Field(ge=0, le=2)] = 0.5
    bed_relief: Annotated[float, Field(ge=0, le=0.1)] = 0.005
    level_weight: Annotated[float, Field(ge=1, le=10_000)] = 40.0
    scatter_smoothing: Annotated[float, Field(ge=0.5, le=50)] = 3.0
    structure_smoothing: Annotated[float, Field(ge=0.5, le=50)] = 8.0
    structure_independence: Share = 0.05
    fallback_weight: Annotated[float, Field(ge=0.1, le=100)] = 2.0


class DispersionSettings(Settings):
    period_s: PositiveRange = (1.0, 60.0)
    shared: Annotated[float, Field(ge=0, le=0.99)] = 0.5
    correlation_octaves: Annotated[float, Field(ge=0.05, le=10)] = 1.0
    model_error: Annotated[float, Field(ge=0.0005, le=0.1)] = 0.004
    mantle_spread: Annotated[float, Field(ge=0, le=0.1)] = 0.035
    anisotropy: Annotated[float, Field(ge=0, le=0.1)] = 0.02


class PolarisationSettings(Settings):
    use: bool = False
    period_s: Annotated[tuple[Annotated[float, Field(ge=0.5, le=10)], ...], Field(min_length=2, max_length=12)] = (
        1.0,
        1.6,
        2.5,
        4.0,
    )
    model_error_km_s: Annotated[float, Field(ge=0.01, le=2)] = 0.15
    gain_error: Annotated[float, Field(ge=0, le=1)] = 0.07


class ReceiverSettings(Settings):
    band_hz: Annotated[PositiveRange, AfterValidator(_at_most_two_hz)] = (0.05, 0.8)
    lag_s: PositiveRange = (1.0, 30.0)
    slowness_bins: Annotated[int, Field(ge=1, le=6)] = 2
    model_error: Annotated[PositiveRange, AfterValidator(_at_most_two)] = (0.1, 1.0)
    tilt_sd: Annotated[float, Field(ge=0, le=2)] = 1.0
    power: Annotated[float, Field(gt=0, le=1)] = 1.0


class SamplerSettings(Settings):
    max_r_hat: Annotated[float, Field(gt=1, le=2)] = 1.05
    min_effective_samples: Annotated[int, Field(ge=10)] = 400
    max_evaluations: Annotated[int, Field(ge=100_000, le=1_000_000_000)] = 4_000_000
    draws: Annotated[int, Field(ge=100, le=100_000)] = 2000


class CodaRecipe(Recipe):
    components: Components = ("ZZ", "RR", "ZR")
    regional_prior: bool = True
    correlation: Correlation = Correlation()
    array: ArraySettings = ArraySettings()
    prior: PriorSettings = PriorSettings()
    likelihood: LikelihoodSettings = LikelihoodSettings()
    dispersion: DispersionSettings = DispersionSettings()
    receiver_functions: ReceiverSettings = ReceiverSettings()
    polarisation: PolarisationSettings = PolarisationSettings()
    sampler: SamplerSettings = SamplerSettings()

    @model_validator(mode="before")
    @classmethod
    def _own_depth_stays(cls, values: Any, info: ValidationInfo) -> Any:
        """Even if it is the default's."""
        stated = "prior.moho_km" in (info.context or {}).get("overridden", ())
        return values | {"regional_prior": False} if stated and isinstance(values, dict) else values

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        (first_s, last_s), (low_hz, high_hz) = self.likelihood.lag_s, self.correlation.band_hz
        if self.records.phase != "P" or self.records.distance_deg[0] < 22:
            raise ValueError('this method needs steep P waves: keep records.phase = "P" and records.distance_deg ≥ 22')
        if self.correlation.top_hz > self.records.rate_hz / 2:
            raise ValueError(f"correlation.band_hz needs a records.rate_hz of {2 * self.correlation.top_hz:g} or more")
        if last_s > self.correlation.max_lag_s:
            raise ValueError("likelihood.lag_s must end within correlation.max_lag_s")
        if (last_s - max(first_s, self.likelihood.zz_first_lag_s)) * (high_hz - low_hz) < 3:
            raise ValueError("likelihood.lag_s and correlation.band_hz leave under six data; widen either")
        return self
