"""The compiled half of parallel tempering: one chain in each lane, for several independent runs.

Between two calls of `turn`, the terms score the lanes.
"""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled, inlined
from processing.methods.coda.walk.dice import Dice, below, succeeds, uniform
from processing.methods.coda.walk.mixture import Mixture, measure, mixed
from processing.methods.coda.walk.moves import LEARNED, TUNED, propose, propose_learned
from processing.methods.coda.walk.prior import Prior, decode, first_nuisance, load_layers
from processing.methods.coda.walk.state import MOHO_DELAY

_ACCEPTANCE = 0.3
_LEARNED_ACCEPTANCE = 0.2  # a move that renews much of a state is worth more refusals
_MAX_STEP = 4.0
_FRESH = -1  # in place of a move: the candidate is a draw from the prior


class Chains(NamedTuple):
    """Rung 0 of each run samples the posterior, and one of power 0 the prior. Rungs swap lanes, not states."""

    state: Floats  # (lane, coordinate)
    log_prior: Floats  # (lane,)
    log_likelihood: Floats  # (lane,)
    density: Floats  # (component, lane), in the fitted mixture
    menu: Integers  # (rung, entry): moves, each as often as it is to be tried
    lane: Integers  # (run, rung)
    power: Floats  # (rung,): the likelihood's exponent
    lift: Floats  # (rung, cell): added to the log density, by the Moho's delay
    cells_per_s: float
    step: Floats  # (rung, move)
    history: Floats  # (run, rung, slot, coordinate)


class Candidates(NamedTuple):
    """Each lane's proposal. The terms read `layers` and `nuisance`, and add to `log_likelihood`."""

    state: Floats
    move: Integers
    log_prior: Floats
    log_hastings: Floats
    density: Floats
    model: Floats  # scratch
    layers: Floats
    nuisance: Floats
    log_likelihood: Floats


class Trace(NamedTuple):
    """What a stretch of sweeps records, at even intervals."""

    state: Floats  # (record, run, rung, coordinate)
    log_likelihood: Floats  # (record, run, rung)
    lift: Floats  # (record, run, rung)
    rejection: Floats  # (rung - 1,): the mean chance that a swap fails


