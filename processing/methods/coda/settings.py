"""The `[prior]`, `[likelihood]` and `[sampler]` sections of the default inversion. default.toml explains each key."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from processing.settings import PositiveRange, Settings


def _at_most_two(bounds: tuple[float, float]) -> tuple[float, float]:
    if bounds[1] > 2:
        raise ValueError("these are shares, so keep both at 2 or less")
    return bounds


class PriorSettings(Settings):
    moho_km: Annotated[float, Field(ge=5, le=85)] = 38.0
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


class LikelihoodSettings(Settings):
    lag_s: PositiveRange = (1.5, 30.0)
    zz_first_lag_s: Annotated[float, Field(ge=0)] = 4.5
    slowness_bins: Annotated[int, Field(ge=1, le=6)] = 2
    amplitude: Annotated[PositiveRange, AfterValidator(_at_most_two)] = (0.15, 1.0)
    model_error: Annotated[PositiveRange, AfterValidator(_at_most_two)] = (0.1, 1.0)
    power: Annotated[float, Field(gt=0, le=1)] = 1.0
    joint_power: Annotated[float, Field(gt=0, le=1)] = 0.7
    fit: Literal["crust", "top"] = "crust"


class SamplerSettings(Settings):
    max_r_hat: Annotated[float, Field(gt=1, le=2)] = 1.05
    min_effective_samples: Annotated[int, Field(ge=10)] = 400
    max_evaluations: Annotated[int, Field(ge=100_000, le=1_000_000_000)] = 4_000_000
    draws: Annotated[int, Field(ge=100, le=100_000)] = 2000
