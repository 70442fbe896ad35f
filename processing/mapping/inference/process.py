"""The Gaussian process behind the map, solved in overlapping tiles so that its cost grows only as the data do."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import minimize

from processing.arrays import Floats, Integers
from processing.mapping.kriging import compact_groups
from processing.sphere import RADIUS_KM, nearest

_TILE_PLACES, _TILE_SOURCES = 160, 420
_OWN_SOURCES = 12
_FIT_SIZE, _FIT_GROUPS = 200, 10
# Sd, length, scatter and a study's offset are uncertain by these factors before any data, as logarithms. The power
# is uncertain by so much itself.
_PRIOR_WIDTH = np.array([0.4, 0.7, 0.4, 0.5, 0.2])
_POWER = (0.7, 1.95)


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

    def between(self, chord_km: Floats) -> Floats:
        return self.sd_km**2 * np.exp(-((chord_km / self.length_km) ** self.power)) + self.level_km**2

    def among(self, vectors: Floats, study: Integers) -> Floats:
        """`study` numbers each place's study, and is negative for a station."""
        return self.between(chords_km(vectors, vectors)) + self.study_km**2 * _same(study)

    @property
    def variance(self) -> float:
        return self.sd_km**2 + self.level_km**2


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


def _same(study: Integers) -> Floats:
    return (study[:, None] == study) & (study >= 0)


def fit(
    start: Process, usual: Process, vectors: Floats, study: Integers, values: Floats, variance: Floats, scatters: Floats
) -> Process:
    """The most probable process, given that it is like `usual`. Errors have `variance` + published² × `scatters`."""
    groups = compact_groups(vectors, np.arange(len(values)), _FIT_SIZE)
    if len(groups) > _FIT_GROUPS:
        # Small groups can't see the long wavelengths, so one more is spread over the whole map.
        spread = np.concatenate(groups)[:: -(-len(values) // _FIT_SIZE)]
        groups = [spread, *groups[:: -(-len(groups) // _FIT_GROUPS)]]
    parts = [(g, np.log(chords_km(vectors[g], vectors[g]).clip(1e-3)), _same(study[g])) for g in groups]
    centre = _coordinates(usual)

    def cost(at: Floats) -> tuple[float, Floats]:
        (sd, _, published, offset), power = np.exp(at[:4]), at[4]
        total, slope = (((at - centre) / _PRIOR_WIDTH) ** 2).sum(), 2 * (at - centre) / _PRIOR_WIDTH**2
        for group, log_chord, same in parts:
            log_distance = log_chord - at[1]
            decay = np.exp(power * log_distance)
            field, own = sd**2 * np.exp(-decay), published**2 * scatters[group]
            solver, log_determinant = inverse(
                field + usual.level_km**2 + offset**2 * same + np.diag(own + variance[group])
            )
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
