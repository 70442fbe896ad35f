"""A result with fewer draws and digits, for when many must fit in little space."""

from dataclasses import replace
from typing import Any

import numpy as np

from processing.arrays import Floats, Integers
from processing.results.ensemble import Ensemble
from processing.results.result import Correlogram, StationResult

_MODEL_BITS = 10  # 0.05 %, or 16 m in a depth of 40 km
_TRACE_LEVELS = 128
_PREDICTIONS = 24
_PRIOR_DRAWS = 200  # fewer would make its 90 % band ragged


def thinned(result: StationResult, draws: int) -> StationResult:
    """With about so many draws of the posterior and fewer of the prior, and a note that says so.

    The Moho, its grade, modes and diagnostics, and the stacks, stay those of the whole run.
    """
    if not (inversion := result.inversion):
        return result
    kept = _spread(inversion.posterior, draws)
    small = replace(
        inversion,
        posterior=_models(inversion.posterior, kept),
        prior=_models(inversion.prior, _spread(inversion.prior, max(draws // 2, _PRIOR_DRAWS))),
        best=inversion.best and _models(inversion.best, _spread(inversion.best, draws // 2)),
        log_likelihood=rounded(np.take_along_axis(inversion.log_likelihood, kept, 1), 2 * _MODEL_BITS),
        correlograms=tuple(map(_traces, inversion.correlograms)),
    )
    total = inversion.posterior.moho_km.size
    some = f"{kept.size:,} of the run's {total:,} draws, spread evenly over the Moho's depths"
    held = some if kept.size < total else f"all {total:,} of the run's draws"
    note = (
        f"Thinned to save space: this holds {held}, with numbers rounded. The Moho, its grade and the diagnostics are "
        "those of the whole run."
    )
    return replace(result, inversion=small, notes=(*result.notes, note), inputs_digest="")


def rounded(values: Floats, bits: int) -> Floats:
    """To so many binary digits after the first. The zeros that follow compress to nothing."""
    fraction, exponent = np.frexp(values)
    return np.ldexp(np.rint(fraction * 2 ** (bits + 1)), exponent - bits - 1)


def _spread(models: Ensemble, draws: int) -> Integers:
    """Each chain's draws at even quantiles of the Moho, in the order drawn, which keeps its density nearly whole."""
    chains, length = models.moho_km.shape
    count = min(max(draws // chains, 1), length)
    # Each chain takes its own quantiles, so that together they fill the gaps.
    ranks = (np.arange(count) + (np.arange(chains)[:, None] + 0.5) / chains) * length / count
    return np.sort(np.take_along_axis(models.moho_km.argsort(axis=1, kind="stable"), ranks.astype(int), 1), axis=1)


def _models(models: Ensemble, kept: Integers) -> Ensemble:
    def few(values: Floats) -> Floats:
        return rounded(values[np.arange(len(kept))[:, None], kept], _MODEL_BITS)

    arrays: dict[str, Any] = {
        name: few(values) for name, values in vars(models).items() if isinstance(values, np.ndarray)
    }
    return replace(models, **arrays, nuisance={name: few(values) for name, values in models.nuisance.items()})


def _traces(correlogram: Correlogram) -> Correlogram:
    def coarse(traces: Floats) -> Floats:
        step = 2 ** np.floor(np.log2((np.abs(traces).max(initial=0) or 1) / _TRACE_LEVELS))
        return np.rint(traces / step) * step

    predicted = correlogram.predicted[:: max(len(correlogram.predicted) // _PREDICTIONS, 1)]
    return replace(correlogram, gather=coarse(correlogram.gather), predicted=coarse(predicted))
