"""Parallel tempering that tunes itself, then samples until its independent runs agree or its budget ends."""

import time
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.compiled import announce_compilation
from processing.earth.kernel import LANES
from processing.errors import InputError
from processing.inference.convergence import Agreement
from processing.inference.likelihood import Target
from processing.inference.moves import MOVE_COUNT
from processing.inference.prior import Prior
from processing.inference.readout import to_ensemble
from processing.inference.settings import SamplerSettings
from processing.inference.sweeps import Chains, Trace, advance, draw_states

_HISTORY = 64
_TUNING_THINNINGS = (1, 2, 4, 8)
_SHORT_LADDER_BARRIER = 3.2  # below this many expected swap failures from prior to posterior, eight rungs suffice
_FIRST_RECORDS, _FIRST_THINNING = 500, 6
_BURN_IN = 0.2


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
    announce_compilation(draw_states)
    if np.isnan(draw_states(prior, 8, random)).any():
        raise InputError("The [prior] section allows no crust. Keep top_km above moho_km, and the mantle fastest.")
    return draw_states(prior, count, random)


def sample_posterior(prior: Prior, target: Target, settings: SamplerSettings, random: np.random.Generator) -> Samples:
    with threadpool_limits(1):  # the matrices are tiny, and stations already run in parallel
        sampler = _Sampler(prior, target, random)
        start = time.perf_counter()
        sampler.tune()
        trace, thinning = sampler.run(_FIRST_RECORDS, _FIRST_THINNING), _FIRST_THINNING
        states, log_likelihood = trace.state, trace.log_likelihood
        while True:
            kept = slice(int(_BURN_IN * len(states)), None)
            agreement = Agreement.of(_watched(states[kept], prior, target))
            converged = agreement.passes(settings.max_r_hat, settings.min_effective_samples)
            affordable = (settings.max_evaluations - sampler.evaluations) // (LANES * thinning)
            if converged or affordable < len(states) // 20:
                break
            trace = sampler.run(min(len(states) // 2, affordable), thinning)
            states = np.concatenate([states, trace.state])
            log_likelihood = np.concatenate([log_likelihood, trace.log_likelihood])
            if len(states) > 2 * max(_FIRST_RECORDS, settings.draws // states.shape[1]) * 1.5:
                states, log_likelihood, thinning = states[::2], log_likelihood[::2], 2 * thinning
        seconds = time.perf_counter() - start
    return Samples(
        states[kept].swapaxes(0, 1),
        log_likelihood[kept, :, 0].T,
        _log_evidence(log_likelihood[kept], sampler.chains.power),
        agreement,
        converged,
        sampler.evaluations,
        seconds,
    )


class _Sampler:
    """The runs share only the ladder and the step sizes, never a state."""

    def __init__(self, prior: Prior, target: Target, random: np.random.Generator) -> None:
        self.prior, self.target, self.random, self.evaluations = prior, target, random, 0
        self.chains = self._start(np.append(np.geomspace(1, 0.005, 15), 0), np.ones((16, MOVE_COUNT)))
        # Compile or load now, so that neither is timed as sampling.
        self.run(0, 1)
        to_ensemble(self.chains.history[0], prior, target)

    def tune(self) -> None:
        barrier = [self._tune_ladder(thinning) for thinning in _TUNING_THINNINGS[:2]][-1]
        if barrier < _SHORT_LADDER_BARRIER:
            rungs = np.linspace(0, 15, 8)
            power = np.interp(rungs, np.arange(16), self.chains.power)
            self.chains = self._start(power, self.chains.step[rungs.astype(int)])
        for thinning in _TUNING_THINNINGS[2:]:
            self._tune_ladder(thinning)

    def run(self, records: int, thinning: int, tune: bool = False) -> Trace:
        runs, rungs = self.chains.lane.shape
        trace = Trace(
            np.empty((records, runs, self.prior.state_size)), np.empty((records, runs, rungs)), np.zeros(rungs - 1)
        )
        self.evaluations += advance(self.chains, self.prior, self.target, trace, thinning, tune, self.random)
        return trace

    def _start(self, power: Floats, step: Floats) -> Chains:
        """A log-likelihood of -inf makes the first sweep fill each lane from the prior."""
        shape = (LANES // len(power), len(power))
        history = sample_prior(self.prior, LANES * _HISTORY, self.random).reshape(*shape, _HISTORY, -1)
        state, unscored = np.zeros((LANES, self.prior.state_size)), np.full(LANES, -np.inf)
        return Chains(state, np.zeros(LANES), unscored, np.arange(LANES).reshape(shape), power, step, history)

    def _tune_ladder(self, thinning: int) -> float:
        """Space the rungs so that every swap fails equally often, and return the sum of those chances."""
        barrier = np.append(0, np.cumsum(self.run(_HISTORY, thinning, tune=True).rejection + 0.01))
        power = self.chains.power
        power[:] = np.interp(np.linspace(0, barrier[-1], len(power)), barrier, np.sqrt(power)) ** 2
        return float(barrier[-1])


def _watched(states: Floats, prior: Prior, target: Target) -> dict[str, Floats]:
    ensemble = to_ensemble(states.swapaxes(0, 1), prior, target)
    if target.top_only:
        return {"top_twoway_s": ensemble.p_twoway_s[..., 0], "top_km": ensemble.thickness_km[..., 0]}
    return {name: getattr(ensemble, name) for name in ("moho_km", "crust_vp_km_s", "crust_vp_vs")}


def _log_evidence(log_likelihood: Floats, power: Floats) -> float:
    """The stepping-stone estimate: each rung's samples are reweighted to the next colder one."""
    hotter = log_likelihood.reshape(-1, len(power))[:, 1:]
    return float((logsumexp(-np.diff(power) * hotter, axis=0) - np.log(len(hotter))).sum())
