"""Fitting a mixture of Gaussians to the states that the sampler has seen, for its moves to follow."""

import numpy as np

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES, scratch, tiled
from processing.methods.coda.walk import state as at
from processing.methods.coda.walk.mixture import Mixture

COMPONENTS = 14
_ROUNDS = 12
_TRUST = 300.0  # a component of this many states takes half of its shape from the others
_FLOOR = 1e-4  # of a variance, as a share of that of all states


def fit_mixture(states: Floats, weight: Floats, first_nuisance: int, random: np.random.Generator) -> Mixture:
    """States are grouped by the coordinates that place their echoes, and each group then gets a full covariance."""
    interfaces = np.arange(at.FIRST_INTERFACE, first_nuisance, at.INTERFACE_SIZE)
    placing = [at.MOHO_DELAY, at.DELAY_RATIO, at.TOP_DELAY, at.TOP_VP, *interfaces, *interfaces + at.VP_STEP]
    centre, scale = states.mean(axis=0), states.std(axis=0) + 1e-6
    scaled = ((states - centre) / scale).astype(np.float32)
    member = _group(scaled[:, placing], weight.astype(np.float32), random)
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
    return _packed(count / count.sum(), centre + scale * mean, correlation * sd[:, :, None] * sd[:, None])


def _group(points: Floats, weight: Floats, random: np.random.Generator) -> Floats:
    """Each point's weight in each group, as (group, point), by expectation-maximisation from k-means++ seeds."""
    distances = np.empty((COMPONENTS, len(points)), np.float32)
    nearest = np.ones(len(points))
    for k, draw in enumerate(random.random(COMPONENTS)):
        chances = np.cumsum(weight * nearest)
        distances[k] = ((points - points[np.searchsorted(chances, draw * chances[-1])]) ** 2).sum(axis=1)
        nearest = np.minimum(nearest, distances[k]) if k else distances[0].astype(float)
    member = (distances == distances.min(axis=0)) * weight
    size = points.shape[1]
    first, second = np.triu_indices(size + 1)
    extended = np.column_stack([np.ones(len(points), np.float32), points])
    products = extended[:, first] * extended[:, second]  # a Gaussian's log density is linear in these
    for _ in range(_ROUNDS):
        sums = np.empty((COMPONENTS, size + 1, size + 1))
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


def _packed(weight: Floats, mean: Floats, covariance: Floats) -> Mixture:
    count, size = mean.shape
    colour = np.linalg.cholesky(covariance)
    whiten = np.linalg.inv(colour)
    affine = np.zeros((count, size + 1, size + 1))
    affine[:, 1:, 1:], affine[:, 1:, 0] = whiten, -np.einsum("kij,kj->ki", whiten, mean)
    tiles, padding = tiled(affine), ((0, 0), (0, 0), (0, -size % 8))
    return Mixture(
        weight=weight,
        mean=np.ascontiguousarray(mean),
        colour=np.ascontiguousarray(np.pad(colour.swapaxes(1, 2), padding)),
        whiten=np.ascontiguousarray(np.pad(whiten.swapaxes(1, 2), padding)),
        log_height=np.log(weight) - np.log(np.einsum("kii->ki", colour)).sum(axis=1),
        tiles=tiles,
        lanes=scratch((4 * tiles.shape[1] + 5) * LANES),
        z=np.zeros((2, size + padding[2][1])),
    )
