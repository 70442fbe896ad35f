"""Marks that the imaging methods' figures share."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib.axes import Axes

from processing.arrays import Floats
from processing.figures.page import ALERT, INK, MODEL, MUTED
from processing.summary import Summary

BLUE = "#2a6fa8"
NAMES = {
    "pp": "PP",
    "ss": "SS",
    "ps": "Ps",
    "sp": "Sp",
    "ps_rf": "Ps receiver function",
    "sp_rf": "Sp receiver function",
}
_ESTIMATORS = {
    "zero_crossing": "Zero crossing",
    "envelope": "Envelope",
    "waveform_h": "Search: H",
    "waveform_h_vp": "H, Vp",
    "waveform_h_vp_l1": "H, Vp (L1)",
    "waveform_four_parameter": "H, Vp, κ, Pn",
    "weighted_search": "Weighted",
    "regression": "Regression",
    "h_kappa": "H-κ",
    "pp_reflection": "PP",
    "sp_conversion": "Sp",
    "combined": "Combined",
}


def peak_of(values: Floats) -> float:
    return float(np.abs(np.nan_to_num(values)).max(initial=0)) or 1.0


def draw_band(
    axes: Axes, along: Floats, band: Floats, colour: str = INK, downward: bool = False, label: str | None = None
) -> None:
    """A stack inside its bootstrap band, from (statistic, sample)."""
    low, stack, high = band
    (axes.fill_betweenx if downward else axes.fill_between)(along, low, high, color=colour, alpha=0.22, linewidth=0)
    axes.plot(*((stack, along) if downward else (along, stack)), color=colour, linewidth=0.75, label=label)


def mark_moho(axes: Axes, moho_km: Summary) -> None:
    """On an axis of depth: the median, in its 90 % interval."""
    axes.axhspan(moho_km.p05, moho_km.p95, color=MODEL, alpha=0.12, linewidth=0)
    axes.axhline(moho_km.median, color=MODEL, linewidth=0.9)


def draw_estimates(
    axes: Axes, estimates: Mapping[str, Summary], reported: Summary, unstable: Collection[str] = ()
) -> None:
    labels = []
    for row, (name, found) in enumerate(estimates.items()):
        colour = ALERT if name in unstable else MODEL if found == reported else INK
        axes.plot(
            [found.p05, found.p95], [row, row], color=colour, linewidth=1.2, linestyle=":" if name in unstable else "-"
        )
        axes.plot(found.median, row, "o", color=colour, markersize=4)
        labels.append(_ESTIMATORS.get(name, name) + ("\n(unstable)" if name in unstable else ""))
    stable = [found for name, found in estimates.items() if name not in unstable]
    axes.set_yticks(range(len(labels)), labels)
    axes.set(
        xlim=(min(each.p05 for each in stable) - 4, max(each.p95 for each in stable) + 4),
        ylim=(len(labels) - 0.4, -0.6),
    )
    axes.set(title="Estimates (90 %)", xlabel="Moho (km)")
    axes.grid(axis="x", color=MUTED, alpha=0.25, linewidth=0.5)
