"""A station's noise autocorrelogram, and strips of spatial stacks."""

from collections.abc import Sequence
from itertools import groupby
from os import PathLike

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from processing.arrays import Floats
from processing.figures.page import ALERT, INK, MODEL, MUTED, STYLE
from processing.methods.noise.spatial import SpatialStack
from processing.results.result import Imaging, StationResult
from processing.sphere import Region

_BAND = "#d5dae0"
_MAX_STRIPS = 40


def draw_noise(body: SubFigure, result: StationResult, imaging: Imaging) -> None:
    arrays, facts = {name: array.values for name, array in imaging.arrays.items()}, imaging.facts
    lag_s, (low, stack, high), half_speed = arrays["lag_s"], arrays["autocorrelogram"], facts["vp_km_s"] / 2
    places = body.add_gridspec(2, 3, height_ratios=[3.2, 1], width_ratios=[1.3, 1.1, 1])
    trace, outline, depth = (body.add_subplot(places[0, column]) for column in range(3))

    trace.fill_betweenx(lag_s, low, high, color=_BAND, linewidth=0, label="90 % band")
    trace.plot(stack, lag_s, color=INK, linewidth=0.6)
    trace.set(title=f"Autocorrelogram of {facts['hours_used']:,.1f} h", ylabel="Two-way time (s)")
    trace.set(xlabel="Share of the value at zero lag", ylim=(lag_s[-1], lag_s[0]))
    outline.fill_betweenx(lag_s, 0, arrays["envelope"], color=INK, alpha=0.75, linewidth=0)
    outline.axvline(facts["chance_envelope"], color=ALERT, linewidth=1, linestyle="--", label="Chance alone")
    outline.set(title="Envelope", xlim=(0, None), ylim=trace.get_ylim())
    if (suggested_s := facts["automatic_twoway_s"]) is not None:
        outline.axhline(suggested_s, color=MODEL, label="Automatic suggestion")
    depth.fill_betweenx(arrays["depth_km"], 0, arrays["moho_prior"], color=_BAND, linewidth=0, label="Prior")
    if suggested_s is not None:
        depth.plot(arrays["moho_probability"], arrays["depth_km"], color=MODEL, label="Automatic")
    depth.set(title="Moho" if suggested_s else "Moho: no more than the prior", xlabel="Probability per km")
    depth.set(ylabel=f"Depth at {facts['vp_km_s']:g} km/s (km)", xlim=(0, None))
    depth.set_ylim(half_speed * lag_s[-1], half_speed * lag_s[0])
    for axes in (trace, outline, depth):
        axes.legend(loc="lower right", frameon=True, edgecolor="none")
        axes.locator_params(axis="x", nbins=3)

    spectrum = body.add_subplot(places[1, :])
    spectrum.plot(arrays["frequency_hz"], arrays["whitened_spectrum"], color=INK, linewidth=0.5)
    spectrum.axvspan(*facts["band_hz"], color=_BAND, alpha=0.4, linewidth=0)
    for hz in facts["lines_hz"]:
        spectrum.axvline(hz, color=ALERT, linewidth=0.8, linestyle=":")
    cut = "; dotted lines mark steady tones that were cut" if facts["lines_hz"] else ""
    spectrum.set(title=f"Whitened spectrum: echoes are its ripples{cut}", xlabel="Frequency (Hz)", xmargin=0)


def save_strips_figure(
    stacks: Sequence[SpatialStack], lag_s: Floats, vp_km_s: float, synthetic: bool, path: str | PathLike[str]
) -> None:
    """One strip for each latitude, from the north."""
    region = Region.around([each.longitude_deg for each in stacks], [each.latitude_deg for each in stacks], 0)
    east = np.unique(region.unwrap([each.longitude_deg for each in stacks]))
    step = float(np.diff(east).min()) if len(east) > 1 else 1.0
    strips = [list(strip) for _, strip in groupby(stacks, lambda each: each.latitude_deg)]
    strips = strips[:: -(-len(strips) // _MAX_STRIPS)]
    with mpl.rc_context(STYLE):
        figure = Figure((min(max(0.75 * len(east), 7), 24), 1 + 2.1 * len(strips)), layout="constrained")
        title = "Spatial stacks of noise" + (" (SYNTHETIC)" if synthetic else "")
        figure.suptitle(f"{title}\nOrange: automatic suggestions. Numbers: sums of the stations' weights.", color=INK)
        rows = figure.subplots(len(strips), sharex=True, squeeze=False)[:, 0]
        for axes, strip in zip(rows, strips, strict=True):
            for stack in strip:
                _draw_stack(axes, stack, float(region.unwrap(stack.longitude_deg)), step, lag_s, vp_km_s / 2)
            axes.set(title=f"Latitude {strip[0].latitude_deg:g}°", ylabel=f"Depth at {vp_km_s:g} km/s (km)")
            axes.set(ylim=vp_km_s / 2 * lag_s[[-1, 0]], xlim=(east[0] - step / 2, east[-1] + step / 2))
        rows[-1].set_xlabel("Longitude (°)")
        figure.savefig(path, dpi=110)


def _draw_stack(axes: Axes, stack: SpatialStack, east: float, step: float, lag_s: Floats, half_speed: float) -> None:
    half = 0.42 * step * stack.envelope / stack.envelope.max()
    axes.fill_betweenx(half_speed * lag_s, east - half, east + half, color=INK, alpha=0.8, linewidth=0)
    axes.text(east + 0.14 * step, half_speed * lag_s[-1], f"{stack.weight:.1f}", color=MUTED, va="bottom")
    if stack.suggestion.found:
        axes.hlines(half_speed * stack.suggestion.twoway_s, east - 0.45 * step, east + 0.45 * step, color=MODEL)
