"""Noise: the autocorrelogram, and its envelope against what chance gives."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from portal.models import Result
from portal.pages.panels.panel import Panel

INTRODUCTION = (
    "The ground's unceasing noise carries faint echoes from below. The crust reflects more than the mantle, so the "
    "echoes should weaken at the Moho. One station seldom shows where: that takes a stack of its neighbours."
)


def panels(result: Result, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any]) -> Iterator[Panel]:
    lag_s, (low_hz, high_hz) = arrays["lag_s"], facts["band_hz"]
    title = f"Autocorrelogram of {facts['hours_used']:,.1f} hours, {low_hz:g}-{high_hz:g} Hz"
    panel = Panel(title, "Two-way time (s)", "Correlation (%)", wide=True)
    panel.stack(lag_s, 100 * arrays["autocorrelogram"], key="Stack, 90 % band")
    yield panel

    half_speed = facts["vp_km_s"] / 2
    depth_km, envelope = half_speed * lag_s, 100 * arrays["envelope"]
    panel = Panel("Its envelope", f"Depth at {facts['vp_km_s']:g} km/s (km)", "Correlation (%)", wide=True)
    panel.band(depth_km, np.zeros_like(envelope), envelope)
    panel.line(depth_km, envelope, key="Envelope")
    panel.line(depth_km[[0, -1]], [100 * facts["chance_envelope"]] * 2, "bound", "What chance alone gives")
    if (suggested_s := facts["automatic_twoway_s"]) is None:
        panel.caption = "No depth is suggested, because the echoes don't end more sharply than fading would explain."
    else:
        panel.upright(half_speed * suggested_s, key="Automatic suggestion")
    yield panel
