"""How far the likelihoods of stations may be multiplied, given that they stack the same earthquakes.

An earthquake's own echoes are the same at every station, so they favour the same depth everywhere. A depth that
changes from place to place, with neighbours agreeing, can only be the crust. So stations count for less the more
their curves are alike over the whole array, and for nothing where neighbours don't agree at all.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from processing.arrays import Booleans, Floats, Integers
from processing.mapping.inference.curves import MOHO_KM, bell, blur, normalised, read_at
from processing.mapping.inference.evidence import Evidence
from processing.mapping.inference.process import Tile, chords_km, tiles

NEAR_KM = 170.0
_DISTRICT_KM, _ARRAY_KM = 400.0, 800.0
_CLOSEST = 6
_FLOOR = 0.1  # of likelihoods that are compared as logarithms
_PEAK_KM = 5.0  # how far the Moho's own peak reaches to either side

# In choosing among rival depths, the stations within `NEAR_KM` count as at most this many: if they agree on one depth
# throughout, with their sources left in and taken out, and if they agree on a pattern.
_FLAT_CROWD, _CURED_CROWD, _PATTERN_CROWD = 3.0, 5.0, 16.0
_PLACING = 6.0  # placing a peak is safer than choosing it, by this factor
# Stations with no earthquake in common still have one method, and earthquakes at much the same depths.
_ALWAYS_SHARED = 0.3
# Neighbours' log likelihoods covary by under the first on arrays of noise, and by over the second on real ones.
_AGREEMENT = (0.04, 0.12)
_FEW_EARTHQUAKES = (1, 4)  # one earthquake's echoes can't be told from the crust's
# It is a pattern if under the first share of that is common to the array, and one depth if over the second.
_COMMON_SHARE = (0.35, 0.75)
# The map confirms a pattern as these shares of an array have their Moho beyond a station's own peak.
_PATTERN = (0.1, 0.25)
# Depth phases follow P by 3-10 s, like the echo of a Moho at 10-30 km. A peak that a whole array has there is
# discounted by this share, up to so much log likelihood. The depths are those over which the discount fades.
_DISCOUNT, _MOST_DISCOUNTED = 0.75, 1.5
_SUSPECT_KM, _SUSPECT_IF_CURED_KM = np.array([25.0, 35.0]), np.array([20.0, 28.0])
# Without a radial record nothing tells a mild, flat echo from the sources' own. This is the chance that it is theirs,
# and the heights of log likelihood over which an echo stops being mild.
_DOUBT, _MILD = 0.65, (1.0, 2.0)
# A deeper boundary gets up to this chance of being the Moho, as its height grows to these shares of the first one's.
_SECOND_CHANCE, _SECOND_HEIGHT = 0.6, (0.3, 0.55)


def within(chord_km: Floats, reach_km: float | Floats) -> Floats:
    return np.exp(-((chord_km / reach_km) ** 2))


@dataclass(frozen=True, eq=False)
class Crowd:
    """Stations, and what each one's likelihood is worth among the others.

    `recorded` is (station, earthquake), scaled so that the product of two rows is the share of earthquakes in common.
    `cured` is the share of sources removed, and `peers` the number of neighbours that repeat a station's errors.
    `trust` is 0 where neighbours agree on nothing. `flat` runs from 0 to 1, as what they agree on is a pattern, or one
    depth throughout the array. `exposed` says how little else there is to show that such a depth is real.
    """

    vectors: Floats
    recorded: sparse.csr_array
    prior: Floats
    likelihood: Floats
    cured: Floats
    peers: Floats
    trust: Floats
    flat: Floats
    exposed: Floats

    def __getitem__(self, kept: Booleans) -> "Crowd":
        return Crowd(*(getattr(self, name)[np.flatnonzero(kept)] for name in self.__dataclass_fields__))

    @property
    def choosing(self) -> Floats:
        """The power to which each likelihood is raised in choosing among rival depths."""
        return self.trust / (1 + self.peers / self._most)

    @property
    def placing(self) -> Floats:
        """The power in placing the depth chosen."""
        return self.trust / (1 + self.peers / (_PLACING * self._most))

    @property
    def doubt(self) -> Floats:
        """The chance that the depth agreed on is no boundary at all."""
        return _DOUBT * self.exposed * (2 * self.flat - 1).clip(0)

    @property
    def _most(self) -> Floats:
        return (_FLAT_CROWD + (_CURED_CROWD - _FLAT_CROWD) * self.cured) ** self.flat * _PATTERN_CROWD ** (
            1 - self.flat
        )

    @cached_property
    def _tiles(self) -> list[Tile]:
        return list(tiles(self.vectors, self.vectors))

    def pairs(self) -> Iterator[tuple[Integers, Integers, Floats]]:
        """Some stations at a time, the stations around them, and the distances between, infinite to themselves."""
        for tile in self._tiles:
            here, there = tile.places, tile.sources
            yield (
                here,
                there,
                np.where(here[:, None] == there, np.inf, chords_km(self.vectors[here], self.vectors[there])),
            )

    def overlap(self, here: Integers, there: Integers) -> Floats:
        return (self.recorded[here] @ self.recorded[there].T).toarray()

    def logs(self, counted: Floats | float = 1.0) -> Floats:
        """Log likelihoods, less their means over the prior at the depths `counted`."""
        curves = np.log(_FLOOR + (1 - _FLOOR) * blur(self.likelihood, 1.0))
        return curves - (normalised(self.prior * counted + 1e-12) * curves).sum(axis=1, keepdims=True)

    def district_sums(self, values: Floats) -> Floats:
        sums = values.copy()
        for here, there, chord_km in self.pairs():
            sums[here] += within(chord_km, _DISTRICT_KM) @ values[there]
        return sums


def crowd_of(stations: Sequence[Evidence], vectors: Floats) -> Crowd:
    """Every station must have a likelihood."""
    if not stations:
        return Crowd(vectors, sparse.csr_array((0, 1)), *np.empty((2, 0, len(MOHO_KM))), *np.empty((5, 0)))
    crowd = Crowd(
        vectors,
        _recorded(stations),
        bell([each.prior_km.mean for each in stations], [max(each.prior_km.sd, 1) for each in stations]),
        np.array([each.likelihood for each in stations], float),
        np.array([each.sources_removed for each in stations]),
        *np.empty((4, 0)),
    )
    curves = crowd.logs()
    strength = (crowd.prior * curves**2).sum(axis=1) + 1e-6
    common, closest, closeness, peers = _company(crowd, curves, strength)
    # Products of different stations' curves, in which each one's own noise averages away.
    products = [(crowd.prior * curves * others).sum(axis=1) for others in (common, closest)]
    *sums, count = crowd.district_sums(np.column_stack([*products, np.ones(len(peers))]) * closeness[:, None]).T
    # A station with few neighbours is taken at its word, and its word may be that of the earthquakes.
    in_common, agreement = (np.array(sums) + 0.3 * strength) / (count + 1)

    start_km, end_km = (_SUSPECT_KM + np.outer(crowd.cured, _SUSPECT_IF_CURED_KM - _SUSPECT_KM)).T[..., None]
    suspect = _DISCOUNT * ((end_km - MOHO_KM) / (end_km - start_km)).clip(0, 1) * common.clip(0, _MOST_DISCOUNTED)
    vertical, leans = np.array([(not each.radial, each.leans) for each in stations]).T
    exposed = np.where(leans, 1, vertical * (1 - crowd.cured) * np.interp(common.max(axis=1), _MILD, (1, 0)))
    # Receiver functions that come stacked name no earthquakes.
    enough = np.interp([len(each.earthquakes) or np.inf for each in stations], _FEW_EARTHQUAKES, (0, 1))
    trust = np.where([each.grade in "AB" for each in stations], 1, enough * np.interp(agreement, _AGREEMENT, (0, 1)))
    return replace(
        crowd,
        likelihood=crowd.likelihood * np.exp(-suspect),
        peers=peers,
        trust=trust,
        flat=np.interp((in_common + _AGREEMENT[0]) / agreement.clip(1e-3), _COMMON_SHARE, (0, 1)),
        exposed=exposed * peers / (peers + 1),
    )


def _recorded(stations: Sequence[Evidence]) -> sparse.csr_array:
    counts = np.array([len(each.earthquakes) for each in stations])
    names, column = np.unique(np.concatenate([each.earthquakes for each in stations]), return_inverse=True)
    row = np.repeat(np.arange(len(stations)), counts)
    return sparse.csr_array((counts[row] ** -0.5, (row, column)), (len(stations), len(names) + 1))


def _company(crowd: Crowd, curves: Floats, strength: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For each station: the mean curves of its array and of its closest few, how close those are, and its peers."""
    common, closest = np.empty((2, *curves.shape))
    closeness, peers = np.empty((2, len(curves)))
    for here, there, chord_km in crowd.pairs():
        overlap, near = crowd.overlap(here, there), within(chord_km, NEAR_KM)
        weights = (0.05 + overlap) * within(chord_km, _ARRAY_KM)
        common[here] = weights @ curves[there] / (weights.sum(axis=1, keepdims=True) + 1)
        weights = near * (chord_km <= np.sort(chord_km, axis=1)[:, min(_CLOSEST, len(there)) - 1, None])
        closest[here] = weights @ curves[there] / weights.sum(axis=1, keepdims=True).clip(1e-9)
        closeness[here] = weights.sum(axis=1) / _CLOSEST
        # Weak stations don't crowd out a strong one.
        as_strong = np.minimum(strength[there] / strength[here, None], 1)
        peers[here] = (near * as_strong * (_ALWAYS_SHARED + (1 - _ALWAYS_SHARED) * overlap)).sum(axis=1)
    return common, closest, closeness, peers