@compiled
def turn(
    chains: Chains,
    candidates: Candidates,
    trace: Trace,
    mixture: Mixture,
    priors: np.ndarray,
    fresh: Floats,
    dice: Dice,
    sweep: int,
    thinning: int,
    tuning: float,
) -> int:
    """Settle the sweep before `sweep`, if any, and propose this one, if any. Return how many models need a score.

    A stretch is `thinning` sweeps for each record of `trace`. The history and the mixture stay as they are through it,
    and each proposal changes its step size by about the share `tuning`. `fresh` holds a prior draw for each run.
    `priors` holds the one prior, since numba takes an array ten times as fast as a record.
    """
    sweeps = len(trace.state) * thinning
    if sweep > 0:
        _accept_all(chains, candidates, mixture, tuning, dice)
        _swap_rungs(chains, sweep % 2, trace.rejection, 2 / (sweeps * len(chains.lane)), dice)
        if sweep % thinning == 0:
            _record(chains, trace, sweep // thinning - 1)
    if sweep == sweeps:
        return 0
    loaded = _propose_all(chains, candidates, mixture, priors[0], fresh, dice)
    measure(mixture, candidates.state, candidates.density)
    return loaded


@inlined
def _propose_all(chains: Chains, new: Candidates, mixture: Mixture, prior: Prior, fresh: Floats, dice: Dice) -> int:
    runs, rungs = chains.lane.shape
    loaded, end = 0, first_nuisance(prior)
    for run in range(runs):
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            state = new.state[lane]
            if chains.power[rung] == 0:
                _copy(fresh[run], state)
                move, log_hastings = _FRESH, np.inf
            else:
                _copy(chains.state[lane], state)
                move = chains.menu[rung, below(chains.menu.shape[1], dice)]
                # A spread of step sizes suits modes of different widths.
                step = chains.step[rung, move] * (0.2 + 2.4 * uniform(dice) ** 2)
                if LEARNED[move]:
                    propose_learned(state, move, step, mixture, rung, chains.density, lane, dice)
                    log_hastings = 0.0
                else:
                    log_hastings = propose(state, end, move, step, chains.history[run, rung], dice)
            new.move[lane], new.log_hastings[lane], new.log_likelihood[lane] = move, log_hastings, 0.0
            new.log_prior[lane] = decode(state, prior, new.model) if log_hastings > -np.inf else -np.inf
            if new.log_prior[lane] > -np.inf:
                load_layers(state, prior, new.model, new.layers, lane)
                for n in range(end, len(state)):
                    new.nuisance[n - end, lane] = state[n]
                loaded += 1
    return loaded


@inlined
def _accept_all(chains: Chains, new: Candidates, mixture: Mixture, tuning: float, dice: Dice) -> None:
    runs, rungs = chains.lane.shape
    for run in range(runs):
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            move, accepted = new.move[lane], False
            if new.log_prior[lane] > -np.inf and math.isfinite(new.log_likelihood[lane]):
                gain = new.log_prior[lane] - chains.log_prior[lane] + new.log_hastings[lane]
                gain += chains.power[rung] * (new.log_likelihood[lane] - chains.log_likelihood[lane])
                gain += _lift(chains, rung, new.state[lane]) - _lift(chains, rung, chains.state[lane])
                if move != _FRESH and LEARNED[move]:
                    weight = mixture.weight[rung]
                    gain += math.log(mixed(weight, chains.density, lane) / mixed(weight, new.density, lane))
                accepted = move == _FRESH or succeeds(gain, dice)
            if accepted:
                _copy(new.state[lane], chains.state[lane])
                chains.log_prior[lane], chains.log_likelihood[lane] = new.log_prior[lane], new.log_likelihood[lane]
                _copy(new.density[:, lane], chains.density[:, lane])
            if move != _FRESH and TUNED[move]:
                wanted = _LEARNED_ACCEPTANCE if LEARNED[move] else _ACCEPTANCE
                step = chains.step[rung, move] * (1 + tuning * (accepted - wanted))
                chains.step[rung, move] = min(step, _MAX_STEP)


@inlined
def _swap_rungs(chains: Chains, parity: int, rejection: Floats, share: float, dice: Dice) -> None:
    """Even and odd pairs take turns, so that states sweep along the ladder instead of diffusing (Syed et al. 2022)."""
    runs, rungs = chains.lane.shape
    for run in range(runs):
        for rung in range(parity, rungs - 1, 2):
            cold, hot = chains.lane[run, rung], chains.lane[run, rung + 1]
            gap = chains.power[rung] - chains.power[rung + 1]
            gain = gap * (chains.log_likelihood[hot] - chains.log_likelihood[cold])
            gain += _lift(chains, rung, chains.state[hot]) - _lift(chains, rung, chains.state[cold])
            gain += _lift(chains, rung + 1, chains.state[cold]) - _lift(chains, rung + 1, chains.state[hot])
            if succeeds(gain, dice):
                chains.lane[run, rung], chains.lane[run, rung + 1] = hot, cold
            else:
                rejection[rung] += share


@inlined
def _record(chains: Chains, trace: Trace, record: int) -> None:
    runs, rungs = chains.lane.shape
    for run in range(runs):
        for rung in range(rungs):
            lane = chains.lane[run, rung]
            trace.log_likelihood[record, run, rung] = chains.log_likelihood[lane]
            trace.lift[record, run, rung] = _lift(chains, rung, chains.state[lane])
            _copy(chains.state[lane], trace.state[record, run, rung])


@inlined
def _lift(chains: Chains, rung: int, state: Floats) -> float:
    return chains.lift[rung, min(int(state[MOHO_DELAY] * chains.cells_per_s), chains.lift.shape[1] - 1)]


@inlined
def _copy(source: Floats, destination: Floats) -> None:
    for n in range(len(source)):
        destination[n] = source[n]
