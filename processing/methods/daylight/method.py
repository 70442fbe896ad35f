"""Daylight imaging, as the rest of the product knows it: each stack against time and depth, and the H-κ stack."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from processing.figures.panels import Colours, Drawable, Panel, peak_of
from processing.methods.account import Account, Work, listed, span
from processing.methods.description import Deferred, Method, Stretch
from processing.results.result import StationResult

_TRACES = {
    "pp": ("PP", "Two-way time (s)"),
    "ss": ("SS", "Two-way time (s)"),
    "ps": ("Ps", "Time after P (s)"),
    "sp": ("Sp", "Time before S (s)"),
}
# The direct wave comes before these, and is left to overflow.
_ECHOES_FROM = {"time": 1.5, "depth": 14.0}


def _panels(found: Drawable) -> Iterator[Panel]:
    arrays = found.arrays
    for name in _TRACES:
        if f"{name}_by_time" in arrays:
            yield from _by_time_and_depth(found, name)
    if "h_kappa" in arrays:
        surface, thickness_km, vp_vs = arrays["h_kappa"], arrays["thickness_km"], arrays["vp_vs"]
        panel = Panel(
            f"H-κ stack, for Vp {found.facts['assumed_vp_km_s']:g} km/s",
            "H (km)",
            "κ = Vp/Vs",
            height=280,
            name="h-kappa",
        )
        panel.image(thickness_km, vp_vs, surface.T, Colours("vik", -1, 1))
        row, column = np.unravel_index(np.nanargmax(surface), surface.shape)
        panel.dots([thickness_km[row]], [vp_vs[column]], labels=[f"{thickness_km[row]:.1f} km, {vp_vs[column]:.2f}"])
        yield panel


def _by_time_and_depth(found: Drawable, name: str) -> Iterator[Panel]:
    arrays, facts, (title, time_label) = found.arrays, found.facts, _TRACES[name]
    views = {
        "time": (time_label, arrays[f"{name}_time_s"], facts["moho_time_s"][name]),
        "depth": ("Depth (km)", arrays["depth_km"], found.moho_km.median),
    }
    for view, (label, axis, moho) in views.items():
        heading = f"{title} against {view}, stack of {facts['traces'][name]}"
        panel = Panel(
            heading, label, "Amplitude", y_range=(-1.5, 1.5), height=180, unticked=True, name=f"{name}-{view}"
        )
        for each, style, key in ((name, "data", "Correlogram"), (f"{name}_rf", "posterior", "Receiver function")):
            if (band := arrays.get(f"{each}_by_{view}")) is not None:
                panel.stack(axis, band / peak_of(band[1, axis > _ECHOES_FROM[view]]), style, f"{key}, 90 % band")
        panel.upright(moho, key="Moho")
        if reference := facts.get("reference_moho"):
            at = reference["time_s"][name] if view == "time" else reference["moho_km"]
            panel.upright(at, "prior", f"{reference['moho_km']:.0f} km, from {reference['source']}")
        yield panel


def _account(account: Account, result: StationResult, recipe: Any) -> None:
    assert result.imaging
    bands, moho, traces = recipe.correlograms, recipe.moho, result.imaging.facts["traces"]
    names = [title for name, (title, _) in _TRACES.items() if name in traces]
    account.say(
        f"By daylight imaging {account.cite(Work.DAYLIGHT)} we stacked the correlograms {listed(names)}, filtered at "
        f"{span(bands.p_band_hz, ' Hz')} for P windows and {span(bands.s_band_hz, ' Hz')} for S windows."
    )
    evidence = "the PP reflection"
    if "h_kappa" in result.imaging.estimates:
        account.say(
            f"We made receiver functions, and searched them by H-κ stacking {account.cite(Work.H_KAPPA)} over "
            f"{span(moho.thickness_km, ' km')} and Vp/Vs of {span(moho.vp_vs, '')}, with phase weights of "
            f"{listed([f'{weight:g}' for weight in moho.phase_weights])}."
        )
        evidence = "that stack and the PP reflection"
    account.say(
        f"The depth rests on {evidence}, for an assumed Vp of {moho.vp_km_s:g} km/s, and its error includes "
        f"{100 * moho.depth_error:g} % for that assumption."
    )


DAYLIGHT = Method(
    name="daylight",
    title="Daylight imaging",
    recipe_type="processing.methods.daylight.recipe:DaylightRecipe",
    run=Deferred("processing.methods.daylight.imaging:image"),
    read=Deferred("processing.methods.daylight.reading:read_daylight"),
    takes=frozenset({"crust1"}),
    command="daylight",
    doing="Imaging",
    stretches=(Stretch("daylight", (30, 90), ("P", -110), ("S", 560)),),
    estimators={
        "h_kappa": "H-κ stack",
        "pp_reflection": "PP reflection",
        "sp_conversion": "Sp conversion",
        "combined": "Combined",
    },
    introduction=(
        "Correlograms of P and S waves show the layers below the station, down into the mantle. The Moho is a trough "
        "on PP and SS, and a peak on the converted waves Ps and Sp. Each trace is scaled to its own largest echo."
    ),
    panels=_panels,
    account=_account,
)
