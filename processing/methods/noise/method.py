"""Noise autocorrelation, as the rest of the product knows it: the autocorrelogram, its envelope and its spectrum."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from processing.figures.panels import Drawable, Panel
from processing.methods.account import Account, Work, span
from processing.methods.description import Deferred, Method, Placed, Stretch
from processing.results.result import StationResult


def _panels(found: Drawable) -> Iterator[Panel]:
    arrays, facts = found.arrays, found.facts
    lag_s, (low_hz, high_hz) = arrays["lag_s"], facts["band_hz"]
    title = f"Autocorrelogram of {facts['hours_used']:,.1f} hours, {low_hz:g}-{high_hz:g} Hz"
    panel = Panel(title, "Two-way time (s)", "Correlation (%)", wide=True, name="autocorrelogram")
    panel.stack(lag_s, 100 * arrays["autocorrelogram"], key="Stack, 90 % band")
    yield panel

    half_speed, depth_label = facts["vp_km_s"] / 2, f"Depth at {facts['vp_km_s']:g} km/s (km)"
    depth_km, envelope = half_speed * lag_s, 100 * arrays["envelope"]
    panel = Panel("Its envelope", depth_label, "Correlation (%)", wide=True, name="envelope")
    panel.band(depth_km, np.zeros_like(envelope), envelope)
    panel.line(depth_km, envelope, key="Envelope")
    panel.line(depth_km[[0, -1]], [100 * facts["chance_envelope"]] * 2, "bound", "What chance alone gives")
    if (suggested_s := facts["automatic_twoway_s"]) is None:
        panel.caption = "No depth is suggested, because the echoes don't end more sharply than fading would explain."
    else:
        panel.upright(half_speed * suggested_s, key="Automatic suggestion")
    yield panel

    panel = Panel(
        "Moho" if suggested_s else "Moho: no more than the prior", depth_label, "Probability per km", name="moho"
    )
    panel.line(arrays["depth_km"], arrays["moho_prior"], "prior", "Prior")
    if suggested_s is not None:
        panel.line(arrays["depth_km"], arrays["moho_probability"], "model", "Automatic")
    yield panel

    panel = Panel("Whitened spectrum: echoes are its ripples", "Frequency (Hz)", "Power", name="spectrum")
    panel.line(arrays["frequency_hz"], arrays["whitened_spectrum"])
    for hz in facts["lines_hz"]:
        panel.upright(hz, "bound", "A steady tone that was cut")
    yield panel


def _account(account: Account, result: StationResult, recipe: Any) -> None:
    assert result.imaging
    facts = result.imaging.facts
    account.say(
        f"At station {result.station.id} we autocorrelated {facts['hours_used']:,.1f} hours of continuous vertical "
        f"noise {account.cite(Work.NOISE)}, in windows of {recipe.windows.length_h:g} h, whitened and filtered at "
        f"{span(facts['band_hz'], ' Hz')}, and converted lags to depth at {facts['vp_km_s']:g} km/s."
    )
    if facts["automatic_twoway_s"] is None:
        account.say("The envelope showed no base of reflectivity, so the depth that follows is only the prior.")
    else:
        account.say("The depth is an automatic pick of the base of reflectivity in the envelope.")


NOISE = Method(
    name="noise",
    title="Noise autocorrelation",
    recipe_type="processing.methods.noise.recipe:NoiseRecipe",
    run=Deferred("processing.methods.noise.station:run_noise"),
    takes=frozenset({"crust1"}),
    command="noise",
    doing="Imaging",
    stretches=(Stretch("noise"),),
    waves=frozenset({"noise"}),
    placed=Placed.BY_PICKS_ALONE,
    introduction=(
        "The ground's unceasing noise carries faint echoes from below. The crust reflects more than the mantle, so the "
        "echoes should weaken at the Moho. One station seldom shows where: that takes a stack of its neighbours."
    ),
    panels=_panels,
    account=_account,
)
