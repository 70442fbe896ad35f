"""Delayed-rejection adaptive Metropolis: Haario, Laine, Mira & Saksman (2006), Statistics and Computing 16, 339-354.

The prior is uniform on the unit cube. Independent chains share the SIMD lanes. Most tries are rejected, so each chain
fills its lanes with the tries that it would make if it stayed put, and drops those that follow its first acceptance.
The chain is then exactly the one that scoring a model at a time would give.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from processing.arrays import Floats, Integers
from processing.compiled import compiled
from processing.earth.kernels.lanes import LANES
from processing.methods.published.recipe import DramSettings

_OPTIMAL_SCALE = 2.38**2  # over the dimension, for a Gaussian target
_LEAST_VARIANCE = 1e-10  # keeps the proposal proper when a chain has not moved
_UNSCORED = -1e300  # a starting point's log density, so that the first try inside the cube replaces it
_OUTSIDE = -1


class Block(NamedTuple):
    """A stretch of all chains, as (chain, step, ...), in which step 0 holds where each chain stood before.

    Between `propose` and `decide`, the caller scores `candidates` (LANES, parameter) into `scores`. The last three
    fields are each chain's plan: its length in steps, and by step the two tries' lanes and their `farther`.
    """

    points: Floats
    log_density: Floats
    reached: Integers
    cholesky: Floats
    second_stage_scale: float
    candidates: Floats
    scores: Floats
    planned: Integers
    lanes: Integers
    farther: Floats


@dataclass(frozen=True, eq=False)
class DramChains:
    """Thinned draws as (chain, draw, parameter). `best` is the best distinct points of the chain that got highest."""

    points: Floats
    log_density: Floats
    best: Floats
    evaluations: int


def run_dram(
    fill: Callable[[Block, np.random.Generator], int], size: int, settings: DramSettings, rng: np.random.Generator
) -> DramChains:
    """Run chains from random starts. `fill` loops over `propose`, scoring and `decide`, and counts what it scored."""
    chains = settings.chains
    cholesky: Floats = np.tile(settings.first_step * np.eye(size), (chains, 1, 1))
    kept = np.unique(np.linspace(settings.steps, settings.adapt_after + 1, settings.draws_per_chain).astype(int))
    starts = np.union1d(np.arange(settings.adapt_after % settings.adapt_every, settings.steps, settings.adapt_every), 0)
    total, products, evaluations = np.zeros((chains, size)), np.zeros((chains, size, size)), 0
    here: Floats = rng.random((chains, size))
    density: Floats = np.full(chains, _UNSCORED)
    best: list[Floats] = [np.empty((0, size + 1))] * chains
    draws = []
    for first, last in zip(starts, [*starts[1:], settings.steps], strict=True):
        block = _new_block(here, density, last - first, cholesky, settings.second_stage_scale)
        evaluations += fill(block, rng)
        here, density, visited = block.points[:, -1], block.log_density[:, -1], block.points[:, 1:]
        scored = np.dstack([visited, block.log_density[:, 1:]])
        moved = np.diff(block.points[..., 0]) != 0
        best = [_highest(np.vstack([best[n], scored[n, moved[n]]]), settings.best_models) for n in range(chains)]
        draws.append(scored[:, kept[(kept > first) & (kept <= last)] - first - 1])
        total += visited.sum(axis=1)
        products += visited.transpose(0, 2, 1) @ visited
        if last >= settings.adapt_after:
            covariance = (products - total[:, :, None] * total[:, None] / last) / last
            cholesky = np.linalg.cholesky(_OPTIMAL_SCALE / size * (covariance + _LEAST_VARIANCE * np.eye(size)))
    thinned = np.concatenate(draws, axis=1)
    winner = max(best, key=lambda rows: rows[:, -1].max(initial=-np.inf))
    top = winner[:, :-1] if len(winner) else here
    return DramChains(thinned[..., :-1], thinned[..., -1], top, evaluations)


def _new_block(here: Floats, density: Floats, steps: int, cholesky: Floats, second_stage_scale: float) -> Block:
    chains, size = here.shape
    points, log_density = np.empty((chains, steps + 1, size)), np.empty((chains, steps + 1))
    points[:, 0], log_density[:, 0] = here, density
    reached, planned = np.zeros((2, chains), np.int64)
    candidates, scores = np.full((LANES, size), 0.5), np.zeros(LANES)
    lanes, farther = np.zeros((chains, LANES, 2), np.int64), np.zeros((chains, LANES))
    return Block(
        points, log_density, reached, cholesky, second_stage_scale, candidates, scores, planned, lanes, farther
    )


def _highest(rows: Floats, count: int) -> Floats:
    return rows[np.argsort(-rows[:, -1], kind="stable")[:count]]


@compiled
def propose(block: Block, rng: np.random.Generator) -> int:
    """Plan each chain's next steps. Return the number of candidates to score, or -1 once the block is full."""
    points, cholesky, candidates, lanes = block.points, block.cholesky, block.candidates, block.lanes
    chains, length, size = points.shape
    running = (block.reached < length - 1).sum()
    normal, trial = np.empty((2, size)), np.empty(size)
    lane = 0
    for chain in range(chains):
        step, count, end = block.reached[chain], 0, lane + LANES // max(running, 1)
        # Room for both tries is checked before drawing them: dropping those that didn't fit would bias the chain.
        while lane + 2 <= end and count < min(length - 1 - step, LANES):
            for stage in range(2):
                for i in range(size):
                    normal[stage, i] = rng.standard_normal() * (block.second_stage_scale if stage else 1.0)
                lanes[chain, count, stage] = _OUTSIDE
                for i in range(size):
                    value = points[chain, step, i]
                    for j in range(i + 1):
                        value += cholesky[chain, i, j] * normal[stage, j]
                    if not 0 <= value <= 1:
                        break
                    trial[i] = value
                else:
                    for i in range(size):
                        candidates[lane, i] = trial[i]
                    lanes[chain, count, stage] = lane
                    lane += 1
            farther = 0.0
            for i in range(size):
                farther += normal[1, i] * (normal[1, i] - 2 * normal[0, i])
            block.farther[chain, count] = farther
            count += 1
        block.planned[chain] = count
    return lane if running else -1


