"""The four recovery tests of Tork Qashqai, Saygin & Kennett (2019, section 6), on synthetic data.

The paper describes its models in words and a figure, so the numbers here are ours. The data come from the exact
response and the time-domain processing of real records; the inversion uses the kernel.

    python -m benchmarks.recovery [--sd SD] [--steps N] [--seed N] [--figure FILE]
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.results.ensemble import Ensemble, profile_density
from processing.results.result import Inversion
from processing.summary import Summary
from tests.processing.recovery_cases import CASES, NOISE_SD, Case, recover

_DEPTH_KM = np.arange(0.25, 60, 0.5)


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
