"""How receiver functions vary with back-azimuth. Flat, isotropic layers leave T at rest and R the same from all sides.

A dipping boundary, or anisotropy with a plunging axis, varies once round the compass. A level axis varies twice.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from processing.arrays import Floats
from processing.correlation.receiver import TIME_S, Gathers

SECTOR_DEG = 15
SECTOR_TIME_S = TIME_S[TIME_S <= 12]
TERMS = ("mean", "cos θ", "sin θ", "cos 2θ", "sin 2θ")

_TESTED = (SECTOR_TIME_S >= -0.4) & (SECTOR_TIME_S <= 8)
_CONVERSIONS = (SECTOR_TIME_S >= 1) & (SECTOR_TIME_S <= 8)
_WORST_CONDITION = 6.0  # of the fit; past this, the directions can't tell the terms apart
_SPARE_SECTORS = 3
_SHUFFLES, _CHANCE = 1000, 0.005
_NOTABLE = 0.35  # a harmonic of T, over the conversions on R
_CAUSES = {1: "a dipping boundary, or anisotropy with a plunging axis", 2: "anisotropy with a level axis"}


@dataclass(frozen=True, eq=False)
class Sectors:
    """Gathers stacked by back-azimuth, for the sectors that have any: `traces` is (sector, R or T, `SECTOR_TIME_S`).

    Earthquakes of one sector share their scattered waves, so it is sectors that count as independent.
    """

    back_azimuth_deg: Floats
    counts: Floats
    weights: Floats
    traces: Floats

    @classmethod
    def of(cls, gathers: Gathers | None) -> Self | None:
        """None if no record has a transverse."""
        if gathers is None or not (has_t := np.isfinite(gathers.traces[:, 1, 0])).any():
            return None
        azimuths_deg = np.array([each.back_azimuth_deg for each in gathers.arrivals])[has_t] % 360
        members = (sectors := azimuths_deg // SECTOR_DEG) == np.unique(sectors)[:, None]
        shares = members * gathers.weights[has_t]
        weights = shares.sum(axis=1)
        shares /= weights[:, None]
        traces = np.tensordot(shares, gathers.traces[has_t, :, : len(SECTOR_TIME_S)], 1)
        return cls(shares @ azimuths_deg, members.sum(axis=1), weights, traces)

    @property
    def roots(self) -> Floats:
        """The square roots of the sectors' weights, which level off since scattered waves don't average out."""
        return np.sqrt((self.weights + 1e-3) / (self.weights + 2))

    def design(self, order: int) -> Floats:
        """The weighted `TERMS` up to that order, as (sector, term)."""
        angles = np.radians(self.back_azimuth_deg)
        waves = [wave(k * angles) for k in range(1, order + 1) for wave in (np.cos, np.sin)]
        return self.roots[:, None] * np.column_stack([np.ones_like(angles), *waves])

    @property
    def order(self) -> int:
        """The highest harmonic that these directions resolve: 0, 1 or 2."""
        enough = (k for k in (2, 1) if len(self.counts) >= 2 * k + 1 + _SPARE_SECTORS)
        return next((k for k in enough if np.linalg.cond(self.design(k)) < _WORST_CONDITION), 0)

    def harmonics(self) -> tuple[Floats, Floats]:
        """The terms that can be resolved and their standard errors, each as (term, R or T, time)."""
        design, weighted = self.design(self.order), self.roots[:, None, None] * self.traces
        terms = np.tensordot(inverse := np.linalg.pinv(design), weighted, 1)
        variance = np.sum((weighted - np.tensordot(design, terms, 1)) ** 2, axis=0) / max(len(design) - len(terms), 1)
        return terms, np.sqrt(np.sum(inverse**2, axis=1)[:, None, None] * variance)


def departures(sectors: Sectors | None) -> Iterator[str]:
    """A warning for each harmonic of T that is large, and that the sectors in shuffled order seldom match.

    R is not tested, since it also varies with distance. T's mean is left out, since a turned sensor gives one.
    """
    if sectors is None or not (order := sectors.order):
        return
    design, terms = sectors.design(order), sectors.harmonics()[0]
    conversions = np.sqrt(np.mean(terms[0, 0, _CONVERSIONS] ** 2))
    transverse = sectors.roots[:, None] * sectors.traces[:, 1, _TESTED]
    transverse -= transverse.mean(axis=1, keepdims=True)
    random = np.random.default_rng(0)
    shuffles = random.permuted(np.tile(np.arange(len(design)), (_SHUFFLES, 1)), axis=1)
    signs = random.choice([-1.0, 1.0], (*shuffles.shape, 1))
    shuffles[0], signs[0] = np.arange(len(design)), 1
    for k in range(1, order + 1):
        own = [2 * k - 1, 2 * k]
        others = np.linalg.qr(np.delete(design, own, axis=1))[0]
        rest, waves = (each - others @ (others.T @ each) for each in (transverse, design[:, own]))
        basis = np.linalg.qr(waves)[0].T
        # Freedman and Lane's test: the share that this harmonic explains of what the other terms leave.
        tried = signs * rest[shuffles]
        left = np.sum(rest**2) - np.sum((others.T @ tried) ** 2, axis=(1, 2))
        shares = np.sum((basis @ tried) ** 2, axis=(1, 2)) / (left + 1e-30)
        pair = terms[own, 1][:, _TESTED]
        size = np.sqrt(np.mean(np.sum(pair**2, axis=0) / 2)) / (conversions + 1e-12)
        if np.mean(shares >= shares[0]) <= _CHANCE and size > _NOTABLE:
            cosine, sine = np.linalg.svd(pair, full_matrices=False)[0][:, 0]
            node_deg = round((np.degrees(np.arctan2(sine, cosine)) + 90) / k) % (180 // k)
            yield (
                f"The ground is not the flat, isotropic layers of the model: the transverse motion changes sign at "
                f"back-azimuths of {node_deg}° and every {180 // k}° from there, as with {_CAUSES[k]}. It is "
                f"{size:.1f} times as large as the radial's conversions. The Moho is a mean over directions, and its "
                "interval may be too narrow."
            )
