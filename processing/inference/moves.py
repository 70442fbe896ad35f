"""Proposals for one state. Each is symmetric, or returns the log of its Hastings ratio."""

import numpy as np

from processing.arrays import Floats
from processing.compiled import inlined
from processing.inference import prior as at

(
    SHIFT_MOHO,
    SHIFT_MOHO_S,
    SHIFT_INTERFACE,
    CHANGE_CONTRAST,
    CHANGE_TOP,
    CHANGE_SPEEDS,
    CHANGE_NUISANCE,
    DIFFERENCE,
    RELOCATE_INTERFACE,
    JUMP_MOHO,
    REDRAW_TOP,
    EXCHANGE_MOHO,
) = range(12)
MOVE_COUNT = 12
FIRST_UNSCALED = RELOCATE_INTERFACE  # from here on, moves have no step size to tune
# How often each move is tried.
MENU = np.repeat(np.arange(MOVE_COUNT), [3, 2, 3, 3, 3, 3, 3, 4, 4, 2, 1, 1])


@inlined
def propose(state: Floats, move: int, step: float, history: Floats, random: np.random.Generator) -> float:
    """Change `state` in place. `history` holds earlier states of the same run and temperature."""
    layers = (len(state) - at.FIRST_LAYER) // at.LAYER_SIZE
    if move == SHIFT_MOHO:
        return _shift_moho(state, step * 0.1 * random.standard_normal(), random.random())
    elif move == SHIFT_MOHO_S:
        state[at.DELAY_RATIO] += step * 0.03 * random.standard_normal()
    elif move == CHANGE_TOP:
        _change_top(state, step, random)
    elif move == CHANGE_SPEEDS:
        state[at.CRUST_VP] += step * random.standard_normal()
        _jitter(state, at.TRANSITION, at.AMPLITUDE_ZZ, 0.5 * step, random)
    elif move == CHANGE_NUISANCE:
        _jitter(state, at.AMPLITUDE_ZZ, at.FIRST_LAYER, 0.5 * step, random)
    elif move == DIFFERENCE:
        _add_difference(state, step, history, random)
    elif move == JUMP_MOHO:
        _jump_moho(state, history, random)
    elif move == REDRAW_TOP:
        state[at.TOP_DELAY] += random.standard_normal()
        return _redraw(state, at.TOP_VP, at.CRUST_VP, random)
    elif move == CHANGE_CONTRAST:
        _change_contrast(state, _layer(_below(layers, random)), step, random)
    elif layers > 1:
        return _move_interface(state, move, step, _layer(1 + _below(layers - 1, random)), random)
    return 0.0


@inlined
def _move_interface(state: Floats, move: int, step: float, layer: int, random: np.random.Generator) -> float:
    log_hastings = 0.0
    if move == SHIFT_INTERFACE:
        state[layer] += step * 0.2 * random.standard_normal()
        state[layer + at.LAYER_VP_VS] += step * 0.3 * random.standard_normal()
    elif move == RELOCATE_INTERFACE:  # merges two layers and splits another
        state[layer] = state[at.MOHO_DELAY] * random.random()
        if random.random() < 0.5:
            log_hastings = _redraw(state, layer + 1, layer + at.LAYER_SIZE, random)
    else:
        return _exchange_moho(state, random)
    _sort_layers(state)
    return log_hastings


@inlined
def _exchange_moho(state: Floats, random: np.random.Generator) -> float:
    """Let the deepest interface become the Moho, or the Moho become that interface above a new, deeper Moho."""
    deepest, moho_s, reach = len(state) - at.LAYER_SIZE, state[at.MOHO_DELAY], 0.5
    if random.random() < 0.5:
        new_moho_s = state[deepest]
        if moho_s > (1 + reach) * new_moho_s:
            return -np.inf
        state[at.MOHO_DELAY], state[deepest] = new_moho_s, new_moho_s * random.random()
        _sort_layers(state)
        return -np.log(reach * ((len(state) - at.FIRST_LAYER) // at.LAYER_SIZE - 1))
    interfaces = (len(state) - at.FIRST_LAYER) // at.LAYER_SIZE - 1
    state[_layer(1 + _below(interfaces, random))] = moho_s
    state[at.MOHO_DELAY] = moho_s * (1 + reach * random.random())
    _sort_layers(state)
    return np.log(reach * interfaces)


@inlined
def _shift_moho(state: Floats, shift_s: float, choice: float) -> float:
    """Keep Vp/Vs, or the delay of Ps, or that of PpPs: whichever the data pin down, the others stay free to move."""
    delay_s, ratio = state[at.MOHO_DELAY], state[at.DELAY_RATIO]
    state[at.MOHO_DELAY] += shift_s
    if choice < 0.4 or delay_s + shift_s <= 0:
        return 0.0
    sign, scale = 1.0 if choice > 0.8 else -1.0, delay_s / (delay_s + shift_s)
    state[at.DELAY_RATIO] = (ratio + sign) * scale - sign
    return np.log(scale)


@inlined
def _jump_moho(state: Floats, history: Floats, random: np.random.Generator) -> None:
    """The difference of two earlier states is the step from one candidate Moho to another."""
    if random.random() < 0.3:
        state[at.MOHO_DELAY] += random.standard_normal()
        return
    first, second = history[_below(len(history), random)], history[_below(len(history), random)]
    state[at.MOHO_DELAY] += first[at.MOHO_DELAY] - second[at.MOHO_DELAY]
    state[at.DELAY_RATIO] += first[at.DELAY_RATIO] - second[at.DELAY_RATIO]


@inlined
def _change_top(state: Floats, step: float, random: np.random.Generator) -> None:
    choice = random.random()
    if choice < 0.6:
        state[at.TOP_DELAY] += step * 0.4 * random.standard_normal()
    if choice > 0.35:
        _jitter(state, at.TOP_VP, at.CRUST_VP, 0.5 * step, random)


@inlined
def _change_contrast(state: Floats, layer: int, step: float, random: np.random.Generator) -> None:
    _jitter(state, layer + 1, layer + at.LAYER_SIZE, 0.7 * step, random)


@inlined
def _add_difference(state: Floats, step: float, history: Floats, random: np.random.Generator) -> None:
    """Differential evolution, which follows ridges whatever their direction."""
    first, second = history[_below(len(history), random)], history[_below(len(history), random)]
    for n in range(len(state)):
        state[n] += 0.2 * step * (first[n] - second[n])


@inlined
def _jitter(state: Floats, start: int, stop: int, size: float, random: np.random.Generator) -> None:
    for n in range(start, stop):
        state[n] += size * (3.4 * random.random() - 1.7)


@inlined
def _redraw(state: Floats, start: int, stop: int, random: np.random.Generator) -> float:
    log_hastings = 0.0
    for n in range(start, stop):
        fresh = random.standard_normal()
        log_hastings += 0.5 * (fresh**2 - state[n] ** 2)
        state[n] = fresh
    return log_hastings


@inlined
def _sort_layers(state: Floats) -> None:
    """Each interface carries the rock below it to its new place."""
    for start in range(_layer(2), len(state), at.LAYER_SIZE):
        layer = start
        while layer > _layer(1) and state[layer] < state[layer - at.LAYER_SIZE]:
            for n in range(layer, layer + at.LAYER_SIZE):
                state[n], state[n - at.LAYER_SIZE] = state[n - at.LAYER_SIZE], state[n]
            layer -= at.LAYER_SIZE


@inlined
def _layer(number: int) -> int:
    return at.FIRST_LAYER + number * at.LAYER_SIZE


@inlined
def _below(count: int, random: np.random.Generator) -> int:
    return int(count * random.random())
