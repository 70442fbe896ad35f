"""Parallel tempering that tunes itself, then samples until its independent runs agree or its budget ends."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES
from processing.errors import InputError
from processing.methods.coda.settings import SamplerSettings
from processing.methods.coda.term import Draws, Term
from processing.methods.coda.walk.dice import Dice
from processing.methods.coda.walk.moves import MOVES
from processing.methods.coda.walk.prior import NO_COVER, NO_CRUST, Prior, decode_states, draw_states, empty_model
from processing.methods.coda.walk.state import crust_size
from processing.methods.coda.walk.sweeps import Candidates, Chains, Trace, turn
from processing.results.convergence import Agreement
from processing.results.ensemble import Ensemble

Watch = Callable[[Ensemble], dict[str, Floats]]

_RUNS = 8
_RUNGS = LANES // _RUNS
_HISTORY = 64  # earlier states kept for each run and rung
_TUNING_THINNINGS = (1, 2, 4, 8)
_FIRST_RECORDS, _FIRST_THINNING = 400, 4
_GROWTH = 0.3
_BURN_IN = 0.15
_SWEEPS_A_THROW = 32  # of the dice, which hold enough for 32 of each kind in every proposal
_IMPOSSIBLE = -1e30  # the score of a first state that a term refuses
_FAULTS = {
    NO_COVER: "no top layer: none of its speeds goes with such a thickness. Widen top_km, or state cover_km.",
    NO_CRUST: "no crust. Keep top_km and cover_km above moho_km, and the mantle fastest.",
}


class Space:
    """The states that a prior and some terms span, and the ways to read them."""

    def __init__(self, prior: Prior, terms: Sequence[Term]) -> None:
        self.prior, self.terms = prior, terms
        self.first_nuisance = crust_size(int(prior.crust_layers))
        edges = list(accumulate((len(term.nuisance) for term in terms), initial=0))
        self.rows = [slice(*pair) for pair in pairwise(edges)]
        self.size = self.first_nuisance + edges[-1]

    def sample_prior(self, count: int, random: np.random.Generator) -> Floats:
        states = np.empty((count, self.size))
        if fault := _FAULTS.get(draw_states(self.prior, states, random)):
            raise InputError(f"The [prior] section allows {fault}")
        return states

    def draws(self, states: Floats) -> list[Draws]:
        """States of any shape, as each term takes them."""
        _, _, layers, nuisance = self._decode(states)
        return [Draws(layers, nuisance[rows].astype(np.float32)) for rows in self.rows]

    def scores(self, states: Floats) -> Floats:
        return np.sum([each.scores(term) for term, each in zip(self.terms, self.draws(states), strict=True)], axis=0)

    def ensemble(self, states: Floats) -> Ensemble:
        """`states` is (chain, draw, coordinate)."""
        shape, (models, transition_km, _, nuisance) = states.shape[:2], self._decode(states)
        if self.prior.ice:  # which has no basin under it
            models = np.delete(models, 1, axis=-1)
        thickness_km, vp_km_s, vs_km_s, density = np.moveaxis(models.reshape(*shape, 4, -1), 2, 0)
        named = {
            name: values.reshape(shape)
            for term, rows in zip(self.terms, self.rows, strict=True)
            for name, values in term.named_nuisance(nuisance[rows]).items()
        }
        moho_km = thickness_km.sum(axis=-1)
        return Ensemble(thickness_km, vp_km_s, vs_km_s, density, moho_km, transition_km.reshape(shape), named, True)

    def _decode(self, states: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        rows = np.ascontiguousarray(states.reshape(-1, self.size))
        return *decode_states(rows, self.prior), rows[:, self.first_nuisance :].T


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


def watch_crust(ensemble: Ensemble) -> dict[str, Floats]:
    return {name: getattr(ensemble, name) for name in ("moho_km", "crust_vp_km_s", "crust_vp_vs")}


def watch_top(ensemble: Ensemble) -> dict[str, Floats]:
    return {"top_twoway_s": ensemble.p_twoway_s[..., 0], "top_km": ensemble.thickness_km[..., 0]}


def sample_posterior(
    space: Space, settings: SamplerSettings, random: np.random.Generator, watch: Watch = watch_crust
) -> Samples:
    """Sample until the quantities that `watch` reads have converged."""
    with threadpool_limits(1):  # the matrices are tiny, and stations already run in parallel
        sampler = _Sampler(space, random)
        start = time.perf_counter()
        sampler.tune()
        states, log_likelihood = np.empty((0, _RUNS, space.size)), np.empty((0, _RUNS, _RUNGS))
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
            watched = watch(space.ensemble(states[kept].swapaxes(0, 1)))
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

    def __init__(self, space: Space, random: np.random.Generator) -> None:
        self.space, self.random, self.dice, self.evaluations = space, random, Dice.of(random), LANES
        history = space.sample_prior(LANES * _HISTORY, random).reshape(_RUNS, _RUNGS, _HISTORY, -1)
        state = history[:, :, 0].reshape(LANES, -1).copy()
        self.chains = Chains(
            state=state,
            log_prior=np.full(LANES, -np.inf),  # so each lane takes its first proposal
            log_likelihood=np.maximum(space.scores(state), _IMPOSSIBLE),
            lane=np.arange(LANES).reshape(_RUNS, _RUNGS),
            power=np.linspace(1, 0, _RUNGS) ** 3,
            step=np.ones((_RUNGS, len(MOVES))),
            history=history,
        )
        self.candidates = Candidates(
            state=state.copy(),
            move=np.zeros(LANES, np.int64),
            log_prior=np.zeros(LANES),
            log_hastings=np.zeros(LANES),
            model=empty_model(space.prior),
            layers=decode_states(state, space.prior)[2],
            nuisance=np.zeros((space.size - space.first_nuisance, LANES), np.float32),
            log_likelihood=np.zeros(LANES),
        )
        # Compile or load now, so that neither is timed as sampling.
        self.run(0, 1)
        space.ensemble(history[0])

    def tune(self) -> None:
        """Fit the step sizes, and space the rungs so that every swap fails equally often."""
        for thinning in _TUNING_THINNINGS:
            barrier = np.append(0, np.cumsum(self.run(_HISTORY, thinning, tune=True).rejection + 0.01))
            power = self.chains.power
            power[:] = np.interp(np.linspace(0, barrier[-1], _RUNGS), barrier, np.sqrt(power)) ** 2

    def run(self, records: int, thinning: int, tune: bool = False) -> Trace:
        space, chains, new, dice, sweeps = self.space, self.chains, self.candidates, self.dice, records * thinning
        states, log_likelihood = np.empty((records, _RUNS, space.size)), np.empty((records, _RUNS, _RUNGS))
        trace = Trace(states, log_likelihood, np.zeros(_RUNGS - 1), chains.history.copy())
        priors = np.full(1, space.prior, space.prior.dtype)
        scorers = [(term.add_score, new.nuisance[rows]) for term, rows in zip(space.terms, space.rows, strict=True)]
        for first in range(0, sweeps + 1, _SWEEPS_A_THROW):
            dice.renew(self.random)
            fresh = space.sample_prior(_SWEEPS_A_THROW * _RUNS, self.random).reshape(_SWEEPS_A_THROW, _RUNS, -1)
            for sweep, draws in zip(range(first, sweeps + 1), fresh, strict=False):
                if loaded := turn(chains, new, trace, priors, draws, dice, sweep, thinning, tune):
                    self.evaluations += loaded
                    for add_score, nuisance in scorers:
                        add_score(new.layers, nuisance, new.log_likelihood)
        self.chains = chains._replace(history=trace.history)
        return trace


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
