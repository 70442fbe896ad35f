"""The panels of deep sounding: traces and their fit, migrations, the search, and the Moho by direction."""

from functools import partial
from typing import Any

import numpy as np
from cmcrameri import cm
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from processing.figures.page import INK, MODEL, MUTED, draw_events
from processing.figures.traces import BLUE, draw_band, draw_estimates, mark_moho, peak_of
from processing.results.result import Imaging, StationResult
from processing.sphere import KM_PER_DEGREE, wrap_longitude

_LAG_S = (-15, 35)
_DEPTH_KM = (90, 0)


def draw_vdss(body: SubFigure, result: StationResult, imaging: Imaging) -> None:
    upper, middle, lower = body.subfigures(3, height_ratios=[1.7, 1, 1.15], squeeze=False).flat
    section, plain, envelope = upper.subplots(1, 3, width_ratios=[3, 1, 1])
    _section(section, imaging)
    _migration(plain, imaging, "migrated", "zero_crossing", "Migrated")
    _migration(envelope, imaging, "migrated_envelope", "envelope", "Envelope")
    for axes in (plain, envelope):
        mark_moho(axes, result.moho_km)
    plain.set_ylabel("Depth at the assumed Vp (km)")
    envelope.tick_params(labelleft=False)

    estimates, plane, regression = middle.subplots(1, 3)
    draw_estimates(estimates, imaging.estimates, result.moho_km, imaging.facts["unstable_estimators"])
    _plane(plane, imaging)
    _regression(regression, imaging)
    columns = lower.add_gridspec(1, 2, width_ratios=[1.7, 1])
    _reflection_points(lower.add_subplot(columns[0]), result, imaging)
    draw_events(lower, columns[1], result)
    if pooled := imaging.facts["pooled_stations"]:
        lower.axes[-1].set_title(f"Earthquakes: {imaging.facts['earthquakes']}, at {len(pooled)} stations")


def _section(axes: Axes, imaging: Imaging) -> None:
    lag_s, slowness_s_km, counts, stacks, predicted, picks_s = (
        imaging.arrays[name].values
        for name in ("lag_s", "bin_slowness_s_km", "bin_traces", "bin_stack", "bin_predicted", "bin_pick_s")
    )
    rows = np.arange(len(stacks))[:, None]
    gain = min(0.6 + 0.1 * len(stacks), 1.6) / peak_of(stacks)
    axes.plot(lag_s, (rows + gain * predicted).T, color=MODEL, linewidth=0.8)[0].set_label("best single layer")
    axes.plot(lag_s, (rows + gain * stacks).T, color=INK, linewidth=0.8)[0].set_label("observed")
    axes.plot(picks_s, rows, "o", color=BLUE, markersize=3, label="SsPmp's envelope")
    labels = [f"{each * KM_PER_DEGREE:.2f} ({count})" for each, count in zip(slowness_s_km, counts, strict=True)]
    stride = 1 + len(labels) // 25
    axes.set_yticks(rows[::stride, 0], labels[::stride])
    axes.set(
        title="Z with the source removed", xlim=_LAG_S, xlabel="Time after S (s)", ylabel="Slowness in s/deg (traces)"
    )
    axes.margins(y=0.08)
    axes.legend(loc="lower center", ncols=3, borderaxespad=0, columnspacing=1, handlelength=1.2)


def _migration(axes: Axes, imaging: Imaging, array: str, estimator: str, title: str) -> None:
    depth_km, band = imaging.arrays["depth_km"].values, imaging.arrays[array].values
    axes.axvline(0, color=MUTED, linewidth=0.5)
    draw_band(axes, depth_km, band, downward=True)
    pick_km = imaging.estimates[estimator].median
    axes.plot(np.interp(pick_km, depth_km, band[1]), pick_km, "o", color=BLUE, markersize=4)
    axes.set(title=title, ylim=_DEPTH_KM, xticks=[])


def _plane(axes: Axes, imaging: Imaging) -> None:
    thickness_km, vp_km_s, misfit = (imaging.arrays[name].values for name in ("thickness_km", "vp_km_s", "misfit"))
    mesh = axes.pcolormesh(thickness_km, vp_km_s, misfit.T, cmap=cm.oslo, vmin=0, vmax=1, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, pad=0.02)
    axes.set(title="Power unexplained", xlabel="H (km)", ylabel="Vp (km/s)")


def _regression(axes: Axes, imaging: Imaging) -> None:
    squared = imaging.arrays["bin_slowness_s_km"].values ** 2
    axes.plot(1000 * squared, imaging.arrays["bin_pick_s"].values ** 2 / 4, "o", color=BLUE, markersize=3)
    if "regression" in imaging.estimates:
        line = np.polyfit(squared, imaging.arrays["bin_pick_s"].values ** 2 / 4, 1)
        axes.plot(1000 * squared, np.polyval(line, squared), color=INK, linewidth=0.8)
    axes.set(title="Regression (unstable)", xlabel="1000 p² (s²/km²)", ylabel="T²/4 (s²)")


def _reflection_points(axes: Axes, result: StationResult, imaging: Imaging) -> None:
    station, corridors = result.station, imaging.facts["by_back_azimuth"]

    near = partial(wrap_longitude, west=station.longitude_deg - 180)
    points = (imaging.arrays[f"reflection_{name}_deg"].values for name in ("longitude", "latitude"))
    axes.plot(near(next(points)), next(points), ".", color=MUTED, markersize=3)
    if not imaging.facts["pooled"]:
        axes.plot(station.longitude_deg, station.latitude_deg, "^", color=INK)
    for each in corridors:
        place, moho = (float(near(each["longitude_deg"])), each["latitude_deg"]), each["moho_km"]
        style: dict[str, Any] = {"vmin": result.moho_km.median - 10, "vmax": result.moho_km.median + 10, "zorder": 3}
        dots = axes.scatter(*place, 90, [moho["median"]], cmap=cm.roma, edgecolors=INK, linewidths=0.6, **style)
        text = f"{moho['median']:.1f} ± {moho['sd']:.1f} ({each['traces']})"
        axes.annotate(text, place, (0, 8), textcoords="offset points", ha="center", fontsize=7.5)
    axes.figure.colorbar(dots, ax=axes, pad=0.02, label="Moho (km)")
    axes.update_datalim(axes.dataLim.padded(0.15).corners())  # a fixed aspect would eat into mere margins
    axes.set_aspect(1 / max(np.cos(np.radians(station.latitude_deg)), 0.05), "datalim")
    axes.ticklabel_format(useOffset=False)
    axes.set(title="Moho by direction, where it reflects (traces)", xlabel="Longitude (°)", ylabel="Latitude (°)")