def without_stripes(crowd: Crowd, moho_km: Floats) -> Crowd:
    """Take from each curve what the same earthquakes do to stations whose Moho is at another depth.

    That needs a pattern. Under a flat array it would only erase the rivals of the depth chosen.
    """
    elsewhere = _apart(MOHO_KM, moho_km[:, None])
    curves = crowd.logs(elsewhere) * elsewhere
    stripes, sure = np.empty(curves.shape), np.empty(len(curves))
    for here, there, chord_km in crowd.pairs():
        weights = crowd.overlap(here, there) ** 2 * within(chord_km, _ARRAY_KM)
        stripes[here] = weights @ curves[there] / (weights @ elsewhere[there] + 2)
        total = weights.sum(axis=1) + 2
        varied = (weights * _apart(moho_km[here, None], moho_km[there])).sum(axis=1) / total
        # A patchwork of two flat rivals varies too, but then the curves themselves show no pattern.
        flat = (weights @ crowd.flat[there] + 2) / total
        sure[here] = np.interp(varied, _PATTERN, (0, 1)) * np.interp(flat, (0.65, 0.8), (1, 0))
    return replace(crowd, likelihood=crowd.likelihood * np.exp(-stripes * sure[:, None]), flat=crowd.flat * (1 - sure))


def deeper_boundary(crowd: Crowd, moho_km: Floats) -> Floats:
    """Probabilities of a Moho below the boundary found, which sum to the chance that there is one.

    All stations judge by one prior which of two boundaries is the Moho, so no number of them settles it. A second
    boundary shows in that neighbours predict one another's next best depth.
    """
    curves = crowd.logs(_apart(MOHO_KM, moho_km[:, None]))
    searched = crowd.prior > 0.05 * crowd.prior.max(axis=1, keepdims=True)
    below = crowd.prior * searched * (moho_km[:, None] + 1.5 * _PEAK_KM < MOHO_KM) + 1e-30
    # The second boundary may lie level, or run parallel to the first.
    level, parallel = (_foretold(crowd, curves, below, rise_km) for rise_km in (0 * moho_km, moho_km - moho_km.mean()))
    heights = [read_at(curves, moho_km[:, None])[:, 0], (level * curves).sum(axis=1), (parallel * curves).sum(axis=1)]
    first, if_level, if_parallel = crowd.district_sums(np.column_stack(heights)).T
    chance = np.interp(np.maximum(if_level, if_parallel) / (first.clip(0) + 3), _SECOND_HEIGHT, (0, _SECOND_CHANCE))
    return chance[:, None] * normalised(blur(np.where((if_level > if_parallel)[:, None], level, parallel), 2.0))


def _foretold(crowd: Crowd, curves: Floats, allowed: Floats, rise_km: Floats) -> Floats:
    """Where each station's neighbours put a boundary among the depths `allowed`, if it lies `rise_km` off level."""
    levelled, score = read_at(curves, MOHO_KM + rise_km[:, None]), np.empty(curves.shape)
    for here, there, chord_km in crowd.pairs():
        weights = within(chord_km, NEAR_KM)
        score[here] = weights @ levelled[there] / (1 + weights.sum(axis=1, keepdims=True) / _PATTERN_CROWD)
    tilted = read_at(score, MOHO_KM - rise_km[:, None])
    return normalised(allowed * np.exp(tilted - tilted.max(axis=1, keepdims=True)))


def _apart(one_km: Floats, two_km: Floats) -> Floats:
    return -np.expm1(-(((one_km - two_km) / _PEAK_KM) ** 4))
