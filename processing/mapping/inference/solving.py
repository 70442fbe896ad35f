"""The field's posterior, by expectation propagation from many starts.

Each station's likelihood is replaced by the Gaussian that pulls the field as it does, given what the others say. That
finds one regional answer. So the starts are spread over the depths that a district allows, in proportion to their
probability, and the answers that they lead to are the rivals.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from processing.arrays import Floats, Integers
from processing.mapping.inference.curves import MOHO_KM, STEP_KM, bell, blur, normalised, quantiles, read_at, tally
from processing.mapping.inference.process import Places, Process, chords_km, fit, inverse, tiles
from processing.mapping.inference.sharing import NEAR_KM, Crowd, deeper_boundary, within, without_stripes
from processing.sphere import nearest

_STARTS = 100
_ROUNDS, _SWEEPS, _LONGEST_STEP = 4, 10, 0.5
_WRONG = 0.02  # the chance that a station's peaks have nothing to do with the Moho
# Structure too small for the field: its usual size, and the sizes tried.
_USUAL_SCATTER_KM, _SCATTER_WIDTH = 1.2, 0.4
_SCATTERS_KM = np.geomspace(0.3, 5, 13)
# Beside a step, and at an outlier, the Moho departs from the field by about this much. The chance of that is learned
# for each place, from those within a short reach.
_STEP_SD_KM = 8.0
_STEP_REACH_KM = 200.0
_STEP_CHANCES, _STEP_PRIOR = np.array([0.005, 0.15, 0.4, 0.8]), np.array([0.93, 0.04, 0.02, 0.01])
# The field can only climb a step, so a slope may be one. This prior takes over between these slopes, in km per km.
_STEEP, _STEEP_PRIOR = (0.025, 0.045), np.array([0.02, 0.08, 0.3, 0.6])
# Weak stations on a false ramp find side lobes that suit it. So where the field's sd among the nearest stations is in
# this range of km or above, a place may lie on a level bench instead, at a depth that those stations span.
_BENCH_STATIONS, _BENCH_SPREAD_KM, _BENCH_CHANCE = 32, (2.0, 3.0), 0.8
_BENCH_STRETCH = 1.7  # a ramp falls short of the benches at its ends
_BENCH_VOTERS, _BENCH_VOTE, _BENCH_ROUGH_KM = 6, 0.5, 1.5
_NODES_AT_ONCE = 400


@dataclass(frozen=True, eq=False)
class Sources:
    """Stations first, then published depths.

    `depth_km`, `variance` and `scatters` are for the published ones: the depth, its stated variance, and the multiple
    of the learned scatter's variance that its weight implies. `vp_error` is for the stations.
    """

    places: Places
    crowd: Crowd
    vp_error: Floats
    depth_km: Floats
    variance: Floats
    scatters: Floats

    @property
    def stations(self) -> slice:
        return slice(len(self.vp_error))

    @property
    def published(self) -> slice:
        return slice(len(self.vp_error), None)


@dataclass(frozen=True, eq=False)
class Belief:
    """The Moho at some places, as probabilities on `MOHO_KM`, before the error that stations share through Vp.

    Attributes
    ----------
    found, otherwise
        Its probabilities if the boundary that the field follows is the Moho, and those that are left for the chance
        that it is not. `deeper` is the part of that chance which goes to a deeper boundary.
    vp_error
        The shared error, as a share of the depth.
    rough
        The chance of a step or an outlier.
    flat
        The share of the answer that rests on stations which agree on one depth throughout their array.
    """

    found: Floats
    otherwise: Floats
    vp_error: Floats
    rough: Floats
    flat: Floats
    deeper: Floats

    def given(self, likelihood: Floats | float = 1.0) -> Floats:
        """A station that was misled with the rest can't vouch for them, so its likelihood leaves `otherwise` alone."""
        return normalised(self.found * likelihood) * (1 - self.otherwise.sum(axis=1, keepdims=True)) + self.otherwise


