"""Proposals for one state. Each returns the log of its Hastings ratio, or changes the state symmetrically."""

import math
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.compiled import inlined
from processing.methods.coda.walk import state as at
from processing.methods.coda.walk.dice import Dice, below, normal, uniform
from processing.methods.coda.walk.mixture import Mixture, any_component, likely_component, restore, standardise


class Move(NamedTuple):
    weight: int  # how often it is tried
    tuned: bool = True  # whether it has a step size to fit
    learned: bool = False  # whether it follows the fitted mixture


MOVES = {
    "shift_moho": Move(3),
    "shift_moho_s": Move(2),
    "shift_interface": Move(3),
    "change_contrast": Move(2),
    "change_top": Move(4),
    "change_speeds": Move(3),
    "change_nuisance": Move(3),
    "difference": Move(2),
    "relocate_interface": Move(3, tuned=False),
    "jump_interface": Move(2, tuned=False),
    "jump_moho": Move(2, tuned=False),
    "redraw_top": Move(2, tuned=False),
    "exchange_moho": Move(5, tuned=False),
    "mixture_step": Move(10, learned=True),
    "mixture_redraw": Move(24, learned=True),
    "mixture_bulk": Move(30, learned=True),  # keeps the layering, which the mixture fits worst
    "mixture_jump": Move(32, tuned=False, learned=True),
}
IS = NamedTuple("IS", [(name, int) for name in MOVES])(*range(len(MOVES)))  # type: ignore[operator]
_WEIGHTS, TUNED, LEARNED = map(np.array, zip(*MOVES.values(), strict=True))
MENU = np.repeat(np.arange(len(MOVES)), _WEIGHTS)
UNLEARNED_MENU = np.resize(MENU[~LEARNED[MENU]], len(MENU))  # for rungs too hot to resemble the mixture

_EXCHANGE_REACH = 0.5  # how far below the old Moho a new one may be put, as a share of its delay
_STRONG_STEP, _STRONG_STEP_SD = 1.8, 0.8  # in the prior's sds: a step in Vp that could pass for a Moho


@inlined
def propose_learned(
    state: Floats, move: int, step: float, mixture: Mixture, rung: int, density: Floats, lane: int, dice: Dice
) -> None:
    """Change the `state` whose densities are in `lane`. The Hastings ratio waits until the new ones are known."""
    source = likely_component(mixture.weight[rung], density, lane, dice)
    width, z, size = standardise(state, mixture, source, dice), mixture.z[0], min(0.3 * step, 1.0)
    for n in range(mixture.held if move == IS.mixture_bulk else 0, len(state)):
        if move == IS.mixture_step:
            z[n] = math.sqrt(1 - size**2) * z[n] + size * width * normal(dice)
        elif size == 1 or uniform(dice) < size**2:
            z[n] = width * normal(dice)
    restore(state, mixture, any_component(mixture.weight[rung], dice) if move == IS.mixture_jump else source)


@inlined
def propose(state: Floats, end: int, move: int, step: float, history: Floats, dice: Dice) -> float:
    """Change `state`, whose nuisances start at `end`. `history` holds earlier states of the same run and rung."""
    first, second = history[below(len(history), dice)], history[below(len(history), dice)]
    log_hastings = 0.0
    if move == IS.difference:  # differential evolution, which follows ridges whatever their direction
        _add_difference(state, first, second, 0.2 * step)
    elif move == IS.shift_moho:
        log_hastings = _shift_moho(state, step * 0.1 * normal(dice), uniform(dice))
    elif move == IS.shift_moho_s:
        state[at.DELAY_RATIO] += step * 0.03 * normal(dice)
    elif move == IS.change_top:
        log_hastings = _change_top(state, step, dice)
    elif move == IS.change_speeds:
        log_hastings = _refresh(state, at.CRUST_VP, at.FIRST_INTERFACE, 0.4 * step, dice)
    elif move == IS.change_nuisance:
        log_hastings = _refresh(state, end, len(state), 0.4 * step, dice)
    elif move == IS.jump_moho:  # the difference of two earlier states is the step from one candidate to another
        _add_difference(state[: at.MOHO[1]], first, second, 1.0)
    elif move == IS.redraw_top:
        state[at.TOP_DELAY] += normal(dice)
        log_hastings = _refresh(state, at.TOP_VP, at.COVER[1], 1.0, dice)
    elif end > at.FIRST_INTERFACE:
        log_hastings = _move_interface(state[:end], move, step, first[:end], second[:end], dice)
        _sort_interfaces(state[:end])
    return log_hastings


