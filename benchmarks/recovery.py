"""The four recovery tests of Tork Qashqai, Saygin & Kennett (2019, section 6), on synthetic data.

The paper describes its models in words and a figure, so the numbers here are ours. The data come from the exact
response and the time-domain processing of real records; the inversion uses the kernel.

    python -m benchmarks.recovery [--sd SD] [--steps N] [--seed N] [--figure FILE]
"""

import argparse
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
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
from processing.results.ensemble import Ensemble, profile_density
from processing.results.result import Inversion
from processing.summary import Summary

SLOWNESS_S_KM, NOISE_SD = 0.06, 0.015
_SAMPLES, _LEAD_S = 4096, 40.0
_DEPTH_KM = np.arange(0.25, 60, 0.5)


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
    return stack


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


def _draw_profile(axes: Axes, ensemble: Ensemble, case: Case, title: str) -> None:
    density = profile_density(ensemble, "vp_km_s", _DEPTH_KM)
    axes.pcolormesh(density.values, _DEPTH_KM, np.sqrt(density.probability), cmap="Blues", vmax=0.5, rasterized=True)
    axes.plot(density.mean, _DEPTH_KM, color="navy", linewidth=1, label="mean")
    edges_km = [0, *np.cumsum(case.thickness_km), _DEPTH_KM[-1]]
    axes.stairs(case.model.vp_km_s, edges_km, orientation="horizontal", baseline=None, color="orangered", label="true")
    axes.set(xlim=(4, 8.8), ylim=(60, 0), xlabel="Vp (km/s)", ylabel="Depth (km)", title=title)


def _draw(inversions: list[Inversion], path: Path) -> None:
    figure = Figure(figsize=(13, 12), layout="constrained")
    figure.suptitle("Recovery tests of the recipe tork2019 (synthetic data)")
    rows = figure.subplots(len(CASES), 3, width_ratios=(1, 1, 2.2))
    for (posterior, best, fit), case, inversion in zip(rows, CASES, inversions, strict=True):
        assert inversion.best
        _draw_profile(posterior, inversion.posterior, case, "Posterior")
        _draw_profile(best, inversion.best, case, "Best 2,000 (no posterior)")
        shown = inversion.correlograms[0]
        fit.fill_between(
            shown.lag_s, *(shown.stack + np.outer([-1, 1], shown.stack_sd)), color="0.8", label="assumed σ"
        )
        fit.plot(shown.lag_s, shown.stack, color="orangered", linewidth=0.7, label="data")
        fit.plot(shown.lag_s, shown.predicted.mean(axis=0), color="navy", linewidth=1, label="mean prediction")
        fit.set(xlim=(0, 30), xlabel="Lag (s)", ylim=(-0.25, 0.25), ylabel="ZZ", title=f"Model {case.title}")
    rows[0, 0].legend(loc="lower left")
    rows[0, 2].legend(loc="upper right", ncols=3)
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sd", type=float, default=NOISE_SD, help="the σ that the misfit assumes")
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--figure", type=Path, default=Path("recovery.png"))
    options = parser.parse_args()
    print("| model | true Moho | start | posterior (90 %) | best 2,000 | slowness (true 0.06) | misfit | R-hat |")
    print("|---" * 8 + "|")
    inversions = []
    for case in CASES:
        inversions.append(found := recover(case, options.sd, options.steps, options.seed))
        assert found.best
        moho, best = Summary.of(found.posterior.moho_km), Summary.of(found.best.moho_km)
        slowness = Summary.of(found.posterior.nuisance["slowness_s_km"])
        print(
            f"| {case.title} | {sum(case.thickness_km)} | {sum(case.start_km)} "
            f"| {moho.median:.1f} ({moho.p05:.1f}-{moho.p95:.1f}) | {best.mean:.1f} ± {best.sd:.1f} "
            f"| {slowness.median:.3f} ± {slowness.sd:.3f} | {found.diagnostics.misfit:.2f} "
            f"| {found.diagnostics.r_hat['moho_km']:.2f} |",
            flush=True,
        )
    _draw(inversions, options.figure)
    print(f"\nDepths are in km. The figure is {options.figure}.")


if __name__ == "__main__":
    main()
