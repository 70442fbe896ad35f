"""Proposals for one state. Each returns the log of its Hastings ratio, or changes the state symmetrically."""

import math

import numpy as np

from processing.arrays import Floats
from processing.compiled import inlined
from processing.methods.coda import coordinates as at

SHIFT_MOHO, SHIFT_MOHO_S, SHIFT_INTERFACE, CHANGE_CONTRAST, CHANGE_TOP, CHANGE_SPEEDS = range(6)
CHANGE_NUISANCE, DIFFERENCE, RELOCATE_INTERFACE, JUMP_INTERFACE, JUMP_MOHO, REDRAW_TOP, EXCHANGE_MOHO = range(6, 13)
MOVE_COUNT = 13
FIRST_UNSCALED = RELOCATE_INTERFACE  # from here on, moves have no step size to tune
MENU = np.repeat(np.arange(MOVE_COUNT), [3, 2, 3, 3, 3, 3, 4, 2, 3, 2, 2, 1, 1])  # how often each is tried

_EXCHANGE_REACH = 0.5  # how far below the old Moho a new one may be put, as a share of its delay
_RIDER_STEP = 0.25


@inlined
def propose(state: Floats, move: int, step: float, history: Floats, random: np.random.Generator) -> float:
    """Change `state` in place. `history` holds earlier states of the same run and temperature."""
    first, second = history[_below(len(history), random)], history[_below(len(history), random)]
    log_hastings = 0.0
    if move == DIFFERENCE:  # differential evolution, which follows ridges whatever their direction
        _add_difference(state, first, second, 0.2 * step)
    elif move == SHIFT_MOHO:
        log_hastings = _shift_moho(state, step * 0.1 * random.standard_normal(), random.random())
    elif move == SHIFT_MOHO_S:
        state[at.DELAY_RATIO] += step * 0.03 * random.standard_normal()
    elif move == CHANGE_TOP:
        log_hastings = _change_top(state, step, random)
    elif move == CHANGE_SPEEDS:
        log_hastings = _refresh(state, at.CRUST_VP, at.AMPLITUDE_ZZ, 0.4 * step, random)
    elif move == CHANGE_NUISANCE:
        log_hastings = _refresh(state, at.AMPLITUDE_ZZ, at.FIRST_INTERFACE, 0.4 * step, random)
    elif move == JUMP_MOHO:  # the difference of two earlier states is the step from one candidate to another
        _add_difference(state[: at.TOP_DELAY], first, second, 1.0)
    elif move == REDRAW_TOP:
        state[at.TOP_DELAY] += random.standard_normal()
        log_hastings = _refresh(state, at.TOP_VP, at.CRUST_VP, 1.0, random)
    elif len(state) > at.FIRST_INTERFACE:
        log_hastings = _move_interface(state, move, step, first, second, random)
        _sort_interfaces(state)
    if move != DIFFERENCE:  # the data hardly feel these, so they ride along with other moves for free
        log_hastings += _refresh(state, at.CRUST_VP, at.TRANSITION, _RIDER_STEP, random)
    return log_hastings


@inlined
def _move_interface(
    state: Floats, move: int, step: float, first: Floats, second: Floats, random: np.random.Generator
) -> float:
    interface = state[_any_interface(state, random) :]
    if move == SHIFT_INTERFACE:
        interface[at.DELAY] += step * 0.2 * random.standard_normal()
    elif move == CHANGE_CONTRAST:
        return _refresh(interface, at.VP_STEP, at.INTERFACE_SIZE, 0.5 * step, random)
    elif move == RELOCATE_INTERFACE:  # merges two layers and splits another
        interface[at.DELAY] = state[at.MOHO_DELAY] * random.random()
        return _refresh(interface, at.VP_STEP, at.INTERFACE_SIZE, random.random(), random)
    elif move == JUMP_INTERFACE:
        to, away = first[_any_interface(first, random) :], second[_any_interface(second, random) :]
        _add_difference(interface[: at.VP_VS_STEP], to, away, 1.0)
    else:
        return _exchange_moho(state, interface, random)
    return 0.0


@inlined
def _exchange_moho(state: Floats, interface: Floats, random: np.random.Generator) -> float:
    """Let the deepest interface become the Moho, or the Moho become an interface above a new, deeper Moho."""
    moho_s, deepest = state[at.MOHO_DELAY], len(state) - at.INTERFACE_SIZE
    log_choices = math.log(_EXCHANGE_REACH * (len(state) - at.FIRST_INTERFACE) / at.INTERFACE_SIZE)
    if random.random() < 0.5:
        interface[at.DELAY], state[at.MOHO_DELAY] = moho_s, moho_s * (1 + _EXCHANGE_REACH * random.random())
        return log_choices
    state[at.MOHO_DELAY] = state[deepest]
    state[deepest] *= random.random()
    return -log_choices if moho_s < (1 + _EXCHANGE_REACH) * state[at.MOHO_DELAY] else -np.inf


@inlined
def _shift_moho(state: Floats, shift_s: float, choice: float) -> float:
    """Keep Vp/Vs, or the delay of Ps, or that of PpPs: whichever the data pin down, the others stay free to move."""
    delay_s, ratio = state[at.MOHO_DELAY], state[at.DELAY_RATIO]
    state[at.MOHO_DELAY] += shift_s
    if choice < 0.4 or delay_s + shift_s <= 0:
        return 0.0
    sign, scale = 1.0 if choice > 0.8 else -1.0, delay_s / (delay_s + shift_s)
    state[at.DELAY_RATIO] = (ratio + sign) * scale - sign
    return math.log(scale)


@inlined
def _change_top(state: Floats, step: float, random: np.random.Generator) -> float:
    choice = random.random()
    if choice < 0.6:
        state[at.TOP_DELAY] += step * 0.4 * random.standard_normal()
    return _refresh(state, at.TOP_VP, at.CRUST_VP, 0.5 * step, random) if choice > 0.35 else 0.0


@inlined
def _refresh(state: Floats, start: int, stop: int, size: float, random: np.random.Generator) -> float:
    """A Crank-Nicolson step of standard normal coordinates. The prior never rejects it, and at size 1 it redraws."""
    size = min(size, 1.0)
    kept, log_hastings = math.sqrt(1 - size**2), 0.0
    for n in range(start, stop):
        fresh = kept * state[n] + size * random.standard_normal()
        log_hastings += 0.5 * (fresh**2 - state[n] ** 2)
        state[n] = fresh
    return log_hastings


@inlined
def _add_difference(state: Floats, first: Floats, second: Floats, share: float) -> None:
    for n in range(len(state)):
        state[n] += share * (first[n] - second[n])


@inlined
def _sort_interfaces(state: Floats) -> None:
    for start in range(at.FIRST_INTERFACE + at.INTERFACE_SIZE, len(state), at.INTERFACE_SIZE):
        lower = start
        while lower > at.FIRST_INTERFACE and state[lower] < state[lower - at.INTERFACE_SIZE]:
            for n in range(lower, lower + at.INTERFACE_SIZE):
                state[n], state[n - at.INTERFACE_SIZE] = state[n - at.INTERFACE_SIZE], state[n]
            lower -= at.INTERFACE_SIZE


@inlined
def _any_interface(state: Floats, random: np.random.Generator) -> int:
    count = (len(state) - at.FIRST_INTERFACE) // at.INTERFACE_SIZE
    return at.FIRST_INTERFACE + at.INTERFACE_SIZE * _below(count, random)


@inlined
def _below(count: int, random: np.random.Generator) -> int:
    return int(count * random.random())