@inlined
def _move_interface(state: Floats, move: int, step: float, first: Floats, second: Floats, dice: Dice) -> float:
    interface = state[_any_interface(state, dice) :]
    if move == IS.shift_interface:
        interface[at.DELAY] += step * 0.2 * normal(dice)
    elif move == IS.change_contrast:
        return _refresh(interface, at.VP_STEP, at.INTERFACE_SIZE, 0.5 * step, dice)
    elif move == IS.relocate_interface:  # merges two layers and splits another
        interface[at.DELAY] = state[at.MOHO_DELAY] * uniform(dice)
        return _refresh(interface, at.VP_STEP, at.INTERFACE_SIZE, uniform(dice), dice)
    elif move == IS.jump_interface:
        to, away = first[_any_interface(first, dice) :], second[_any_interface(second, dice) :]
        _add_difference(interface[: at.VP_VS_STEP], to, away, 1.0)
    else:
        return _exchange_moho(state, interface, dice)
    return 0.0


@inlined
def _exchange_moho(state: Floats, interface: Floats, dice: Dice) -> float:
    """Let the deepest interface become the Moho, or the Moho become an interface above a new, deeper Moho.

    The base of a fast lower crust hides below its top. That top must echo as strongly as the Moho that it replaces.
    """
    moho_s, deepest = state[at.MOHO_DELAY], len(state) - at.INTERFACE_SIZE
    log_choices = math.log(_EXCHANGE_REACH * (len(state) - at.FIRST_INTERFACE) / at.INTERFACE_SIZE)
    if uniform(dice) < 0.5:
        interface[at.DELAY], state[at.MOHO_DELAY] = moho_s, moho_s * (1 + _EXCHANGE_REACH * uniform(dice))
        before, interface[at.VP_STEP] = interface[at.VP_STEP], _STRONG_STEP + _STRONG_STEP_SD * normal(dice)
        return log_choices + _log_usual(before) - _log_strong(interface[at.VP_STEP])
    state[at.MOHO_DELAY] = state[deepest]
    state[deepest] *= uniform(dice)
    if moho_s >= (1 + _EXCHANGE_REACH) * state[at.MOHO_DELAY]:
        return -np.inf
    before, state[deepest + at.VP_STEP] = state[deepest + at.VP_STEP], normal(dice)
    return _log_strong(before) - _log_usual(state[deepest + at.VP_STEP]) - log_choices


@inlined
def _log_usual(step: float) -> float:
    return -0.5 * step**2


@inlined
def _log_strong(step: float) -> float:
    return _log_usual((step - _STRONG_STEP) / _STRONG_STEP_SD) - math.log(_STRONG_STEP_SD)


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
def _change_top(state: Floats, step: float, dice: Dice) -> float:
    choice = uniform(dice)
    if choice < 0.6:
        state[at.TOP_DELAY] += step * 0.4 * normal(dice)
    return _refresh(state, at.TOP_VP, at.COVER[1], 0.5 * step, dice) if choice > 0.35 else 0.0


@inlined
def _refresh(state: Floats, start: int, stop: int, size: float, dice: Dice) -> float:
    """A Crank-Nicolson step of standard normal coordinates. The prior never rejects it, and at size 1 it redraws."""
    size = min(size, 1.0)
    kept, log_hastings = math.sqrt(1 - size**2), 0.0
    for n in range(start, stop):
        fresh = kept * state[n] + size * normal(dice)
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
def _any_interface(state: Floats, dice: Dice) -> int:
    count = (len(state) - at.FIRST_INTERFACE) // at.INTERFACE_SIZE
    return at.FIRST_INTERFACE + at.INTERFACE_SIZE * below(count, dice)
