"""Fitting a mixture to the states that the sampler has seen, for its moves to follow.

Some components are fitted to the posterior and the rest to the warm rungs. One fit to all would be too wide for the
posterior, and one to the posterior alone would lose sight of its rivals.
"""

from typing import Any, NamedTuple

import numpy as np

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES, scratch
from processing.earth.kernels.products import tiled
from processing.methods.coda.walk import state as at
from processing.methods.coda.walk.mixture import Mixture

_COLD, _WARM = 8, 10
COMPONENTS = _COLD + _WARM
_STATES = 1500  # in each of the two fits
_FADING = 0.8  # what is left of a state's weight in the posterior's fit after each stretch
_ROUNDS = 6  # of grouping; more mix no better
_TRUST = 300.0  # a component of this many states takes half of its shape from the others
_FLOOR = 1e-4  # of a variance, as a share of that of all states
_FREEDOM = 12  # of Student's t, or one less


class Visits(NamedTuple):
    """Where the chains were during one stretch."""

    states: Floats  # (run, rung, slot, coordinate)
    log_to_posterior: Floats  # (run, rung, slot): the weight that turns its rung's density into the posterior's
    power: Floats  # (rung,)


class _Sample(NamedTuple):
    states: Floats
    weight: Floats


class _Components(NamedTuple):
    weight: Floats
    mean: Floats
    covariance: Floats


class Learner:
    """Keeps a sample of the states that it is shown."""

    def __init__(self, size: int, first_nuisance: int, random: np.random.Generator) -> None:
        self.first_nuisance, self.random = first_nuisance, random
        self.cold = self.warm = _Sample(np.empty((0, size)), np.empty(0))

    def fit(self, visits: Visits, cold_share: Floats, keep: bool) -> Mixture:
        """`cold_share` is each rung's weight on the posterior's components. `keep` saves the visits for later fits."""
        states = visits.states.reshape(-1, visits.states.shape[-1])
        faded = self.cold._replace(weight=_FADING * self.cold.weight)
        cold = _heaviest(_joined(faded, states, _to_posterior(visits.log_to_posterior)), self.random)
        warm = _joined(self.warm, states, np.broadcast_to(visits.power[:, None], visits.log_to_posterior.shape))
        chosen = self.random.permutation(len(warm.weight))[:_STATES]
        warm = _Sample(warm.states[chosen], warm.weight[chosen])
        if keep:
            self.cold, self.warm = cold, warm
        fits = _fit(cold, _COLD, self.first_nuisance, self.random), _fit(warm, _WARM, self.first_nuisance, self.random)
        weight, mean, covariance = map(np.concatenate, zip(*fits, strict=True))
        share = np.where(np.arange(COMPONENTS) < _COLD, cold_share[:, None], 1 - cold_share[:, None])
        return _packed(share * weight, mean, covariance, at.layering(self.first_nuisance))


def _joined(earlier: _Sample, states: Floats, weight: Floats) -> _Sample:
    return _Sample(np.concatenate([earlier.states, states]), np.append(earlier.weight, weight))


def _to_posterior(log_weight: Floats) -> Floats:
    """Importance weights, with the largest clipped, that sum on each rung to its effective number of states."""
    within_rung: dict[str, Any] = {"axis": (0, 2), "keepdims": True}
    weight = np.exp(log_weight - log_weight.max(**within_rung))
    weight = np.minimum(weight, np.quantile(weight, 0.95, **within_rung) + 1e-30)
    return weight * weight.sum(**within_rung) / (weight**2).sum(**within_rung)


def _heaviest(sample: _Sample, random: np.random.Generator) -> _Sample:
    """Thin by priority sampling (Duffield et al. 2007), which keeps every weighted sum right on average."""
    if len(sample.weight) <= _STATES:
        return sample
    priority = sample.weight / (1 - random.random(len(sample.weight)))
    order = np.argpartition(-priority, _STATES)
    return _Sample(sample.states[order[:_STATES]], np.maximum(sample.weight[order[:_STATES]], priority[order[_STATES]]))


