"""How far the likelihoods of stations may be multiplied, given that they stack the same earthquakes.

An earthquake's own echoes are the same at every station, so they favour the same depth everywhere. A depth that
changes from place to place, with neighbours agreeing, can only be the crust. So stations count for less the more
their curves are alike over the whole array, and for nothing where neighbours don't agree at all.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from processing.arrays import Floats
from processing.mapping.inference.curves import MOHO_KM, bell, blur
from processing.mapping.inference.evidence import Evidence
from processing.mapping.inference.process import Tile, chords_km, tiles

NEAR_KM = 170.0
_DISTRICT_KM, _ARRAY_KM = 400.0, 800.0
_CLOSEST = 6
_FLOOR = 0.1
# In choosing among rival depths, a crowd counts as at most this many stations: if it agrees on one depth throughout,
# with its sources left in and taken out, and if it agrees on a pattern.
_FLAT_CROWD, _CURED_CROWD, _PATTERN_CROWD = 4.0, 8.0, 16.0
# Placing a peak is safer than choosing it.
_PLACING = 4.0
# Neighbours' log likelihoods covary by under the first on arrays of noise, and by over the second on real ones.
_AGREEMENT = (0.04, 0.12)
# It is a pattern if under the first share of that covariance is common to the array, and one depth if over the second.
_COMMON_SHARE = (0.25, 0.65)
# Stations with no earthquake in common still have one method, and earthquakes at much the same depths.
_ALWAYS_SHARED = 0.3
# Depth phases follow P by 3-10 s, like the echo of a Moho at 10-30 km. A peak that a whole array has there is
# discounted by this share, up to so much log likelihood. The depths are those over which the discount fades.
_DISCOUNT, _MOST_DISCOUNTED = 0.75, 1.5
_SUSPECT_KM, _SUSPECT_IF_CURED_KM = np.array([25.0, 35.0]), np.array([20.0, 28.0])


@dataclass(frozen=True, eq=False)
class Shares:
    """For each station: its likelihood without the suspect part, and the powers to which that is raised.

    `choosing` serves to choose among rival depths, and `placing` to place the one chosen. `flat` runs from 0 to 1, as
    what its neighbours agree on is a pattern, or one depth throughout the array.
    """

    likelihood: Floats
    choosing: Floats
    placing: Floats
    flat: Floats


def within(chord_km: Floats, reach_km: float) -> Floats:
    return np.exp(-((chord_km / reach_km) ** 2))


def share_out(stations: Sequence[Evidence], vectors: Floats) -> Shares:
    """Every station must have a likelihood."""
    likelihood = np.array([each.likelihood for each in stations], float)
    prior = bell([each.prior_km.mean for each in stations], [max(each.prior_km.sd, 1) for each in stations])
    curves = np.log(_FLOOR + (1 - _FLOOR) * blur(likelihood, 1.0))
    curves -= (prior * curves).sum(axis=1, keepdims=True)
    strength = (prior * curves**2).sum(axis=1) + 1e-6
    removed = np.array([each.sources_removed for each in stations])
    tiling = list(tiles(vectors, vectors))
    common, closest, closeness, crowd = _company(tiling, vectors, _recorded(stations), curves, strength)

    # Products of different stations' curves, in which each one's own noise averages away.
    products = np.column_stack([(prior * curves * others).sum(axis=1) for others in (common, closest)])
    sums = np.empty((len(stations), 3))
    for tile in tiling:
        weights = within(chords_km(vectors[tile.places], vectors[tile.sources]), _DISTRICT_KM) * closeness[tile.sources]
        sums[tile.places] = np.column_stack([weights @ products[tile.sources], weights.sum(axis=1)])
    # A station with few neighbours is taken at its word, and its word may be that of the earthquakes.
    in_common, agreement = (sums[:, :2].T + 0.3 * strength) / (sums[:, 2] + 1)
    trust = np.where([each.grade in "AB" for each in stations], 1.0, np.interp(agreement, _AGREEMENT, (0, 1)))
    flat = np.interp(in_common / agreement.clip(1e-3), _COMMON_SHARE, (0, 1))
    most = (_FLAT_CROWD + (_CURED_CROWD - _FLAT_CROWD) * removed) ** flat * _PATTERN_CROWD ** (1 - flat)

    start_km, end_km = (_SUSPECT_KM + np.outer(removed, _SUSPECT_IF_CURED_KM - _SUSPECT_KM)).T[..., None]
    suspect = _DISCOUNT * ((end_km - MOHO_KM) / (end_km - start_km)).clip(0, 1) * common.clip(0, _MOST_DISCOUNTED)
    likelihood *= np.exp(-suspect)
    return Shares(likelihood, trust / (1 + crowd / most), trust / (1 + crowd / (_PLACING * most)), flat)


def _recorded(stations: Sequence[Evidence]) -> sparse.csr_array:
    """(station, earthquake), scaled so that the product of two rows is the share of earthquakes in common."""
    counts = np.array([len(each.earthquakes) for each in stations])
    names, column = np.unique(np.concatenate([each.earthquakes for each in stations]), return_inverse=True)
    row = np.repeat(np.arange(len(stations)), counts)
    return sparse.csr_array((counts[row] ** -0.5, (row, column)), (len(stations), len(names) + 1))


def _company(
    tiling: Sequence[Tile], vectors: Floats, recorded: sparse.csr_array, curves: Floats, strength: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """For each station: the mean curves of its array and of its closest few, how close those are, and its crowd."""
    common, closest = np.empty((2, *curves.shape))
    closeness, crowd = np.empty((2, len(curves)))
    for tile in tiling:
        here, there = tile.places, tile.sources
        chord_km = np.where(here[:, None] == there, np.inf, chords_km(vectors[here], vectors[there]))
        overlap = (recorded[here] @ recorded[there].T).toarray()
        weights = (0.05 + overlap) * within(chord_km, _ARRAY_KM)
        common[here] = weights @ curves[there] / (weights.sum(axis=1, keepdims=True) + 1)
        near = within(chord_km, NEAR_KM)
        limit_km = np.sort(chord_km, axis=1)[:, min(_CLOSEST, len(there)) - 1, None]
        weights = near * (chord_km <= limit_km)
        closest[here] = weights @ curves[there] / weights.sum(axis=1, keepdims=True).clip(1e-9)
        closeness[here] = weights.sum(axis=1) / _CLOSEST
        # Weak stations don't crowd out a strong one.
        peers = np.minimum(strength[there] / strength[here, None], 1)
        crowd[here] = (near * peers * (_ALWAYS_SHARED + (1 - _ALWAYS_SHARED) * overlap)).sum(axis=1)
    return common, closest, closeness, crowd
