"""Pictures of a change to the map."""

import io
import threading

import numpy as np

from portal.models import MapChange
from portal.pages.colours import Scale, palette

PANELS = {"before": "Moho now", "after": "Moho if accepted", "change": "Change (positive is deeper)"}
_DRAWING = threading.Lock()  # matplotlib's fonts are shared between threads


def change_png(change: MapChange, panel: str) -> bytes:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    arrays = change.arrays
    before_km, after_km = arrays["before_km"], arrays["after_km"]
    if panel == "change":
        reach_km = max(abs(change.largest_km), 0.5)
        values_km, scale = after_km - before_km, Scale("difference", -reach_km, reach_km)
    else:
        values_km, scale = arrays[f"{panel}_km"], Scale.spanning("moho", np.stack([before_km, after_km]), 2.0)
    longitudes, latitudes = arrays["longitude_deg"], arrays["latitude_deg"]
    with _DRAWING:
        figure = Figure(figsize=(3.8, 3.6), dpi=180, layout="constrained")
        axes = figure.subplots(subplot_kw={"facecolor": "#dfe2e4"})
        colours = ListedColormap(palette(scale.layer, 255) / 255)
        mesh = axes.pcolormesh(longitudes, latitudes, values_km, cmap=colours, vmin=scale.low, vmax=scale.high)
        places = arrays["places_deg"]
        size = 40 if len(places) < 30 else 6
        axes.scatter(places[:, 0], places[:, 1], size, "white", marker="^", edgecolors="black", linewidths=0.7)
        axes.set_aspect(1 / max(np.cos(np.radians(latitudes.mean())), 0.2))
        axes.xaxis.set_major_formatter(
            lambda east, _: f"{abs(east - 360 * (east > 180)):g}°{'WE'[int(0 <= east <= 180)]}"
        )
        axes.yaxis.set_major_formatter(lambda north, _: f"{abs(north):g}°{'S' if north < 0 else 'N'}")
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8)
        bar = figure.colorbar(mesh, location="bottom", shrink=0.8, aspect=28)
        bar.set_label(f"{PANELS[panel]}, km{', synthetic' * change.atlas.synthetic}", size=9)
        bar.ax.tick_params(labelsize=8)
        figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()
