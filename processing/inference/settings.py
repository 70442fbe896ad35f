"""The `[prior]`, `[likelihood]` and `[sampler]` sections of the default inversion. default.toml explains each key."""

from typing import Annotated, Literal

from pydantic import Field

from processing.settings import PositiveRange, Settings


class PriorSettings(Settings):
    moho_km: Annotated[float, Field(ge=5, le=85)] = 38.0
    moho_spread: Annotated[float, Field(ge=0.02, le=1)] = 0.25
    transition_km: Annotated[float, Field(ge=0, le=15)] = 2.0
    top: Literal["sediment", "ice"] = "sediment"
    top_km: PositiveRange = (0.05, 10.0)
    crust_layers: Annotated[int, Field(ge=1, le=8)] = 3
    upper_vp_km_s: Annotated[float, Field(ge=4, le=7.5)] = 5.9
    lower_vp_km_s: Annotated[float, Field(ge=4, le=7.6)] = 7.0
    crust_vp_sd_km_s: Annotated[float, Field(ge=0, le=0.4)] = 0.14
    layer_vp_sd_km_s: Annotated[float, Field(ge=0, le=0.5)] = 0.2
    vp_vs: Annotated[float, Field(ge=1.55, le=2.1)] = 1.755
    crust_vp_vs_sd: Annotated[float, Field(ge=0.005, le=0.15)] = 0.055
    layer_vp_vs_sd: Annotated[float, Field(ge=0, le=0.12)] = 0.045
    mantle_vp_km_s: Annotated[float, Field(ge=7.4, le=8.6)] = 8.08
    mantle_vp_sd_km_s: Annotated[float, Field(ge=0, le=0.3)] = 0.15
    density_spread: Annotated[float, Field(ge=0, le=0.1)] = 0.025


class LikelihoodSettings(Settings):
    lag_s: PositiveRange = (1.5, 30.0)
    slowness_bins: Annotated[int, Field(ge=1, le=6)] = 2
    amplitude: PositiveRange = (0.15, 1.0)
    model_error: PositiveRange = (0.1, 1.0)
    fit: Literal["crust", "top"] = "crust"


class SamplerSettings(Settings):
    max_r_hat: Annotated[float, Field(gt=1, le=2)] = 1.02
    min_effective_samples: Annotated[int, Field(ge=10)] = 400
    max_evaluations: Annotated[int, Field(ge=50_000, le=1_000_000_000)] = 4_000_000
    draws: Annotated[int, Field(ge=100, le=100_000)] = 2000