@compiled
def decide(block: Block, rng: np.random.Generator) -> None:
    """Take each chain's planned steps, up to and including the first that moves it."""
    points, log_density, scores, lanes = block.points, block.log_density, block.scores, block.lanes
    for chain in range(len(points)):
        for count in range(block.planned[chain]):
            step, first_lane, second_lane = block.reached[chain], lanes[chain, count, 0], lanes[chain, count, 1]
            current = log_density[chain, step]
            first = -np.inf if first_lane == _OUTSIDE else scores[first_lane]
            second = -np.inf if second_lane == _OUTSIDE else scores[second_lane]
            lane = _OUTSIDE
            if rng.random() < math.exp(first - current):
                lane = first_lane
            elif rng.random() < second_stage_ratio(current, first, second, block.farther[chain, count]):
                lane = second_lane
            for i in range(points.shape[2]):
                points[chain, step + 1, i] = points[chain, step, i] if lane == _OUTSIDE else block.candidates[lane, i]
            log_density[chain, step + 1] = current if lane == _OUTSIDE else scores[lane]
            block.reached[chain] = step + 1
            if lane != _OUTSIDE:
                break


@compiled
def second_stage_ratio(current: float, first: float, second: float, farther: float) -> float:
    """The acceptance ratio of a second try, from the log densities of the current point and of both tries.

    The reverse path must also propose the first try and reject it. `farther` is the first try's squared distance from
    the second, less that from the current point, in units of the first stage's covariance.
    """
    if not second > first:
        return 0.0
    return math.exp(second - current - farther / 2) * math.expm1(first - second) / math.expm1(first - current)
