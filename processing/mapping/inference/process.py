"""The Gaussian process behind the map, solved in overlapping tiles so that its cost grows only as the data do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from processing.arrays import Booleans, Floats, Integers
from processing.mapping.kriging import compact_groups
from processing.sphere import RADIUS_KM, nearest

_TILE_PLACES, _TILE_SOURCES = 160, 420
_OWN_SOURCES = 12
_FIT_SIZE, _FIT_GROUPS = 200, 10
# Sd, length, scatter and a study's offset are uncertain by these factors before any data, as logarithms. The power
# is uncertain by so much itself.
_PRIOR_WIDTH = np.array([0.4, 0.7, 0.4, 0.15, 0.2])
_RELIEF = 0.3  # a reference may overstate or understate the relief of the Moho by about this share
_POWER = (0.7, 1.95)


@dataclass(frozen=True, eq=False)
class Places:
    """`mean_km` is the field's prior mean, and `relief_km` that less its average over the data.

    `study` numbers the study of a published depth, and is negative for any other place.
    """

    vectors: Floats
    mean_km: Floats
    relief_km: Floats
    study: Integers

    def __getitem__(self, kept: Integers) -> "Places":
        return Places(self.vectors[kept], self.mean_km[kept], self.relief_km[kept], self.study[kept])

    def same_study(self, other: "Places") -> Booleans:
        return (self.study[:, None] == other.study) & (self.study >= 0)[:, None]


@dataclass(frozen=True)
class Process:
    """A field of covariance sd²·exp(-(chord / length)^power) about a level that is itself uncertain.

    A published depth also has `published_km` of scatter of its own, and `study_km` in common with its study.
    """

    sd_km: float
    length_km: float
    published_km: float
    study_km: float
    power: float
    level_km: float

    def between(self, one: Places, two: Places) -> Floats:
        field = self.sd_km**2 * np.exp(-((chords_km(one.vectors, two.vectors) / self.length_km) ** self.power))
        return field + self.broad(one, two) + self.study_km**2 * one.same_study(two)

    def broad(self, one: Places, two: Places) -> Floats:
        return self.level_km**2 + _RELIEF**2 * np.outer(one.relief_km, two.relief_km)

    def variance(self, places: Places) -> Floats:
        """Of the field, without any study's offset."""
        return self.sd_km**2 + self.level_km**2 + (_RELIEF * places.relief_km) ** 2


@dataclass(frozen=True, eq=False)
class Tile:
    """Some places that lie together, and the sources that matter to them, in order of their numbers."""

    places: Integers
    sources: Integers


def tiles(places: Floats, sources: Floats, size: int = _TILE_PLACES) -> Iterator[Tile]:
    """Each place's nearest sources are in its tile, and then as many as fit of those nearest the tile."""
    for group in compact_groups(places, np.arange(len(places)), size):
        if len(sources) <= _TILE_SOURCES:
            yield Tile(group, np.arange(len(sources)))
            continue
        distance_km = nearest(places[group], sources, 1)[0][:, 0]
        around = np.argsort(distance_km, kind="stable")[:_TILE_SOURCES]
        own = nearest(sources[around], places[group], 1)[0][:, 0] > 0
        near = nearest(sources, places[group][own], _OWN_SOURCES)[1] if own.any() else around
        yield Tile(group, np.union1d(np.union1d(around, near), np.flatnonzero(distance_km == 0)))


def chords_km(one: Floats, two: Floats) -> Floats:
    return RADIUS_KM * np.sqrt(np.maximum(2 - 2 * one @ two.T, 0))


def inverse(matrix: Floats) -> tuple[Floats, float]:
    """Of a covariance, with its log determinant."""
    root, failed = lapack.dpotrf(matrix, lower=True)
    if failed:
        raise np.linalg.LinAlgError("The covariance is not positive definite.")
    lower = lapack.dpotri(root, lower=True)[0]
    return lower + np.tril(lower, -1).T, 2 * float(np.log(root.diagonal()).sum())


def fit(start: Process, usual: Process, places: Places, values: Floats, variance: Floats, scatters: Floats) -> Process:
    """The most probable process, given that it is like `usual`. Errors have `variance` + published² × `scatters`."""
    groups = compact_groups(places.vectors, np.arange(len(values)), _FIT_SIZE)
    if len(groups) > _FIT_GROUPS:
        # Small groups can't see the long wavelengths, so one more is spread over the whole map.
        spread = np.concatenate(groups)[:: -(-len(values) // _FIT_SIZE)]
        groups = [spread, *groups[:: -(-len(groups) // _FIT_GROUPS)]]
    parts = [
        (group, np.log(chords_km(at.vectors, at.vectors).clip(1e-3)), at.same_study(at), usual.broad(at, at))
        for group, at in ((group, places[group]) for group in groups)
    ]
    centre = _coordinates(usual)

    def cost(at: Floats) -> tuple[float, Floats]:
        (sd, _, published, offset), power = np.exp(at[:4]), at[4]
        total, slope = (((at - centre) / _PRIOR_WIDTH) ** 2).sum(), 2 * (at - centre) / _PRIOR_WIDTH**2
        for group, log_chord, same, broad in parts:
            log_distance = log_chord - at[1]
            decay = np.exp(power * log_distance)
            field, own = sd**2 * np.exp(-decay), published**2 * scatters[group]
            solver, log_determinant = inverse(field + broad + offset**2 * same + np.diag(own + variance[group]))
            pull = solver @ values[group]
            total += log_determinant + values[group] @ pull
            excess = solver - np.outer(pull, pull)
            field *= excess
            decay *= field
            slope += [
                2 * field.sum(),
                power * decay.sum(),
                2 * excess.diagonal() @ own,
                2 * offset**2 * excess[same].sum(),
                -np.vdot(decay, log_distance),
            ]
        return total / 20, slope / 20

    bounds = [*((each - 3, each + 3) for each in centre[:4]), _POWER]
    options = {"maxiter": 15, "gtol": 0.02, "ftol": 0}
    best = minimize(cost, _coordinates(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    sd, length, published, offset = np.exp(best[:4]).tolist()
    return replace(start, sd_km=sd, length_km=length, published_km=published, study_km=offset, power=float(best[4]))


def _coordinates(process: Process) -> Floats:
    return np.append(np.log([process.sd_km, process.length_km, process.published_km, process.study_km]), process.power)
