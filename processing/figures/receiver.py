"""Figures of receiver functions: one station's by back-azimuth, and many stations' as a section along a line."""

import textwrap
from collections.abc import Sequence
from os import PathLike
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from processing.correlation.harmonics import Sectors
from processing.figures.drawing import draw_panels
from processing.figures.gathers import gather_panels
from processing.figures.page import INK, MODEL, STYLE
from processing.figures.panels import colour_table
from processing.mapping.conversions import ConversionSection, Site
from processing.records import Station

_WIDTH_INCHES, _PANEL_INCHES = 11.69, 3.3
_DIRECT_KM = 15.0  # above this, direct P and the basins are clipped
_VS_KM_S = Normalize(2.4, 4.8)
_NAMES_ACROSS = 70


def save_gathers_figure(station: Station, sectors: Sectors, warnings: Sequence[str], path: str | PathLike[str]) -> None:
    with mpl.rc_context(STYLE):
        figure = Figure((8.27, 7.5), layout="constrained")
        title = f"{station.id}{' (SYNTHETIC)' * station.synthetic}: receiver functions"
        figure.suptitle("\n".join([title, *(textwrap.fill(each, 125) for each in warnings)]), x=0.02, ha="left", size=9)
        draw_panels(figure.add_subfigure(figure.add_gridspec()[0]), gather_panels(sectors))
        figure.savefig(path, dpi=130)


def save_section_figure(section: ConversionSection, path: str | PathLike[str]) -> None:
    """Conversions above and posteriors below, at true distance and elevation. The suffix chooses the format."""
    has_image, has_results = bool(np.isfinite(section.amplitude).any()), any(each.result for each in section.sites)
    drawers = [_draw_conversions] * (has_image or not has_results) + [_draw_posteriors] * has_results
    transect, places_km = section.transect, [section.transect.place(each.station)[0] for each in section.sites]
    with mpl.rc_context(STYLE):
        figure = Figure((_WIDTH_INCHES, 1.3 + _PANEL_INCHES * len(drawers)), layout="constrained")
        rows = figure.subplots(len(drawers), sharex=True, sharey=True, squeeze=False)[:, 0]
        for axes, draw in zip(rows, drawers, strict=True):
            draw(axes, section, places_km)
            tops_km = [-each.elevation_km for each in section.sites]
            axes.plot(places_km, tops_km, marker=7, linestyle="", color=INK, markersize=4)
            axes.set_ylabel("Depth below sea level (km)")
        span_km = min(0, *places_km), max(transect.length_km, *places_km)
        margin_km = 0.02 * np.ptp(span_km)
        rows[-1].set(xlim=(span_km[0] - margin_km, span_km[1] + margin_km), xlabel="Distance along the line (km)")
        rows[-1].set_ylim(section.depth_km[-1], section.depth_km[0] - 0.04 * section.depth_km[-1])
        _name_stations(rows[0], section.sites, places_km, np.ptp(span_km) / _NAMES_ACROSS)
        ends = (f"{longitude:g}°, {latitude:g}°" for longitude, latitude in (transect.start, transect.end))
        figure.suptitle(
            f"{'SYNTHETIC section' if section.synthetic else 'Section'} from {' to '.join(ends)}: "
            f"{len(section.sites)} stations within {transect.half_width_km:g} km of the line",
            x=0.01,
            ha="left",
            size=12,
            weight="bold",
        )
        figure.savefig(path, dpi=150)


def _draw_conversions(axes: Axes, section: ConversionSection, _: list[float]) -> None:
    percent = 100 * section.amplitude
    deep = np.abs(percent[section.depth_km > _DIRECT_KM])
    reach = float(np.nanpercentile(deep, 99.5)) if np.isfinite(deep).any() else 10.0
    look: dict[str, Any] = {
        "cmap": ListedColormap(colour_table("vik", 255) / 255),
        "vmin": -reach,
        "vmax": reach,
        "rasterized": True,
    }
    mesh = axes.pcolormesh(section.distance_km, section.depth_km, percent, **look)
    axes.figure.colorbar(mesh, ax=axes, label="Ps, in % of P on Z", pad=0.01, aspect=25, extend="both")
    axes.plot(section.distance_km, section.moho_km, ".", color="white", markeredgecolor=INK, markeredgewidth=0.5)
    low_km, high_km = section.picked_km
    _title(
        axes,
        f"Common conversion points. Speed rises downwards at red. Dots are the strongest clear conversion at "
        f"{low_km:g}-{high_km:g} km; echoes within the crust show too, at false depths.",
    )


def _draw_posteriors(axes: Axes, section: ConversionSection, places_km: list[float]) -> None:
    shown = [(site, site.result, at_km) for site, at_km in zip(section.sites, places_km, strict=True) if site.result]
    length_km = section.transect.length_km
    half_km = float(np.clip(0.4 * length_km / len(shown), length_km / 400, length_km / 60))
    colours = ListedColormap(colour_table("roma", 255) / 255)
    for site, result, at_km in shown:
        moho, face = result.moho_km, MODEL if result.grade.letter in "AB" else "white"
        if result.inversion:
            edges_km = np.arange(0, section.depth_km[-1] + site.elevation_km + 0.25, 0.25)
            vs_km_s = result.inversion.posterior.at_depth("vs_km_s", edges_km[:-1] + 0.125).mean(axis=0)[:, None]
            sides_km = at_km - half_km, at_km + half_km
            axes.pcolormesh(
                sides_km, edges_km - site.elevation_km, vs_km_s, cmap=colours, norm=_VS_KM_S, rasterized=True
            )
            counts = np.convolve(np.histogram(result.inversion.posterior.moho_km, edges_km)[0], np.hanning(9), "same")
            width_km = half_km * counts / (counts.max() or 1)
            depth_km = edges_km[:-1] + 0.125 - site.elevation_km
            likely = width_km > 0.02 * half_km
            axes.fill_betweenx(
                depth_km, at_km - width_km, at_km + width_km, likely, color=INK, alpha=0.6, linewidth=0, zorder=2
            )
        axes.plot([at_km] * 2, np.array([moho.p05, moho.p95]) - site.elevation_km, color=INK, linewidth=0.7, zorder=3)
        axes.plot(
            at_km,
            moho.median - site.elevation_km,
            "o",
            color=INK,
            markerfacecolor=face,
            markersize=4,
            zorder=4,
            markeredgewidth=0.5,
        )
    scale = ScalarMappable(_VS_KM_S, colours)
    axes.figure.colorbar(scale, ax=axes, label="Posterior mean Vs (km/s)", pad=0.01, aspect=25, extend="min")
    _title(
        axes,
        "Each station's posterior. Dark shapes are the Moho's probability, with its median and 90 % interval. "
        "Open dots are graded C or D.",
    )


def _title(axes: Axes, text: str) -> None:
    axes.set_title(textwrap.fill(text, 175), size=8.5)


def _name_stations(axes: Axes, sites: tuple[Site, ...], places_km: list[float], apart_km: float) -> None:
    """As many as fit."""
    named: dict[float, str] = {}
    for site, at_km in zip(sites, places_km, strict=True):
        if at_km - max(named, default=-np.inf) >= apart_km:
            named[at_km] = site.station.code
    top = axes.secondary_xaxis("top")
    top.set_xticks(list(named), list(named.values()), rotation=90, size=6.5)
    top.spines["top"].set_visible(False)
