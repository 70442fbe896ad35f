"""The panels of daylight imaging: stacks against time and against depth, and the H-κ stack."""

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from processing.figures.page import INK, MODEL, MUTED, draw_events
from processing.figures.traces import BLUE, NAMES, draw_band, draw_estimates, mark_moho, peak_of
from processing.results.result import Imaging, StationResult

_XLABELS = {"pp": "Two-way time (s)", "ss": "Two-way time (s)", "ps": "Time after P (s)", "sp": "Time before S (s)"}
_DIRECT_S, _DIRECT_KM = 1.5, 14.0  # the direct wave is left to overflow, so that the echoes show


def draw_daylight(body: SubFigure, result: StationResult, imaging: Imaging) -> None:
    names = [name for name in _XLABELS if f"{name}_by_time" in imaging.arrays]
    upper, lower = body.subfigures(2, height_ratios=[0.5 + len(names), 5], squeeze=False).flat
    for name, axes in zip(names, upper.subplots(len(names), squeeze=False)[:, 0], strict=True):
        _against_time(axes, name, imaging, legend=name == names[0])

    depths, side = lower.subfigures(1, 2, width_ratios=[1.9, 1], squeeze=False).flat
    columns = depths.subplots(1, len(names), sharey=True, squeeze=False)[0]
    for name, axes in zip(names, columns, strict=True):
        _against_depth(axes, name, imaging)
        mark_moho(axes, result.moho_km)
    columns[0].set(ylabel="Depth below the station (km)", ylim=(imaging.arrays["depth_km"].values[-1], 0))
    rows = side.add_gridspec(3, height_ratios=[1.5, 0.55, 1.1])
    _h_kappa(side.add_subplot(rows[0]), imaging)
    draw_estimates(side.add_subplot(rows[1]), imaging.estimates, result.moho_km)
    draw_events(side, rows[2], result)
    events = side.axes[-1]
    title = events.get_title("left").replace(": ", "\n")
    events.set_title("")
    events.set_title(title, loc="center")


def _against_time(axes: Axes, name: str, imaging: Imaging, legend: bool) -> None:
    arrays, facts = imaging.arrays, imaging.facts
    time_s = arrays[f"{name}_time_s"].values
    axes.axhline(0, color=MUTED, linewidth=0.5)
    for each, colour in ((name, INK), (f"{name}_rf", BLUE)):
        if each in facts["traces"]:
            band = arrays[f"{each}_by_time"].values
            label = "receiver function" if each != name else None
            draw_band(axes, time_s, band / peak_of(band[1, time_s > _DIRECT_S]), colour, label=label)
    axes.axvline(facts["moho_time_s"][name], color=MODEL, linewidth=0.9, label="Moho" if legend else None)
    if reference := facts["reference_moho"]:
        label = f"{reference['moho_km']:.0f} km, from {reference['source']}" if legend else None
        axes.axvline(reference["time_s"][name], color=MUTED, linewidth=0.9, linestyle="--", label=label)
    title = f"{NAMES[name]} correlogram, stack of {facts['traces'][name]}"
    title += ", at vertical incidence, with its 90 % band" if legend else ""
    axes.set(title=title, xlim=(0, time_s[-1]), ylim=(-1.5, 1.5), yticks=[])
    axes.set_xlabel(_XLABELS[name], labelpad=1)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.9), ncols=2, borderaxespad=0)


def _against_depth(axes: Axes, name: str, imaging: Imaging) -> None:
    depth_km = imaging.arrays["depth_km"].values
    axes.axvline(0, color=MUTED, linewidth=0.5)
    for each, colour in ((name, INK), (f"{name}_rf", BLUE)):
        if each in imaging.facts["traces"]:
            band = imaging.arrays[f"{each}_by_depth"].values
            draw_band(axes, depth_km, band / peak_of(band[1, depth_km > _DIRECT_KM]), colour, downward=True)
    axes.set(title=NAMES[name], xlim=(-1.4, 1.4), xticks=[])


def _h_kappa(axes: Axes, imaging: Imaging) -> None:
    axes.set_title(f"H-κ stack, Vp {imaging.facts['assumed_vp_km_s']:g} km/s")
    if "h_kappa" not in imaging.arrays:
        axes.text(0.5, 0.5, "It needs P on the horizontals.", ha="center", color=MUTED, transform=axes.transAxes)
        axes.set(xticks=[], yticks=[])
        return
    surface, thickness_km, vp_vs = (imaging.arrays[name].values for name in ("h_kappa", "thickness_km", "vp_vs"))
    axes.pcolormesh(thickness_km, vp_vs, surface.T, cmap=cm.vik, vmin=-1, vmax=1, rasterized=True)
    row, column = np.unravel_index(surface.argmax(), surface.shape)
    axes.plot(thickness_km[row], vp_vs[column], "+", color="white", markersize=9)
    axes.set(xlabel=f"H (km); peak at {thickness_km[row]:.1f}, κ {vp_vs[column]:.2f}", ylabel="κ = Vp/Vs")