class Posterior:
    """The field given all sources. Before any data, `usual` is the process, and `total_km` the sd of a depth."""

    def __init__(self, sources: Sources, usual: Process, total_km: float):
        self.sources, self.process, self.scatter_km = sources, usual, _USUAL_SCATTER_KM
        self._usual, self._total_km = usual, total_km
        self._set_level()
        count = len(sources.places.vectors)
        self._rough = np.full(count, _STEP_CHANCES[0])
        self._discount = np.ones(len(sources.depth_km))  # multiplies the variance of a published outlier
        self._deeper = np.zeros((count, len(MOHO_KM)))
        self._field_km = np.zeros(len(sources.vp_error))  # at the stations, less the prior's mean
        if not count:
            return
        self._tiles = list(tiles(sources.places.vectors, sources.places.vectors))
        # The process is learned from the middle start alone.
        self._begin(self._starts(1))
        stations = len(sources.vp_error)
        for number in range(_ROUNDS):
            self._propagate(2 if stations else 1)
            self._learn()
            if stations and number % 2:
                crowd = without_stripes(sources.crowd, self._others_km()[:stations, 0])
                self.sources = replace(sources, crowd=crowd)
        if stations:
            self._begin(self._starts(_STARTS))
        self._propagate(4 if stations else 1)
        if stations:
            steep = np.interp(self._slope(), _STEEP, (0, 1))[:, None]
            self._rough = self._step_chance(_STEP_PRIOR + steep * (_STEEP_PRIOR - _STEP_PRIOR))
            moho_km = np.median(self._others_km()[:stations], axis=1)
            self._deeper[:stations] = deeper_boundary(sources.crowd, moho_km)
            self._field_km = moho_km - sources.places.mean_km[:stations]

    def _slope(self) -> Floats:
        """Around each source, in km per km. Differences over short distances count for little."""
        vectors = self.sources.places.vectors
        moho_km = np.median(self._others_km(), axis=1) - self.sources.places.mean_km
        slope = np.empty(len(vectors))
        for tile in self._tiles:
            chord_km = chords_km(vectors[tile.places], vectors[tile.sources])
            weights, rise_km = within(chord_km, _STEP_REACH_KM), moho_km[tile.places, None] - moho_km[tile.sources]
            slope[tile.places] = np.sqrt((weights * rise_km**2).sum(1) / (weights * (chord_km**2 / 2 + 40**2)).sum(1))
        return slope

    def _set_level(self) -> None:
        level_km = np.sqrt(max(self._total_km**2 - self.process.sd_km**2, (self._total_km / 2) ** 2))
        self.process = replace(self.process, level_km=float(level_km))

    def _near(self, reach_km: float) -> Iterator[tuple[Integers, Integers, Floats]]:
        vectors = self.sources.places.vectors
        for tile in self._tiles:
            yield tile.places, tile.sources, within(chords_km(vectors[tile.places], vectors[tile.sources]), reach_km)

    def _sum_near(self, values: Floats, reach_km: float) -> Floats:
        sums = np.empty(values.shape)
        for here, there, weights in self._near(reach_km):
            sums[here] = weights @ values[there]
        return sums

    def _starts(self, count: int) -> Floats:
        """(source, start): even quantiles of the depth that each district would have if its Moho were level."""
        given = self.sources
        votes = np.empty((len(given.places.vectors), len(MOHO_KM)))
        votes[given.stations] = given.crowd.choosing[:, None] * np.log(_WRONG + blur(given.crowd.likelihood, 2.0))
        if len(given.depth_km):
            sd_km = np.sqrt(given.variance + 4.0**2 * given.scatters)[:, None]
            peers = self._sum_near(1.0 * (given.places.study >= 0), NEAR_KM)[given.published, None]
            fits = np.exp(-0.5 * ((MOHO_KM - given.depth_km[:, None]) / sd_km) ** 2)
            votes[given.published] = np.log(0.01 + fits) / (1 + peers / 8)
        score = self._sum_near(votes, NEAR_KM) + np.log(bell(given.places.mean_km, self._total_km))
        probability = normalised(np.exp(score - score.max(axis=1, keepdims=True)))
        return quantiles(probability, (np.arange(count) + 0.5) / count)

    def _begin(self, starts_km: Floats) -> None:
        """Each station first pulls firmly towards its start."""
        given = self.sources
        self._pull_km = starts_km - given.places.mean_km[:, None]
        self._pull_km[given.published] = (given.depth_km - given.places.mean_km[given.published])[:, None]
        self._variance = np.empty(len(starts_km))
        self._variance[given.stations] = 3.0**2 / given.crowd.placing

    def _propagate(self, times: int) -> None:
        given, stations = self.sources, self.sources.stations
        scatter = self.process.published_km**2 * given.scatters
        self._variance[given.published] = (given.variance + scatter) * self._discount
        likelihood, rough = given.crowd.likelihood, self._rough[stations, None]
        smooth, stepped = blur(likelihood, self.scatter_km), blur(likelihood, _STEP_SD_KM)
        factors = (_WRONG + (1 - rough) * smooth + rough * stepped) ** given.crowd.placing[:, None]
        for _ in range(times):
            self._leave_out()
            if len(factors):
                self._match(factors)
        if len(factors):
            self._leave_out()

    def _leave_out(self) -> None:
        """How the others predict each source: their weights, and the variance that is left."""
        given, self._weights = self.sources, []
        self._others_variance = np.empty(len(given.places.vectors))
        for tile in self._tiles:
            solver, own = self._solver(tile.sources), np.searchsorted(tile.sources, tile.places)
            weights = solver[own] / -solver[own, own][:, None]
            weights[np.arange(len(own)), own] = 0
            self._weights.append(weights)
            self._others_variance[tile.places] = (1 / solver[own, own] - self._variance[tile.places]).clip(1e-4)

    def _solver(self, among: Integers) -> Floats:
        places = self.sources.places[among]
        return inverse(self.process.between(places, places) + np.diag(self._variance[among]))[0]

    def _from_others(self, values: Floats) -> Floats:
        predicted = np.empty(values.shape)
        for tile, weights in zip(self._tiles, self._weights, strict=True):
            predicted[tile.places] = weights @ values[tile.sources]
        return predicted

    def _others_km(self) -> Floats:
        return self._from_others(self._pull_km) + self.sources.places.mean_km[:, None]

    def _match(self, factors: Floats) -> None:
        """Move each station's Gaussian towards the one that acts on the field as its likelihood does."""
        stations = self.sources.stations
        mean_km, others = self.sources.places.mean_km[stations, None], self._others_variance[stations]
        slopes = np.gradient(np.log(blur(factors, np.sqrt(others))), STEP_KM, axis=1)
        total = (others + self._variance[stations])[:, None]
        # All move at once, so their steps are kept short enough not to overshoot the sharpest peak that they may share.
        bends, stiffness = -np.gradient(slopes, STEP_KM, axis=1), np.zeros((len(self._variance), 2))
        stiffness[stations] = np.column_stack([bends.max(axis=1), 1 / total])
        sharpest, assumed = self._sum_near(stiffness, NEAR_KM)[stations].T
        step = np.minimum(_LONGEST_STEP, assumed / sharpest.clip(1e-12))[:, None]
        for _ in range(_SWEEPS):
            at_km = self._others_km()[stations]
            wanted_km = at_km - mean_km + total * read_at(slopes, at_km)
            self._pull_km[stations] += step * (wanted_km - self._pull_km[stations])
        at_km = self._others_km()[stations]
        curvature = np.zeros(len(self._variance))
        curvature[stations] = read_at(bends, at_km).mean(axis=1)
        # A station in a trough of its likelihood loosens the field, which no Gaussian can, so its neighbours do.
        net, firm = self._sum_near(np.column_stack([curvature, curvature.clip(0)]), NEAR_KM)[stations].T
        curvature = curvature[stations].clip(0) * (net / firm.clip(1e-12)).clip(0.3, 1)
        precision = (curvature / (1 - others * curvature).clip(0.01)).clip(1e-3 * self.sources.crowd.placing)
        self._variance[stations] = 1 / (0.7 * precision + 0.3 / self._variance[stations])
        # The pull keeps its force under its new variance.
        lever = (others + self._variance[stations])[:, None] / total
        self._pull_km[stations] = at_km - mean_km + lever * (self._pull_km[stations] - at_km + mean_km)

    def _learn(self) -> None:
        """The scatter and the steps, by how well the others predict each source; then the process."""
        given, stations, published = self.sources, self.sources.stations, self.sources.published
        at_km, others = self._others_km(), self._others_variance
        weight = np.append(given.crowd.placing, np.ones(len(given.depth_km)))

        def fits(scatter_km: float) -> Floats:
            curves = blur(given.crowd.likelihood, np.sqrt(others[stations] + scatter_km**2))
            return _WRONG + read_at(curves, at_km[stations])[:, 0]

        def agrees(more: float) -> Floats:
            variance = others[published] + given.variance + self.process.published_km**2 * given.scatters + more
            return np.exp(-0.5 * (given.depth_km - at_km[published, 0]) ** 2 / variance) / np.sqrt(variance) + 1e-30

        stepped, rough = np.append(fits(_STEP_SD_KM), agrees(_STEP_SD_KM**2)), self._rough[stations]
        scores = [weight[stations] @ np.log((1 - rough) * fits(km) + rough * stepped[stations]) for km in _SCATTERS_KM]
        scores -= 0.5 * (np.log(_SCATTERS_KM / _USUAL_SCATTER_KM) / _SCATTER_WIDTH) ** 2
        self.scatter_km = float(normalised(np.exp(scores - scores.max())) @ _SCATTERS_KM)

        smooth = np.append(fits(self.scatter_km), agrees(0))
        either = np.outer(smooth, 1 - _STEP_CHANCES) + np.outer(stepped, _STEP_CHANCES)
        scores = weight[:, None] * np.log(either)
        # Without its own score, or a source that is merely wrong would make its own step.
        self._step_scores = self._sum_near(scores, _STEP_REACH_KM) - scores
        self._rough = self._step_chance(_STEP_PRIOR)
        odd = (self._rough * stepped / (self._rough * stepped + (1 - self._rough) * smooth))[published]
        usual = given.variance + self.process.published_km**2 * given.scatters
        self._discount = 1 / (1 - odd * _STEP_SD_KM**2 / (usual + _STEP_SD_KM**2))

        variance = np.append(self._variance[stations], given.variance * self._discount)
        scatters = np.append(np.zeros(len(given.vp_error)), given.scatters * self._discount)
        self.process = fit(self.process, self._usual, given.places, self._pull_km[:, 0], variance, scatters)
        self._set_level()

    def _step_chance(self, prior: Floats) -> Floats:
        scores = self._step_scores
        return normalised(prior * np.exp(scores - scores.max(axis=1, keepdims=True))) @ _STEP_CHANCES

    def _traits(self) -> Floats:
        """What a place inherits from stations, in proportion to their weights: `vp_error`, `flat`, `doubt` and 1."""
        given = self.sources
        traits = np.column_stack([given.vp_error, given.crowd.flat, given.crowd.doubt, np.ones(len(given.vp_error))])
        return np.pad(traits, ((0, len(given.depth_km)), (0, 0)))

    @cached_property
    def _bench_votes(self) -> Floats:
        """How much better than the field each depth suits each station, as a logarithm."""
        crowd, mean_km = self.sources.crowd, self.sources.places.mean_km[self.sources.stations]
        fits = _BENCH_VOTE * crowd.placing[:, None] * np.log(_WRONG + blur(crowd.likelihood, _BENCH_ROUGH_KM))
        return fits - read_at(fits, (self._field_km + mean_km)[:, None])

    def _benches(self, places: Places, sd_km: Floats) -> tuple[Floats, Floats]:
        """The chance that a ramp through each place hides a step, and the probabilities of the depth if it does."""
        if len(self._field_km) < _BENCH_STATIONS:
            return np.zeros(len(sd_km)), bell(places.mean_km, sd_km)
        stations = self.sources.places.vectors[self.sources.stations]
        distance_km, near = nearest(stations, places.vectors, _BENCH_STATIONS)
        field_km = self._field_km[near]
        centre_km = field_km.mean(axis=1, keepdims=True)
        depths_km = places.mean_km[:, None] + centre_km + _BENCH_STRETCH * (field_km - centre_km)
        # A station has no vote on its own place, where its likelihood counts afterwards.
        weights = (distance_km > 0.01) * within(distance_km, distance_km[:, [_BENCH_VOTERS]].clip(1))
        votes = sum(weights[:, [n]] * self._bench_votes[near[:, n]] for n in range(_BENCH_STATIONS))
        odds = blur(tally(depths_km), sd_km) * np.exp(votes)
        prior = np.interp(field_km.std(axis=1), _BENCH_SPREAD_KM, (0, _BENCH_CHANCE))
        total = prior * odds.sum(axis=1)
        return total / (total + 1 - prior), normalised(odds)

    def _belief(
        self, places: Places, means_km: Floats, variance: Floats, traits: Floats, rough: Floats, deeper: Floats
    ) -> Belief:
        vp_error, flat, doubt, by_stations = traits.clip(0, 1).T
        spread, sd_km = tally(means_km), np.sqrt(variance + self.scatter_km**2)
        smooth, stepped = blur(spread, sd_km), blur(spread, np.hypot(sd_km, _STEP_SD_KM))
        probability = normalised(smooth + rough[:, None] * (stepped - smooth))
        chance, benches = self._benches(places, sd_km)
        probability += (chance * by_stations)[:, None] * (benches - probability)
        deeper = deeper * by_stations[:, None]
        otherwise = deeper + doubt[:, None] * (bell(places.mean_km, self._total_km) - deeper)
        return Belief(probability, otherwise, vp_error, rough, flat, deeper.sum(axis=1))

    def without_each_station(self) -> Belief:
        """At each station among the sources, what all the others say."""
        means_km, traits = self._others_km(), self._from_others(self._traits())
        parts, stations = (means_km, self._others_variance, traits, self._rough, self._deeper), self.sources.stations
        return self._belief(self.sources.places[np.arange(stations.stop)], *(part[stations] for part in parts))

    def at(self, places: Places) -> Iterator[tuple[Integers, Belief]]:
        """At any places, some at a time, with their numbers."""
        given, vectors, mean_km = self.sources, places.vectors, places.mean_km
        if not len(given.places.vectors):
            for tile in tiles(vectors, given.places.vectors, _NODES_AT_ONCE):
                prior, none = bell(mean_km[tile.places], self._total_km), np.zeros(len(tile.places))
                yield tile.places, Belief(prior, 0 * prior, none, none, none, none)
            return
        traits, solved = self._traits(), np.empty(0, int)
        solver: Floats = np.empty((0, 0))
        for tile in tiles(vectors, given.places.vectors, _NODES_AT_ONCE):
            here, there = tile.places, tile.sources
            if not np.array_equal(there, solved):
                solved, solver = there, self._solver(there)
            chord_km = chords_km(vectors[here], given.places.vectors[there])
            towards = self.process.between(places[here], given.places[there])
            weights = towards @ solver
            variance = (self.process.variance(places[here]) - (weights * towards).sum(axis=1)).clip(0)
            near = within(chord_km, _STEP_REACH_KM / 3) + 1e-3 * within(chord_km, _STEP_REACH_KM)
            rough = (near @ self._rough[there] + 1e-3 * self._rough.mean()) / (near.sum(axis=1) + 1e-3)
            nearness = (chord_km**2 + 50.0**2) ** -2 * (given.places.study[there] < 0) + 1e-30
            deeper = normalised(nearness) @ self._deeper[there]
            means_km = mean_km[here, None] + weights @ self._pull_km[there]
            yield here, self._belief(places[here], means_km, variance, weights @ traits[there], rough, deeper)
