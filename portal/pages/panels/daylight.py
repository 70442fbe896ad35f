"""Daylight imaging: each stack against time and against depth, and the H-κ stack."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from portal.models import Result
from portal.pages.colours import Scale
from portal.pages.panels.panel import Panel

INTRODUCTION = (
    "Correlograms of P and S waves show the layers below the station, down into the mantle. The Moho is a trough on "
    "PP and SS, and a peak on the converted waves Ps and Sp. Each trace is scaled to its own largest echo."
)
_TRACES = {
    "pp": ("PP", "Two-way time (s)"),
    "ss": ("SS", "Two-way time (s)"),
    "ps": ("Ps", "Time after P (s)"),
    "sp": ("Sp", "Time before S (s)"),
}
# The direct wave comes before these, and is left to overflow.
_ECHOES_FROM = {"time": 1.5, "depth": 14.0}


def panels(result: Result, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any]) -> Iterator[Panel]:
    for name, (title, time_label) in _TRACES.items():
        if f"{name}_by_time" not in arrays:
            continue
        views = {
            "time": (time_label, arrays[f"{name}_time_s"], facts["moho_time_s"][name]),
            "depth": ("Depth (km)", arrays["depth_km"], result.moho_km),
        }
        for view, (label, axis, moho) in views.items():
            heading = f"{title} against {view}, stack of {facts['traces'][name]}"
            panel = Panel(heading, label, "Amplitude", y_range=(-1.5, 1.5), height=180, unticked=True)
            for each, style, key in ((name, "data", "Correlogram"), (f"{name}_rf", "posterior", "Receiver function")):
                if (band := arrays.get(f"{each}_by_{view}")) is not None:
                    peak = np.abs(np.nan_to_num(band[1, axis > _ECHOES_FROM[view]])).max() or 1
                    panel.stack(axis, band / peak, style, f"{key}, 90 % band")
            panel.upright(moho, key="Moho")
            yield panel
    if "h_kappa" in arrays:
        surface, thickness_km, vp_vs = arrays["h_kappa"], arrays["thickness_km"], arrays["vp_vs"]
        panel = Panel(f"H-κ stack, for Vp {facts['assumed_vp_km_s']:g} km/s", "H (km)", "κ = Vp/Vs", height=280)
        panel.image(thickness_km, vp_vs, surface.T, Scale("difference", -1, 1))
        row, column = np.unravel_index(np.nanargmax(surface), surface.shape)
        panel.dots([thickness_km[row]], [vp_vs[column]], labels=[f"{thickness_km[row]:.1f} km, {vp_vs[column]:.2f}"])
        yield panel
