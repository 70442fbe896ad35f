"""A published recipe and its sections. tork2019.toml explains each key."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from processing.earth.rocks import vp_from_density
from processing.methods.description import Components, Recipe
from processing.settings import PositiveRange, Settings

Fraction = Annotated[float, Field(gt=0, le=1)]
Speed = Annotated[float, Field(ge=1, le=9)]
_DENSITY_G_CM3 = (2.0, 3.5)  # where Brocher's Vp from density holds
_VP_VS = (1.45, 3.0)
_MAX_SLOWNESS_S_KM = 0.1  # P must still travel in the fastest rock


class Autocorrelation(Settings):
    band_hz: PositiveRange
    filter_order: Annotated[int, Field(ge=1, le=8)]
    zero_phase: bool
    max_lag_s: Annotated[float, Field(ge=5, le=60)]
    reference_slowness_s_km: Annotated[float, Field(ge=0, le=_MAX_SLOWNESS_S_KM)]
    vertical_moveout_km_s: Speed
    radial_moveout_km_s: Speed


class LayerPrior(Settings):
    """`count` alike layers, each uniform within `change_km` of its starting thickness, and never below zero."""

    count: Annotated[int, Field(ge=1, le=30)] = 1
    thickness_km: Annotated[float, Field(ge=0, le=80)]
    change_km: Annotated[float, Field(gt=0, le=40)]
    density_g_cm3: PositiveRange
    vp_vs: PositiveRange


class UniformPrior(Settings):
    use_crust1: bool
    moho_km: Annotated[float, Field(ge=5, le=85)] | None = None
    layers: Annotated[tuple[LayerPrior, ...], Field(min_length=1)]
    mantle_density_g_cm3: PositiveRange
    mantle_vp_vs: PositiveRange
    slowness_s_km: PositiveRange
    moho_vp_km_s: Speed | None = None
    transition_vp_km_s: PositiveRange | None = None

    @model_validator(mode="after")
    def _is_rock(self) -> Self:
        for name, (least, most), ranges in (
            ("density_g_cm3", _DENSITY_G_CM3, [self.mantle_density_g_cm3, *(x.density_g_cm3 for x in self.layers)]),
            ("vp_vs", _VP_VS, [self.mantle_vp_vs, *(layer.vp_vs for layer in self.layers)]),
            ("slowness_s_km", (0, _MAX_SLOWNESS_S_KM), [self.slowness_s_km]),
        ):
            if not all(least <= low and high <= most for low, high in ranges):
                raise ValueError(f"every {name} must lie within {least}-{most}")
        if self.moho_vp_km_s and self.moho_vp_km_s <= vp_from_density(self.layers[0].density_g_cm3[1]):
            raise ValueError("moho_vp_km_s must exceed the top layer's fastest Vp, or there may be no crust")
        if self.use_crust1 and sum(layer.count for layer in self.layers) != 4:
            raise ValueError("use_crust1 needs four layers: sediment, and upper, middle and lower crust")
        return self


class LagWeighting(Settings):
    """Independent Gaussian errors, after weighting data and prediction by a·t^power·exp(t / growth_s)."""

    errors: Literal["events", "mean"]
    lag_weighting: bool
    power: Annotated[float, Field(ge=0, le=4)]
    growth_s: Annotated[float, Field(ge=10)]
    window_ends_s: tuple[NonNegativeFloat, ...]
    window_factors: tuple[PositiveFloat, ...]
    window_fading: bool = True
    source_colour: bool = True
    echo_strength_sd: Annotated[float, Field(ge=0, le=2)] = 0.0

    @model_validator(mode="after")
    def _windows_match(self) -> Self:
        if len(self.window_factors) != len(self.window_ends_s) + 1:
            raise ValueError("window_factors needs one more value than window_ends_s, for the last, open window")
        if list(self.window_ends_s) != sorted(self.window_ends_s):
            raise ValueError("window_ends_s must rise")
        return self


class DramSettings(Settings):
    """Steps up to `adapt_after` use `first_step` of each prior range as their sd, and are discarded as burn-in."""

    chains: Literal[2, 4, 8, 16, 32] = 8
    steps: Annotated[int, Field(ge=200, le=100_000_000)] = 200_000
    adapt_after: PositiveInt = 100_000
    adapt_every: Annotated[int, Field(ge=10, le=100_000)] = 2_500
    first_step: Fraction = 0.05
    second_stage_scale: Fraction = 0.25
    draws_per_chain: Annotated[int, Field(ge=10, le=100_000)] = 500
    best_models: Annotated[int, Field(ge=1, le=100_000)] = 2_000

    @model_validator(mode="after")
    def _leaves_samples(self) -> Self:
        if self.adapt_after > self.steps - 100:
            raise ValueError("adapt_after ends the burn-in, so it must be at least 100 below steps")
        return self


class PublishedRecipe(Recipe):
    components: Components
    correlation: Autocorrelation
    prior: UniformPrior
    likelihood: LagWeighting
    sampler: DramSettings = DramSettings()

    @model_validator(mode="after")
    def _sections_agree(self) -> Self:
        if "ZR" in self.components:
            raise ValueError("the published methods use autocorrelations only: choose components among ZZ and RR")
        if self.records.phase != "P" or self.records.distance_deg[0] < 22:
            raise ValueError(
                "the published methods use the coda of steep P: records.distance_deg must start at 22 or more"
            )
        if self.correlation.band_hz[1] >= self.records.rate_hz / 2:
            raise ValueError("correlation.band_hz must end below half of records.rate_hz")
        return self
