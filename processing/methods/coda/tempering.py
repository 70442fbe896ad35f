"""Parallel tempering that searches from the prior, learns the posterior's shape, and samples until its runs agree."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES
from processing.errors import InputError
from processing.methods.coda.learning import COMPONENTS, Learner, Visits
from processing.methods.coda.settings import SamplerSettings
from processing.methods.coda.term import Draws, Term
from processing.methods.coda.walk.dice import Dice
from processing.methods.coda.walk.mixture import Mixture, measure
from processing.methods.coda.walk.moves import MENU, MOVES, UNLEARNED_MENU
from processing.methods.coda.walk.prior import NO_COVER, NO_CRUST, Prior, decode_states, draw_states, empty_model
from processing.methods.coda.walk.state import MOHO_DELAY, crust_size
from processing.methods.coda.walk.sweeps import Candidates, Chains, Trace, turn
from processing.results.convergence import Agreement, agrees
from processing.results.ensemble import Ensemble

Watch = Callable[[Ensemble], dict[str, Floats]]

_HISTORY = 64  # earlier states kept for each run and rung
_SEARCH_RUNGS, _RUNGS = 8, 4
_HOTTEST_KEPT = 2  # the rung of the search at which the short ladder ends
_PLACES = np.linspace(0, _HOTTEST_KEPT, _RUNGS)  # of the short ladder's rungs, among those of the search
_SEARCH_SHARES, _SHARES = (0.85, 0.4, 0.1, *[0.05] * 5), (0.85, 0.5, 0.2, 0.1)  # by rung: see `Learner.fit`
_SEARCH_THINNINGS, _SETTLING_THINNINGS = (1, 2, 4, 6), (2, 3)
_QUICK_TUNING, _SLOW_TUNING = 0.05, 0.002
_CELLS, _LAST_CELL_KM_S = 128, 2.7  # of the Moho's delay; the last is that of the prior's mean at this speed
_LIFTS = (0.0, 0.5, 0.75, 0.85)  # by rung: how far its Mohos are evened out
_RAREST = 0.003  # a Moho rarer than this, against the commonest, is lifted no further
_FIRST_RECORDS, _FIRST_THINNING = 128, 4
_GROWTH = 0.2
_BURN_IN = 0.1
_SWEEPS_A_THROW = 12  # of the dice, which then hold 85 of each kind for every proposal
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
        models, transition_km, layers, _ = decode_states(rows, self.prior)
        return models, transition_km, layers, rows[:, self.first_nuisance :].T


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
        hot_evidence = sampler.search()
        runs, rungs = sampler.chains.lane.shape
        states, (log_likelihood, lift) = np.empty((0, runs, space.size)), np.empty((2, 0, runs, rungs))
        thinning, converged = _FIRST_THINNING, False
        while not converged:
            affordable = (settings.max_evaluations - sampler.evaluations) // (LANES * thinning)
            if affordable < _HISTORY and len(states):
                break
            if len(states):
                sampler.learn()
            wanted = max(int(_GROWTH * len(states)), _HISTORY if len(states) else _FIRST_RECORDS)
            trace = sampler.run(min(wanted, affordable), thinning)
            states = np.concatenate([states, trace.state[:, :, 0]])
            log_likelihood = np.concatenate([log_likelihood, trace.log_likelihood])
            lift = np.concatenate([lift, trace.lift])
            if len(states) > 2.5 * max(200, settings.draws / runs, settings.min_effective_samples / 2):
                states, log_likelihood, lift, thinning = states[::2], log_likelihood[::2], lift[::2], 2 * thinning
            kept = slice(int(_BURN_IN * len(states)), None)
            watched = watch(space.ensemble(states[kept].swapaxes(0, 1)))
            converged = _converged(watched, settings)
        seconds = time.perf_counter() - start
    return Samples(
        states[kept].swapaxes(0, 1),
        log_likelihood[kept, :, 0].T,
        hot_evidence + _log_evidence(log_likelihood[kept], sampler.chains.power, lift[kept]),
        Agreement.of(watched),
        converged,
        sampler.evaluations,
        seconds,
    )


class _Sampler:
    """The runs share the ladder, the step sizes and the fitted mixture, but never a state."""

    mixture: Mixture
    waiting: Visits

    def __init__(self, space: Space, random: np.random.Generator) -> None:
        self.space, self.random, self.dice, self.evaluations = space, random, Dice.of(random), 0
        history = space.sample_prior(LANES * _HISTORY, random).reshape(-1, _SEARCH_RUNGS, _HISTORY, space.size)
        self.learner = Learner(space.size, space.first_nuisance, random)
        self.log_to_posterior = np.zeros(history.shape[:3])
        self.moho_density = np.zeros(_CELLS)
        self.start(history, np.linspace(1, 0, _SEARCH_RUNGS) ** 3, np.full((_SEARCH_RUNGS, len(MOVES)), 1.0))
        self.learn(keep=False)
        # Compile or load now, so that neither is timed as sampling.
        self.run(0, 1)
        space.ensemble(history[0])

    def start(self, history: Floats, power: Floats, step: Floats) -> None:
        """Start each run and rung from the last state of its history."""
        space, state = self.space, history[:, :, -1].reshape(LANES, -1).copy()
        _, _, layers, log_prior = decode_states(state, space.prior)
        self.evaluations += LANES
        self.chains = Chains(
            state=state,
            log_prior=log_prior,
            log_likelihood=np.maximum(space.scores(state), _IMPOSSIBLE),
            density=np.zeros((COMPONENTS, LANES)),
            menu=np.array([MENU if rung < _RUNGS else UNLEARNED_MENU for rung in range(len(power))]),
            lane=np.arange(LANES).reshape(-1, len(power)),
            power=power,
            lift=np.zeros((len(power), _CELLS)),
            cells_per_s=_CELLS * _LAST_CELL_KM_S / float(space.prior.moho_km),
            step=step,
            history=history,
        )
        self.candidates = Candidates(
            state=state.copy(),
            move=np.zeros(LANES, np.int64),
            log_prior=np.zeros(LANES),
            log_hastings=np.zeros(LANES),
            density=np.zeros((COMPONENTS, LANES)),
            model=empty_model(space.prior),
            layers=layers,
            nuisance=np.zeros((space.size - space.first_nuisance, LANES), np.float32),
            log_likelihood=np.zeros(LANES),
        )

    def search(self) -> float:
        """Find the modes on a ladder that reaches the prior, then give all lanes to its cold end.

        Return the part of the log evidence that lies between the prior and that end.
        """
        chains = self.chains
        for thinning in _SEARCH_THINNINGS:
            trace = self.run(_HISTORY, thinning, _QUICK_TUNING)
            hot = np.s_[..., _HOTTEST_KEPT:]
            evidence = _log_evidence(trace.log_likelihood[hot], chains.power[hot], trace.lift[hot])
            if thinning != _SEARCH_THINNINGS[-1]:  # space the rungs so that every swap fails equally often
                barrier = np.append(0, np.cumsum(trace.rejection + 0.01))
                even = np.linspace(0, barrier[-1], _SEARCH_RUNGS)
                chains.power[:] = np.interp(even, barrier, np.sqrt(chains.power)) ** 2
            self.learn(keep=thinning in _SEARCH_THINNINGS[-2:])
        nearest = np.rint(_PLACES).astype(int)
        power = np.interp(_PLACES, range(_SEARCH_RUNGS), np.sqrt(chains.power)) ** 2
        # Each run becomes two, and no two lanes start from the same state.
        starts = np.arange(2 * _RUNGS).reshape(2, _RUNGS) * (_HISTORY // (2 * _RUNGS))
        slots = (np.arange(_HISTORY) - starts[..., None]) % _HISTORY
        history = chains.history[:, nearest[:, None], slots].reshape(-1, _RUNGS, _HISTORY, self.space.size)
        self.start(np.ascontiguousarray(history), power, chains.step[nearest])
        self.lift_rivals()
        self.mixture = self.mixture._replace(weight=self.mixture.weight[nearest])
        for thinning in _SETTLING_THINNINGS:
            self.run(_HISTORY, thinning, _QUICK_TUNING)
            self.learn()
        return evidence

    def learn(self, keep: bool = True) -> None:
        """Fit the mixture again: to the cold rungs' latest states, and if `keep`, to some that were kept before.

        Once the search is over, the latest states wait a stretch. A mixture that knew where each chain now is would
        hurry it out of a rare mode faster than it brings others in.
        """
        chains, searching = self.chains, len(self.chains.power) == _SEARCH_RUNGS
        latest = Visits(
            chains.history[:, :_RUNGS].copy(), self.log_to_posterior[:, :_RUNGS], chains.power[:_RUNGS].copy()
        )
        shown = latest if searching else self.waiting
        self.waiting = latest
        self.mixture = self.learner.fit(shown, np.array(_SEARCH_SHARES if searching else _SHARES), keep)
        if not searching:
            self.lift_rivals()

    def lift_rivals(self) -> None:
        """Favour rare Mohos on the warm rungs, so that many chains explore them and the mixture learns their shape."""
        chains = self.chains
        cells = np.minimum(chains.history[:, 1:, :, MOHO_DELAY] * chains.cells_per_s, _CELLS - 1).astype(int)
        unlifted = np.exp(-chains.lift[np.arange(1, _RUNGS)[:, None], cells])
        unlifted /= unlifted.sum(axis=(0, 2), keepdims=True)
        self.moho_density = 0.5 * self.moho_density + np.bincount(cells.ravel(), unlifted.ravel(), _CELLS)
        density = gaussian_filter1d(self.moho_density, 0.7)
        chains.lift[:] = -np.outer(_LIFTS, np.log(density / density.max() + _RAREST))

    def run(self, records: int, thinning: int, tuning: float = _SLOW_TUNING) -> Trace:
        space, chains, new, dice, mixture = self.space, self.chains, self.candidates, self.dice, self.mixture
        (runs, rungs), sweeps = chains.lane.shape, records * thinning
        measure(mixture, chains.state, chains.density)
        states, log_likelihood = np.empty((records, runs, rungs, space.size)), np.empty((records, runs, rungs))
        trace = Trace(states, log_likelihood, np.empty_like(log_likelihood), np.zeros(rungs - 1))
        priors = np.full(1, space.prior, space.prior.dtype)
        scorers = [(term.add_score, new.nuisance[rows]) for term, rows in zip(space.terms, space.rows, strict=True)]
        fresh: Floats = np.empty((_SWEEPS_A_THROW, runs, space.size))
        for first in range(0, sweeps + 1, _SWEEPS_A_THROW):
            dice.renew(self.random)
            if chains.power[-1] == 0:
                fresh = space.sample_prior(_SWEEPS_A_THROW * runs, self.random).reshape(fresh.shape)
            for sweep, draws in zip(range(first, sweeps + 1), fresh, strict=False):
                if loaded := turn(chains, new, trace, mixture, priors, draws, dice, sweep, thinning, tuning):
                    self.evaluations += loaded
                    for add_score, nuisance in scorers:
                        add_score(new.layers, nuisance, new.log_likelihood)
        if records:
            slots = np.linspace(0, records - 1, _HISTORY).astype(int)
            chains.history[:] = np.moveaxis(states[slots], 0, 2)
            self.log_to_posterior = np.moveaxis(((1 - chains.power) * log_likelihood - trace.lift)[slots], 0, 2)
        return trace


def _converged(watched: dict[str, Floats], settings: SamplerSettings) -> bool:
    """The first quantity is the answer that is sought. The others need half as many effective samples."""
    return all(
        agrees(values, settings.max_r_hat, settings.min_effective_samples / (2 if n else 1))
        for n, values in enumerate(watched.values())
    )


def _log_evidence(log_likelihood: Floats, power: Floats, lift: Floats) -> float:
    """The stepping-stone estimate: each rung's samples are reweighted to the next colder one."""
    hotter, lift = (each.reshape(-1, len(power))[:, 1:] for each in (log_likelihood, lift))
    return float((logsumexp(-np.diff(power) * hotter - lift, axis=0) - logsumexp(-lift, axis=0)).sum())
