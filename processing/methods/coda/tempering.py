"""Parallel tempering that tunes itself, then samples until its independent runs agree or its budget ends."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.earth.kernel import LANES
from processing.errors import InputError
from processing.methods.coda.coordinates import Prior
from processing.methods.coda.likelihood import Target
from processing.methods.coda.moves import MOVE_COUNT
from processing.methods.coda.readout import to_ensemble
from processing.methods.coda.settings import SamplerSettings
from processing.methods.coda.sweeps import Chains, Trace, advance, draw_states
from processing.results.convergence import Agreement

_RUNS = 8
_RUNGS = LANES // _RUNS
_HISTORY = 64  # earlier states kept for each run and rung
_TUNING_THINNINGS = (1, 2, 4, 8)
_FIRST_RECORDS, _FIRST_THINNING = 400, 4
_GROWTH = 0.3
_BURN_IN = 0.15


@dataclass(frozen=True, eq=False)
class Samples:
    """`states` is (run, draw, coordinate), and `log_likelihood` (run, draw)."""

    states: Floats
    log_likelihood: Floats
    log_evidence: float
    agreement: Agreement
    converged: bool
    evaluations: int
    seconds: float


def sample_prior(prior: Prior, count: int, random: np.random.Generator) -> Floats:
    if np.isnan(draw_states(prior, 8, random)).any():
        raise InputError("The [prior] section allows no crust. Keep top_km above moho_km, and the mantle fastest.")
    return draw_states(prior, count, random)


def sample_posterior(prior: Prior, target: Target, settings: SamplerSettings, random: np.random.Generator) -> Samples:
    with threadpool_limits(1):  # the matrices are tiny, and stations already run in parallel
        sampler = _Sampler(prior, target, random)
        start = time.perf_counter()
        sampler.tune()
        states, log_likelihood = np.empty((0, _RUNS, prior.state_size)), np.empty((0, _RUNS, _RUNGS))
        thinning, converged = _FIRST_THINNING, False
        while not converged:
            affordable = (settings.max_evaluations - sampler.evaluations) // (LANES * thinning)
            if affordable < _HISTORY:
                break
            trace = sampler.run(min(int(_GROWTH * len(states)) or _FIRST_RECORDS, affordable), thinning)
            states = np.concatenate([states, trace.state])
            log_likelihood = np.concatenate([log_likelihood, trace.log_likelihood])
            if len(states) > 2.5 * max(_FIRST_RECORDS, settings.draws / _RUNS, settings.min_effective_samples / 2):
                states, log_likelihood, thinning = states[::2], log_likelihood[::2], 2 * thinning
            kept = slice(int(_BURN_IN * len(states)), None)
            watched = _watched(states[kept], prior, target)
            converged = _converged(watched, settings)
        seconds = time.perf_counter() - start
    return Samples(
        states[kept].swapaxes(0, 1),
        log_likelihood[kept, :, 0].T,
        _log_evidence(log_likelihood[kept], sampler.chains.power),
        Agreement.of(watched),
        converged,
        sampler.evaluations,
        seconds,
    )


class _Sampler:
    """The runs share only the ladder and the step sizes, never a state."""

    def __init__(self, prior: Prior, target: Target, random: np.random.Generator) -> None:
        self.prior, self.target, self.random, self.evaluations = prior, target, random, 0
        history = sample_prior(prior, LANES * _HISTORY, random).reshape(_RUNS, _RUNGS, _HISTORY, -1)
        self.chains = Chains(
            state=history[:, :, 0].reshape(LANES, -1).copy(),
            log_prior=np.zeros(LANES),
            log_likelihood=np.full(LANES, -np.inf),  # so the first sweep fills each lane from the prior
            lane=np.arange(LANES).reshape(_RUNS, _RUNGS),
            power=np.linspace(1, 0, _RUNGS) ** 3,
            step=np.ones((_RUNGS, MOVE_COUNT)),
            history=history,
        )
        # Compile or load now, so that neither is timed as sampling.
        self.run(0, 1)
        to_ensemble(history[0], prior, target)

    def tune(self) -> None:
        """Fit the step sizes, and space the rungs so that every swap fails equally often."""
        for thinning in _TUNING_THINNINGS:
            barrier = np.append(0, np.cumsum(self.run(_HISTORY, thinning, tune=True).rejection + 0.01))
            power = self.chains.power
            power[:] = np.interp(np.linspace(0, barrier[-1], _RUNGS), barrier, np.sqrt(power)) ** 2

    def run(self, records: int, thinning: int, tune: bool = False) -> Trace:
        states, log_likelihood = np.empty((records, _RUNS, self.prior.state_size)), np.empty((records, _RUNS, _RUNGS))
        trace = Trace(states, log_likelihood, np.zeros(_RUNGS - 1), self.chains.history.copy())
        self.evaluations += advance(self.chains, self.prior, self.target, trace, thinning, tune, self.random)
        self.chains = self.chains._replace(history=trace.history)
        return trace


def _watched(states: Floats, prior: Prior, target: Target) -> dict[str, Floats]:
    ensemble = to_ensemble(states.swapaxes(0, 1), prior, target)
    if target.top_only:
        return {"top_twoway_s": ensemble.p_twoway_s[..., 0], "top_km": ensemble.thickness_km[..., 0]}
    return {name: getattr(ensemble, name) for name in ("moho_km", "crust_vp_km_s", "crust_vp_vs")}


def _converged(watched: dict[str, Floats], settings: SamplerSettings) -> bool:
    """The first quantity is the answer that is sought. The others need half as many effective samples."""
    return all(
        Agreement.of({name: values}).passes(settings.max_r_hat, settings.min_effective_samples / (2 if n else 1))
        for n, (name, values) in enumerate(watched.items())
    )


def _log_evidence(log_likelihood: Floats, power: Floats) -> float:
    """The stepping-stone estimate: each rung's samples are reweighted to the next colder one."""
    hotter = log_likelihood.reshape(-1, len(power))[:, 1:]
    return float((logsumexp(-np.diff(power) * hotter, axis=0) - np.log(len(hotter))).sum())