def _fit(sample: _Sample, groups: int, first_nuisance: int, random: np.random.Generator) -> _Components:
    """States are grouped by the coordinates that place their echoes, and each group then gets a full covariance."""
    states, weight = sample.states, sample.weight / sample.weight.mean()
    interfaces = np.arange(at.FIRST_INTERFACE, first_nuisance, at.INTERFACE_SIZE)
    placing = [at.MOHO_DELAY, at.DELAY_RATIO, at.TOP_DELAY, at.TOP_VP, *interfaces, *interfaces + at.VP_STEP]
    centre, scale = states.mean(axis=0), states.std(axis=0) + 1e-6
    scaled = ((states - centre) / scale).astype(np.float32)
    member = _group(scaled[:, placing], weight.astype(np.float32), groups, random)
    count, mean, covariance = _moments(scaled, member)

    sd = np.sqrt(np.einsum("kii->ki", covariance) + _FLOOR)
    correlation = (covariance + _FLOOR * np.eye(len(centre))) / (sd[:, :, None] * sd[:, None])
    own = (count / (count + _TRUST))[:, None]
    usual = np.average(correlation, axis=0, weights=count)
    correlation = own[..., None] * correlation + (1 - own[..., None]) * usual
    # A small group is a few chains that lingered, which understates its spread.
    rest = np.ones(len(centre), bool)
    rest[placing] = False
    sd[:, rest] = np.sqrt(own * sd**2 + (1 - own) * np.average(sd**2, axis=0, weights=count))[:, rest]
    sd *= scale
    return _Components(count / count.sum(), centre + scale * mean, correlation * sd[:, :, None] * sd[:, None])


def _group(points: Floats, weight: Floats, groups: int, random: np.random.Generator) -> Floats:
    """Each point's weight in each group, as (group, point), by expectation-maximisation from k-means++ seeds."""
    distances = np.empty((groups, len(points)), np.float32)
    nearest = np.ones(len(points))
    for k, draw in enumerate(random.random(groups)):
        chances = np.cumsum(weight * nearest)
        distances[k] = ((points - points[np.searchsorted(chances, draw * chances[-1])]) ** 2).sum(axis=1)
        nearest = np.minimum(nearest, distances[k]) if k else distances[0].astype(float)
    member = (distances == distances.min(axis=0)) * weight
    size = points.shape[1]
    first, second = np.triu_indices(size + 1)
    extended = np.column_stack([np.ones(len(points), np.float32), points])
    products = extended[:, first] * extended[:, second]  # a Gaussian's log density is linear in these
    for _ in range(_ROUNDS):
        sums = np.empty((groups, size + 1, size + 1))
        sums[:, first, second] = sums[:, second, first] = member @ products
        count = sums[:, 0, 0] + 1e-3
        moments = sums / count[:, None, None]
        moments[:, 0, 0] = 1
        moments[:, 1:, 1:] += (10 * _FLOOR + 0.1 / count[:, None, None]) * np.eye(size)
        form = -0.5 * np.linalg.inv(moments)
        form[:, 0, 0] += np.log(count) - 0.5 * np.linalg.slogdet(moments)[1]
        log_density = (form[:, first, second] * (2 - (first == second))).astype(np.float32) @ products.T
        member = np.exp(np.maximum(log_density - log_density.max(axis=0), -30))
        member *= weight / member.sum(axis=0)
    return member


def _moments(points: Floats, member: Floats) -> tuple[Floats, Floats, Floats]:
    count = member.sum(axis=1, dtype=float) + 1e-3
    mean = member @ points / count[:, None]
    covariance = np.empty((len(member), points.shape[1], points.shape[1]))
    for k, weight in enumerate(member):
        near = weight > 0.01
        offsets = (points[near] - mean[k]) * np.sqrt(weight[near, None])
        covariance[k] = offsets.T @ offsets / count[k]
    return count, mean, covariance


def _packed(weight: Floats, mean: Floats, covariance: Floats, held: list[int]) -> Mixture:
    count, size = mean.shape
    exponent = (size + _FREEDOM) // 2
    shape = covariance * (1 - 2 / (2 * exponent - size))  # a t of this shape has that covariance
    # With the held coordinates first, the factor makes them depend on the first z alone.
    order = np.array([*held, *(n for n in range(size) if n not in held)])
    factor = np.linalg.cholesky(shape[:, order[:, None], order])
    inverse = np.linalg.inv(factor)
    affine = np.zeros((count, size + 1, size + 1))
    affine[:, 1:, 1:], affine[:, 1:, 0] = inverse, -np.einsum("kij,kj->ki", inverse, mean[:, order])
    tiles, padding, back = tiled(affine), ((0, 0), (0, 0), (0, -size % 8)), np.argsort(order)
    log_volume = np.log(np.einsum("kii->ki", factor)).sum(axis=1)
    return Mixture(
        weight=weight,
        mean=mean,
        colour=np.ascontiguousarray(np.pad(factor[:, back].swapaxes(1, 2), padding), np.float32),
        whiten=np.ascontiguousarray(np.pad(inverse[:, :, back].swapaxes(1, 2), padding), np.float32),
        height=np.exp(log_volume.min() - log_volume),
        exponent=exponent,
        held=len(held),
        order=order,
        tiles=tiles,
        lanes=scratch((4 * tiles.shape[1] + 5) * LANES),
        z=np.zeros((2, size + padding[2][1]), np.float32),
    )
