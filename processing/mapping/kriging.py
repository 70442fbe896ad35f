"""A Gaussian process on the sphere, learnt from the data, and conditioned on the nearest so that its cost is linear."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from processing.arrays import Floats, Integers
from processing.sphere import RADIUS_KM, nearest

# The likelihood is summed over compact groups, and over only so many, so its cost is bounded.
_GROUP_SIZE = 160
_MOST_GROUPS = 16
# What a handful of points falls back on: sd and scatter as shares of the quantity's usual spread, and length in km.
_PRIOR = np.log([1.0, 0.35, 500.0])
_PRIOR_WIDTH = np.array([0.4, 0.4, 0.7])
# The usual spread counts as this many measurements when each slice's own is estimated.
_PRIOR_COUNT = 5
_NEIGHBOURS = 40
_PLACES_AT_ONCE = 500


@dataclass(frozen=True, eq=False)
class Covariance:
    """A field of covariance sd²·exp(-chord / length), measured with independent scatter.

    Slices share the shape, and `scale` multiplies `sd` and `scatter` for each.
    """

    sd: float
    scatter: float
    length_km: float
    scale: Floats

    def between(self, chord_km: Floats) -> Floats:
        return self.sd**2 * np.exp(chord_km / -self.length_km)


def chords_km(vectors: Floats) -> Floats:
    """Straight-line distances among unit vectors (..., point, 3), which keep the covariance valid on a sphere."""
    return RADIUS_KM * np.sqrt(np.maximum(2 - 2 * vectors @ vectors.swapaxes(-1, -2), 0))


def fit_covariance(
    vectors: Floats, values: Floats, weights: Floats, own_variance: Floats, usual_spread: Floats
) -> Covariance:
    """The most probable covariance of `values` (point, slice), by restricted likelihood.

    A point's error variance is scatter² / weight plus its `own_variance`, which only a lone slice may have.
    """
    count, slices = values.shape
    groups = compact_groups(vectors, np.arange(count), _GROUP_SIZE)
    groups = groups[:: -(-len(groups) // _MOST_GROUPS)]
    chords = [chords_km(vectors[group]) for group in groups]
    freedom = sum(len(group) - 1 for group in groups)
    scale = usual_spread
    if slices > 1:
        scale = np.sqrt((count * values.var(axis=0) + _PRIOR_COUNT * scale**2) / (count - 1 + _PRIOR_COUNT))
    columns = np.column_stack([np.ones(count), (values - values.mean(axis=0)) / scale])

    def score(logs: Floats) -> tuple[float, Floats]:
        """The log determinant, and each slice's sum of squared whitened residuals about its groups' means."""
        sd, scatter, length_km = np.exp(logs)
        shape = Covariance(sd, scatter, length_km, scale)
        noise = scatter**2 / weights + own_variance / scale[0] ** 2
        log_determinant, squares = 0.0, np.zeros(slices)
        for group, chord in zip(groups, chords, strict=True):
            root = cholesky(shape.between(chord) + np.diag(noise[group]), lower=True, check_finite=False)
            whitened = solve_triangular(root, columns[group], lower=True, check_finite=False)
            ones, data = whitened[:, 0], whitened[:, 1:]
            log_determinant += 2 * np.log(root.diagonal()).sum() + np.log(ones @ ones)
            squares += (data**2).sum(axis=0) - (ones @ data) ** 2 / (ones @ ones)
        return log_determinant, squares

    def cost(logs: Floats) -> float:
        # Neighbouring slices repeat each other, so together they count as one.
        log_determinant, squares = score(logs)
        return (log_determinant + squares.mean() + (((logs - _PRIOR) / _PRIOR_WIDTH) ** 2).sum()) / (freedom + 10)

    bounds = [(centre - 4, centre + 4) for centre in _PRIOR]
    best = minimize(cost, _PRIOR, method="L-BFGS-B", bounds=bounds, options={"ftol": 1e-6, "eps": 1e-6}).x
    if slices > 1:
        scale = scale * np.sqrt((score(best)[1] + _PRIOR_COUNT) / (freedom + _PRIOR_COUNT))
    sd, scatter, length_km = np.exp(best)
    return Covariance(sd, scatter, length_km, scale)


def compact_groups(vectors: Floats, members: Integers, size: int) -> list[Integers]:
    """`members` halved along their widest extent until no group is larger than `size`."""
    if len(members) <= size:
        return [members]
    widest = np.ptp(vectors[members], axis=0).argmax()
    halves = np.array_split(members[np.argsort(vectors[members, widest], kind="stable")], 2)
    return [group for half in halves for group in compact_groups(vectors, half, size)]


def krige(
    covariance: Covariance, sources: Floats, values: Floats, noise_variance: Floats, targets: Floats
) -> tuple[Floats, Floats]:
    """The field's mean and variance at unit vectors `targets`, each (target, slice), its level being unknown.

    `noise_variance` is per source, in units of the covariance's scale, so that one solve serves every slice.
    """
    mean, variance = np.empty((len(targets), values.shape[1])), np.empty(len(targets))
    neighbours = nearest(sources, targets, _NEIGHBOURS)[1]
    diagonal = np.arange(neighbours.shape[1])
    for start in range(0, len(targets), _PLACES_AT_ONCE):
        batch = slice(start, start + _PLACES_AT_ONCE)
        near = neighbours[batch]
        joint = covariance.between(chords_km(np.concatenate([sources[near], targets[batch, None]], axis=1)))
        among, towards = joint[:, :-1, :-1], joint[:, :-1, -1]
        among[:, diagonal, diagonal] += noise_variance[near]
        solved = np.linalg.solve(among, np.stack([towards, np.ones_like(towards)], axis=-1))
        simple, level = solved[..., 0], solved[..., 1]
        unspent = 1 - simple.sum(axis=1)
        shares = simple + level * (unspent / level.sum(axis=1))[:, None]
        mean[batch] = np.einsum("tn,tns->ts", shares, values[near])
        variance[batch] = covariance.sd**2 - (simple * towards).sum(axis=1) + unspent**2 / level.sum(axis=1)
    return mean, variance.clip(0)[:, None] * covariance.scale**2


def local_average(sources: Floats, values: Floats, weights: Floats, targets: Floats) -> Floats:
    """An inverse-distance mean of the nearest few, (target, slice). It never overshoots, as a spline may."""
    distance_km, near = nearest(sources, targets, 8)
    # Softened, so that one source doesn't take over entirely at its own place.
    shares = weights[near] / (distance_km**2 + 25.0**2)
    shares /= shares.sum(axis=1, keepdims=True)
    return np.einsum("tn,tns->ts", shares, values[near])
