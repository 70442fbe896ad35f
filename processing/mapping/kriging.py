"""A Gaussian process on the sphere, conditioned on each place's nearest data so that its cost stays linear."""

import numpy as np

from processing.arrays import Floats
from processing.mapping.covariance import Covariance, chords_km
from processing.sphere import nearest

_NEIGHBOURS = 40
_PLACES_AT_ONCE = 500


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
