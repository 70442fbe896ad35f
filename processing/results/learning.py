"""How much the data taught: a posterior's width against its prior's."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from processing.arrays import Floats
from processing.results.ensemble import Quantity
from processing.results.result import Inversion

MEASURED = 0.5  # echoes alone narrow the crust's mean Vp by up to 0.4, mostly by ruling out a basin
_QUANTITIES = ("moho_km", "crust_vp_km_s", "crust_vs_km_s", "crust_vp_vs")


def narrowing(posterior: Floats, prior: Floats) -> Floats:
    """The share of the prior's 90 % interval that the data removed, from 0 to 1. Samples run along the first axis."""
    after, before = (np.ptp(np.percentile(each, [5, 95], axis=0), axis=0) for each in (posterior, prior))
    return np.where(before > 0, np.clip(1 - after / np.where(before > 0, before, 1), 0, 1), 0)


def prior_band(
    inversion: Inversion, quantity: Quantity, levels: Floats, axis: Literal["depth_km", "p_twoway_s"] = "depth_km"
) -> Floats:
    """The prior's 5th and 95th centiles at each level of depth or two-way time, for plots to show behind the rest."""
    profiles = inversion.prior.at_depth if axis == "depth_km" else inversion.prior.at_time
    return np.percentile(profiles(quantity, levels), [5, 95], axis=0)


@dataclass(frozen=True)
class Learned:
    """`narrowing` holds that of the Moho, and of the crust's mean Vp, Vs and Vp/Vs."""

    narrowing: Mapping[str, float]

    @property
    def vp_measured(self) -> bool:
        return self.narrowing["crust_vp_km_s"] >= MEASURED

    @property
    def sentence(self) -> str:
        share = f"{100 * self.narrowing['crust_vp_km_s']:.0f} %"
        if self.vp_measured:
            return f"Vp is measured: the data narrowed the prior's range for the crust's mean by {share}."
        return (
            f"Vp is assumed, not measured: the data narrowed the prior's range for the crust's mean by only {share}. "
            "The Moho's depth rests on that assumption."
        )


def learned(inversion: Inversion) -> Learned:
    pairs = {name: (getattr(inversion.posterior, name), getattr(inversion.prior, name)) for name in _QUANTITIES}
    return Learned({name: float(narrowing(after.ravel(), before.ravel())) for name, (after, before) in pairs.items()})
