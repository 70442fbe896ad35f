"""The compiled inner loop of parallel tempering: one chain in each lane, for several independent runs."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.earth.kernel import LANES
from processing.methods.coda.coordinates import FIRST_INTERFACE, INTERFACE_SIZE, Prior
from processing.methods.coda.likelihood import Target, Workspace, load_lane, score, workspace
from processing.methods.coda.moves import FIRST_UNSCALED, MENU, propose
from processing.methods.coda.prior import decode, draw, empty_model

_ACCEPTANCE = 0.3
_LEARNING_RATE = 0.05
_MAX_STEP = 4.0


class Chains(NamedTuple):
    """Rung 0 of each run samples the posterior, and the last rung the prior. Rungs swap lanes, not states."""

    state: Floats  # (lane, coordinate)
    log_prior: Floats  # (lane,)
    log_likelihood: Floats  # (lane,)
    lane: Integers  # (run, rung)
    power: Floats  # (rung,): the likelihood's exponent
    step: Floats  # (rung, move)
    history: Floats  # (run, rung, slot, coordinate)


class Trace(NamedTuple):
    """What a stretch of sweeps records, at even intervals."""

    state: Floats  # (record, run, coordinate), from rung 0
    log_likelihood: Floats  # (record, run, rung)
    rejection: Floats  # (rung - 1,): the mean chance that a swap fails
    history: Floats  # for the next stretch's proposals


@compiled
def advance(
    chains: Chains, prior: Prior, target: Target, trace: Trace, thinning: int, tune: bool, random: np.random.Generator
) -> int:
    """Run `thinning` sweeps for each record of `trace`, and return the number of models scored.

    Step sizes change only while `tune` is set, and the history not at all, so each stretch is a plain Markov chain.
    """
    work = workspace(target, prior)
    candidate, model = chains.state.copy(), empty_model(prior)
    log_prior, log_hastings, log_likelihood = np.empty((3, LANES))
    move = np.zeros(LANES, np.int64)
    sweeps, evaluations = len(trace.state) * thinning, 0
    for sweep in range(sweeps):
        evaluations += _propose_all(
            chains, prior, target, work, candidate, model, log_prior, log_hastings, move, random
        )
        score(target, work, log_likelihood)
        _accept_all(chains, candidate, log_prior, log_hastings, log_likelihood, move, tune, random)
        _swap_rungs(chains, sweep % 2, trace.rejection, 2 / (sweeps * len(chains.lane)), random)
        if (sweep + 1) % thinning == 0:
            _record(chains, trace, sweep // thinning)
    return evaluations


@compiled
def draw_states(prior: Prior, count: int, random: np.random.Generator) -> Floats:
    """Independent draws from the prior. Rows of NaN mean that it holds next to no possible crust."""
    states, model = (
        np.empty((count, FIRST_INTERFACE + INTERFACE_SIZE * (prior.crust_layers - 1))),
        empty_model(prior),
    )
    for state in states:
        if _draw_valid(state, prior, model, random) == -np.inf:
            state[:] = np.nan
    return states


@inlined
def _draw_valid(state: Floats, prior: Prior, model: Floats, random: np.random.Generator) -> float:
    for _ in range(1000):
        log_prior = draw(state, prior, model, random)
        if log_prior > -np.inf:
            return log_prior
    return -np.inf


@inlined
def _propose_all(
    chains: Chains,
    prior: Prior,
    target: Target,
    work: Workspace,
    candidate: Floats,
    model: Floats,
    log_prior: Floats,
    log_hastings: Floats,
    move: Integers,
    random: np.random.Generator,
) -> int:
    runs, rungs = chains.lane.shape
    loaded = 0
    for run in range(runs):
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            state = candidate[lane]
            if rung == rungs - 1 or chains.log_likelihood[lane] == -np.inf:
                move[lane] = FIRST_UNSCALED
                log_prior[lane], log_hastings[lane] = _draw_valid(state, prior, model, random), np.inf
            else:
                _copy(chains.state[lane], state)
                move[lane] = MENU[int(len(MENU) * random.random())]
                # A spread of step sizes suits modes of different widths.
                step = chains.step[rung, move[lane]] * (0.2 + 2.4 * random.random() ** 2)
                log_hastings[lane] = propose(state, move[lane], step, chains.history[run, rung], random)
                log_prior[lane] = decode(state, prior, model) if log_hastings[lane] > -np.inf else -np.inf
            if log_prior[lane] > -np.inf:
                load_lane(state, model, prior, target, work, lane)
                loaded += 1
    return loaded


@inlined
def _accept_all(
    chains: Chains,
    candidate: Floats,
    log_prior: Floats,
    log_hastings: Floats,
    log_likelihood: Floats,
    move: Integers,
    tune: bool,
    random: np.random.Generator,
) -> None:
    runs, rungs = chains.lane.shape
    for run in range(runs):
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            accepted = False
            if log_prior[lane] > -np.inf and math.isfinite(log_likelihood[lane]):
                gain = log_prior[lane] - chains.log_prior[lane] + log_hastings[lane]
                gain += chains.power[rung] * (log_likelihood[lane] - chains.log_likelihood[lane])
                accepted = log_hastings[lane] == np.inf or gain > -random.standard_exponential()
            if accepted:
                _copy(candidate[lane], chains.state[lane])
                chains.log_prior[lane], chains.log_likelihood[lane] = log_prior[lane], log_likelihood[lane]
            if tune and move[lane] < FIRST_UNSCALED:
                step = chains.step[rung, move[lane]] * (1 + _LEARNING_RATE * (accepted - _ACCEPTANCE))
                chains.step[rung, move[lane]] = min(step, _MAX_STEP)


@inlined
def _swap_rungs(chains: Chains, parity: int, rejection: Floats, share: float, random: np.random.Generator) -> None:
    """Even and odd pairs take turns, so that states sweep along the ladder instead of diffusing (Syed et al. 2022)."""
    runs, rungs = chains.lane.shape
    for run in range(runs):
        for rung in range(parity, rungs - 1, 2):
            cold, hot = chains.lane[run, rung], chains.lane[run, rung + 1]
            gap = chains.power[rung] - chains.power[rung + 1]
            if gap * (chains.log_likelihood[hot] - chains.log_likelihood[cold]) > -random.standard_exponential():
                chains.lane[run, rung], chains.lane[run, rung + 1] = hot, cold
            else:
                rejection[rung] += share


@inlined
def _record(chains: Chains, trace: Trace, record: int) -> None:
    runs, rungs, slots, _ = chains.history.shape
    for run in range(runs):
        _copy(chains.state[chains.lane[run, 0]], trace.state[record, run])
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            trace.log_likelihood[record, run, rung] = chains.log_likelihood[lane]
            _copy(chains.state[lane], trace.history[run, rung, record * slots // len(trace.state)])


@inlined
def _copy(source: Floats, destination: Floats) -> None:
    for n in range(len(source)):
        destination[n] = source[n]
