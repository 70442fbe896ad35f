"""Strips of spatial stacks, drawn by matplotlib."""

from collections.abc import Sequence
from itertools import groupby
from os import PathLike

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from processing.arrays import Floats
from processing.figures.page import INK, MODEL, MUTED, STYLE
from processing.methods.noise.spatial import SpatialStack
from processing.sphere import Region

_MAX_STRIPS = 40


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
