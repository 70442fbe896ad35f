"""The panels of an inversion: correlograms, data fit, velocity profiles and the Moho."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import SubFigure
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from processing.arrays import Floats
from processing.figures.page import INK, MODEL, MUTED, draw_events
from processing.results.ensemble import Ensemble, Quantity, profile_density
from processing.results.learning import MEASURED, learned, prior_band
from processing.results.result import Correlogram, Inversion, StationResult

_LABELS: dict[Quantity, str] = {"vp_km_s": "Vp (km/s)", "vs_km_s": "Vs (km/s)", "vp_vs": "Vp/Vs"}
_DEPTH_LABEL = "Depth below the station (km)"
_SHADES = LinearSegmentedColormap.from_list("posterior", ["white", "#94c4df", "#1764ab"])
_MEANS = {"vp_km_s": "crust_vp_km_s", "vs_km_s": "crust_vs_km_s", "vp_vs": "crust_vp_vs"}


def draw_inversion(body: SubFigure, result: StationResult, inversion: Inversion) -> None:
    halves = body.add_gridspec(2, height_ratios=[1.25, 1])
    data, models = (body.add_subfigure(halves[n]) for n in range(2))
    rows = data.add_gridspec(2, height_ratios=[1, 1.35])
    gathers = [each for each in inversion.correlograms if len(each.gather)]
    if result.arrivals:
        upper = rows[0].subgridspec(1, 1 + len(gathers))
        draw_events(data, upper[0], result)
        slowness_s_km = np.array([arrival.slowness_s_km for arrival in result.arrivals])
        for n, correlogram in enumerate(gathers):
            _draw_gather(data.add_subplot(upper[n + 1]), correlogram, slowness_s_km, first=n == 0)
    lower = (rows[1] if result.arrivals else rows[:]).subgridspec(len(inversion.correlograms), 1)
    for n, correlogram in enumerate(inversion.correlograms):
        _draw_fit(data.add_subplot(lower[n]), correlogram, first=n == 0, last=n == len(inversion.correlograms) - 1)

    *profiles, last = models.subplots(1, 4, sharey=True)
    depth_km = _depths_km(inversion)
    for axes, quantity in zip(profiles, _LABELS, strict=True):
        _draw_speed(axes, inversion, quantity, depth_km, first=axes is profiles[0])
    _draw_base(last, inversion, depth_km, first=False)


def inversion_panels(result: StationResult, inversion: Inversion) -> dict[str, Callable[[Axes], None]]:
    """The same panels by name, each with its own labels and key."""
    depth_km, slowness_s_km = _depths_km(inversion), np.array([each.slowness_s_km for each in result.arrivals])
    panels: dict[str, Callable[[Axes], None]] = {
        name: partial(_draw_speed, inversion=inversion, quantity=quantity, depth_km=depth_km, first=True)
        for name, quantity in zip(("vp", "vs", "vp-vs"), _LABELS, strict=True)
    }
    panels["moho"] = partial(_draw_base, inversion=inversion, depth_km=depth_km, first=True)
    for each in inversion.correlograms:
        name = each.name.lower()
        panels[f"fit-{name}"] = partial(_draw_fit, correlogram=each, first=True, last=True, alone=True)
        if len(each.gather):
            panels[f"gather-{name}"] = partial(_draw_gather, correlogram=each, slowness_s_km=slowness_s_km, first=True)
    return panels


def _fits_top_alone(inversion: Inversion) -> bool:
    return "moho_km" not in inversion.diagnostics.r_hat


def _bases_km(inversion: Inversion) -> tuple[Floats, Floats]:
    """The posterior's and the prior's draws of the deepest boundary that was fitted."""
    if _fits_top_alone(inversion):
        return inversion.posterior.thickness_km[..., 0], inversion.prior.thickness_km[..., 0]
    return inversion.posterior.moho_km, inversion.prior.moho_km


def _depths_km(inversion: Inversion) -> Floats:
    base_km, prior_km = _bases_km(inversion)
    return np.linspace(0, 1.05 * max(np.percentile(prior_km, 99.5), base_km.max()), 240)


def _draw_speed(axes: Axes, inversion: Inversion, quantity: Quantity, depth_km: Floats, first: bool) -> None:
    _draw_profile(axes, inversion, quantity, depth_km)
    share = learned(inversion).narrowing[_MEANS[quantity]]
    axes.set_title(
        f"{'Measured' if share >= MEASURED else 'Assumed'}: the crust's\nmean narrowed by {100 * share:.0f} %"
    )
    if first:
        axes.set(ylabel=_DEPTH_LABEL, ylim=(depth_km[-1], 0))
        axes.legend(loc="lower left")


def _draw_base(axes: Axes, inversion: Inversion, depth_km: Floats, first: bool) -> None:
    best_km = None if inversion.best is None else inversion.best.moho_km
    _draw_boundary(axes, *_bases_km(inversion), best_km, depth_km[::2])
    _add_time_axis(axes, inversion.posterior, depth_km)
    axes.set_title("Base of the top layer" if _fits_top_alone(inversion) else "Moho")
    if first:
        axes.set(ylabel=_DEPTH_LABEL, ylim=(depth_km[-1], 0))


def _add_time_axis(axes: Axes, posterior: Ensemble, depth_km: Floats) -> None:
    slowness_s_km = (1 / posterior.at_depth("vp_km_s", depth_km)).mean(axis=0)
    time_s = 2 * cumulative_trapezoid(slowness_s_km, depth_km, initial=0)
    # Splines of degree 1 extrapolate. `np.interp` would pile the ticks beyond the axis onto its end.
    to_time, to_depth = make_interp_spline(depth_km, time_s, 1), make_interp_spline(time_s, depth_km, 1)
    axes.secondary_yaxis("right", functions=(to_time, to_depth)).set_ylabel("Mean two-way P time (s)")


def _draw_gather(axes: Axes, correlogram: Correlogram, slowness_s_km: Floats, first: bool) -> None:
    gather = correlogram.gather[np.argsort(slowness_s_km[correlogram.arrival_index], kind="stable")]
    limit = np.percentile(np.abs(gather), 97) or 1.0
    extent = (correlogram.lag_s[0], correlogram.lag_s[-1], 0.5, len(gather) + 0.5)
    axes.imshow(gather, cm.vik, vmin=-limit, vmax=limit, aspect="auto", origin="lower", extent=extent)
    axes.set(title=f"{correlogram.name} by earthquake", xlabel="Lag (s)", yticks=[])
    if first:
        axes.set_ylabel("In order of slowness")


def _draw_fit(axes: Axes, correlogram: Correlogram, first: bool, last: bool, alone: bool = False) -> None:
    lag_s, stack, sd = correlogram.lag_s, correlogram.stack, correlogram.stack_sd
    low, middle, high = np.percentile(correlogram.predicted, [5, 50, 95], axis=0)
    band: dict[str, Any] = {"linewidth": 0}
    axes.axhline(0, color=MUTED, linewidth=0.5)
    spread = axes.fill_between(lag_s, stack - 1.645 * sd, stack + 1.645 * sd, color=MUTED, alpha=0.3, **band)
    predicted = axes.fill_between(lag_s, low, high, color=MODEL, alpha=0.3, **band)
    lines = [axes.plot(lag_s, trace, color=color, linewidth=1)[0] for trace, color in ((stack, INK), (middle, MODEL))]
    axes.set(ylabel=correlogram.name, xlim=lag_s[[0, -1]], xlabel="Lag (s)" if last else None)
    axes.tick_params(labelbottom=last)
    if first:
        axes.set_title("" if alone else "Data fit")
        labels = ["Stack, with its 90 % error", "Prediction, with its 90 % range"]
        handles: Any = [(spread, lines[0]), (predicted, lines[1])]
        axes.legend(handles, labels, ncols=1 if alone else 2, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def _draw_profile(axes: Axes, inversion: Inversion, quantity: Quantity, depth_km: Floats) -> None:
    density = profile_density(inversion.posterior, quantity, depth_km)
    shade = density.probability / density.probability.max(axis=1, keepdims=True)
    low, high = prior_band(inversion, quantity, depth_km)
    axes.pcolormesh(density.values, depth_km, shade, cmap=_SHADES, vmin=0, vmax=1, rasterized=True)
    axes.fill_betweenx(depth_km, low, high, color=MUTED, alpha=0.2, linewidth=0, label="Prior, 90 %")
    axes.plot(density.median, depth_km, color=MODEL, linewidth=1.2, label="Median")
    for edge, label in ((density.p05, "90 %"), (density.p95, None)):
        axes.plot(edge, depth_km, color=INK, linewidth=0.5, linestyle="--", label=label)
    least, most = min(density.values[0], low.min()), max(density.values[-1], high.max())
    axes.set(xlabel=_LABELS[quantity], xlim=(least, most))
    if quantity == "vp_vs":  # soft sediment would squeeze the whole crust into a line
        axes.set_xlim(max(1.45, least), min(2.2, most))


def _draw_boundary(axes: Axes, depth_km: Floats, prior_km: Floats, best_km: Floats | None, edges_km: Floats) -> None:
    def stairs(samples: Floats, edges: Floats, **style: Any) -> None:
        axes.stairs(*np.histogram(samples, edges, density=True), orientation="horizontal", **style)

    stairs(prior_km, edges_km[::3], fill=True, color=MUTED, alpha=0.4, label="Prior")
    stairs(depth_km, edges_km, fill=True, color=MODEL, alpha=0.8, label="Posterior")
    if best_km is not None:
        stairs(best_km, edges_km, color=INK, linewidth=0.7, label="Best models\n(no posterior)")
    axes.set_xlabel("Probability per km")
    axes.legend(loc="lower right" if np.median(depth_km) < edges_km[-1] / 2 else "upper right")
