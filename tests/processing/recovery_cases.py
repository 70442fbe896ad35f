"""The four recovery tests of Tork Qashqai, Saygin & Kennett (2019, section 6), with numbers of our own."""

from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np
from scipy.fft import irfft, rfft, rfftfreq

from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.earth.rocks import vp_from_density
from processing.methods.published.autocorrelation import Stack, stack_component
from processing.methods.published.inversion import sample_problem
from processing.methods.published.likelihood import build_problem
from processing.methods.published.prior import Bounds
from processing.methods.published.recipe import PublishedRecipe
from processing.methods.recipes import load_recipe
from processing.records import Arrival, Event, Record
from processing.results.result import Inversion

SLOWNESS_S_KM, NOISE_SD = 0.06, 0.015
_SAMPLES, _LEAD_S = 4096, 40.0


@dataclass(frozen=True)
class Case:
    """Densities end with the mantle's. `start_km` is the wrong model that the prior is centred on."""

    title: str
    thickness_km: tuple[float, ...]
    density_g_cm3: tuple[float, ...]
    start_km: tuple[float, ...]

    @property
    def model(self) -> LayeredModel:
        vp_km_s = vp_from_density(np.array(self.density_g_cm3))
        return LayeredModel([*self.thickness_km, 0], vp_km_s, vp_km_s / 1.75, self.density_g_cm3)


CASES = (
    Case("1: 5 km of sediment", (5, 13, 13, 13), (2.45, 2.7, 2.8, 2.93, 3.33), (3, 10, 16, 9)),
    Case("2: other thicknesses", (2, 17, 8, 11), (2.45, 2.7, 2.8, 2.93, 3.33), (4, 13, 13, 15)),
    Case("3: three layers, thin", (4, 12, 14), (2.55, 2.72, 2.88, 3.33), (2, 14, 11, 10)),
    Case("4: low-velocity layer", (5, 9, 13, 14), (2.75, 2.58, 2.82, 2.98, 3.25), (3, 13, 9, 10)),
)


def clean_stack(model: LayeredModel, recipe: PublishedRecipe, name: str = "ZZ") -> Stack:
    """The model's impulse response, processed as a record is."""
    rate_hz = recipe.records.rate_hz
    frequency_hz = rfftfreq(_SAMPLES, 1 / rate_hz)
    response = plane_wave_response(model, SLOWNESS_S_KM, frequency_hz)
    z, r = irfft(np.array([response.z, response.r]) * np.exp(-2j * np.pi * frequency_hz * _LEAD_S))
    arrival = Arrival(Event(datetime(2000, 1, 1, tzinfo=UTC), 0, 0, 0), 60, 0, SLOWNESS_S_KM, np.inf)
    stack = stack_component([Record(arrival, -_LEAD_S, rate_hz, z, r)], name, recipe.correlation)
    assert stack
    return replace(stack, fading=None, colour=None)


def recover(case: Case, assumed_sd: float, steps: int, seed: int) -> Inversion:
    """The paper brought in its lag weighting only for real data, so it is off here."""
    lengths = {"steps": steps, "adapt_after": steps // 2, "adapt_every": max(steps // 80, 10)}
    recipe = load_recipe("tork2019", {"sampler": lengths, "likelihood.lag_weighting": False})
    assert isinstance(recipe, PublishedRecipe)
    rng, rate_hz = np.random.default_rng([seed, CASES.index(case)]), recipe.records.rate_hz
    stack = clean_stack(case.model, recipe)
    low = rfftfreq(_SAMPLES, 1 / rate_hz) < recipe.correlation.band_hz[1]
    noise = irfft(rfft(rng.normal(size=_SAMPLES)) * low)[: len(stack.mean)]
    noisy = replace(stack, mean=stack.mean + NOISE_SD * noise / noise.std(), event_sd=np.full_like(noise, assumed_sd))
    bounds = Bounds.about(np.array(case.start_km, float), recipe.prior)
    problem = build_problem([noisy], bounds, recipe.correlation, recipe.likelihood, rate_hz)
    return sample_problem(problem, bounds, recipe.sampler, rng)
