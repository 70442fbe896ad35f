"""Stacks and predictions as people read them: one trace each for ZZ, RR and ZR, over all slowness bins."""

from collections.abc import Sequence

import numpy as np

from processing.arrays import Floats
from processing.correlation.stacking import COMPONENT_CHANNELS, SlownessBin
from processing.results.result import Correlogram


def merge_bins(
    bins: Sequence[SlownessBin], lag_s: Floats, predicted: Floats, components: Sequence[str]
) -> tuple[Correlogram, ...]:
    """`predicted` is (draw, bin, channel, lag). Data and predictions are averaged with the same weights."""
    merged = []
    for name in components:
        channels = list(COMPONENT_CHANNELS[name])
        holders = [(b, each) for b, each in enumerate(bins) if channels[0] in each.channels]
        gather = np.concatenate([each.gather[:, np.isin(each.channels, channels)].sum(axis=1) for _, each in holders])
        weight = np.concatenate([each.weight for _, each in holders])
        index = np.concatenate([each.arrival_index for _, each in holders])
        prediction = sum(each.weight.sum() * predicted[:, b, channels].sum(axis=1) for b, each in holders)
        stack = np.average(gather, axis=0, weights=weight)
        order = np.argsort(index)
        sd = stack_sd(gather, weight)
        merged.append(Correlogram(name, lag_s, stack, sd, gather[order], index[order], prediction / weight.sum()))
    return tuple(merged)


def stack_sd(gather: Floats, weight: Floats) -> Floats:
    """The standard error at each lag. Under three events show no usable scatter, so their own rms stands in."""
    count = len(gather)
    if count < 3:
        return np.full(gather.shape[1], np.sqrt(np.mean(gather**2) / count) + 1e-12)
    residual = gather - np.average(gather, axis=0, weights=weight)
    return np.sqrt(np.average(residual**2, axis=0, weights=weight) / (count - 1)) + 1e-12


def mean_misfit(correlograms: Sequence[Correlogram]) -> float:
    """The mean squared residual of the mean prediction, in units of the stacks' standard error."""
    ratios = [np.mean((each.stack - each.predicted.mean(0)) ** 2) / np.mean(each.stack_sd**2) for each in correlograms]
    return float(np.mean(ratios))
