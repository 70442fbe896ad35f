"""Weighted stacks in slowness bins."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats, Integers
from processing.correlation.gather import StationStacks, correct_moveout

COMPONENT_CHANNELS = {"ZZ": (0,), "RR": (1,), "ZR": (2, 3)}
_NARROW_S_KM = 0.006  # events this close in slowness share one bin


@dataclass(frozen=True, eq=False)
class SlownessBin:
    """Events of like slowness, stretched to their mean. `gather` is (event, channel, lag), for `channels` alone."""

    slowness_s_km: float
    channels: tuple[int, ...]
    arrival_index: Integers
    weight: Floats
    gather: Floats

    @property
    def stack(self) -> Floats:
        return np.average(self.gather, axis=0, weights=self.weight)


def available_components(stacks: StationStacks, wanted: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(name for name in wanted if name == "ZZ" or stacks.has_radial.any())


def bin_by_slowness(
    stacks: StationStacks, components: tuple[str, ...], lag_s: Floats, bins: int, vp_km_s: float
) -> list[SlownessBin]:
    """Events with R go in up to `bins` bins, and the rest in one more, of ZZ alone.

    One stretch aligns P reflections exactly, so ZZ needs no more. With R, conversions and reflections move out
    differently: each bin gets its own prediction, and the stretch within it follows the phase in between, PpPs.
    """
    channels = tuple(sorted(channel for name in components for channel in COMPONENT_CHANNELS[name]))
    joint = stacks.has_radial & (channels != (0,))
    found = []
    if joint.any():
        index = np.flatnonzero(joint)
        weight = _event_weights(stacks, index, channels, lag_s)
        for members in _split(stacks.slowness_s_km[index], weight, bins):
            found.append(_bin(stacks, index[members], weight[members], channels, lag_s, vp_km_s / np.sqrt(1.75)))
    if 0 in channels and not joint.all():
        index = np.flatnonzero(~joint)
        found.append(_bin(stacks, index, _event_weights(stacks, index, (0,), lag_s), (0,), lag_s, vp_km_s))
    return found


def _bin(
    stacks: StationStacks, index: Integers, weight: Floats, channels: tuple[int, ...], lag_s: Floats, speed_km_s: float
) -> SlownessBin:
    slowness_s_km = stacks.slowness_s_km[index]
    centre_s_km = float(np.sqrt(np.average(slowness_s_km**2, weights=weight)))
    traces = stacks.echoes[index][:, channels]
    gather = correct_moveout(traces, stacks.lag_s, lag_s, slowness_s_km, centre_s_km, speed_km_s)
    return SlownessBin(centre_s_km, channels, index, weight, gather)


def _event_weights(stacks: StationStacks, index: Integers, channels: tuple[int, ...], lag_s: Floats) -> Floats:
    """Inverse variances, with a mean of 1. Strong depth phases or a noisy radial set an event far from the rest."""
    if len(index) < 4:
        return np.ones(len(index))
    traces = stacks.echoes[index][:, channels][..., (stacks.lag_s >= lag_s[0]) & (stacks.lag_s <= lag_s[-1])]
    residual = traces - traces.mean(axis=0)
    scatter = np.einsum("ecl,edl->ecd", residual, residual)
    pooled = scatter.mean(axis=0) + 1e-9 * np.eye(len(channels))
    distance = np.einsum("cd,edc->e", np.linalg.inv(pooled), scatter) / len(channels)
    weight = 1 / (distance + 0.1)
    return weight / weight.mean()


def _split(slowness_s_km: Floats, weight: Floats, bins: int) -> list[Integers]:
    """Cut the bin with the most moveout in it at its mean, until there are enough."""
    squared = slowness_s_km**2
    groups = [np.arange(len(squared))]
    while len(groups) < bins:
        groups.sort(key=lambda members: len(members) * squared[members].var())
        if np.ptp(slowness_s_km[groups[-1]]) < _NARROW_S_KM:
            break
        widest = groups.pop()
        steep = squared[widest] < np.average(squared[widest], weights=weight[widest])
        groups += [widest[steep], widest[~steep]]
    return sorted(groups, key=lambda members: squared[members].mean())
