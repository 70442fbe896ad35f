"""From the evidence of stations and published depths to a map, and to each station's Moho with its neighbours."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from processing.arrays import Floats
from processing.brief import Brief
from processing.errors import InputError
from processing.mapping.estimates import Estimate
from processing.mapping.field import Gridder, Sites, unpack
from processing.mapping.grid import Grid, Provenance
from processing.mapping.inference.curves import MOHO_KM, blur, moments, normalised, quantiles, rivals, summary_of
from processing.mapping.inference.evidence import SPEEDS, Evidence
from processing.mapping.inference.process import Places, Process
from processing.mapping.inference.sharing import crowd_of
from processing.mapping.inference.solving import Belief, Posterior, Sources
from processing.mapping.inference.stations import MappedStation, Support, mapped_station
from processing.mapping.kriging import local_average
from processing.mapping.lattice import Lattice
from processing.mapping.model import finished, usable, volumes_of
from processing.sphere import Region, nearest, place_of, unit_vectors

# What to expect before any data: of the Moho itself, and of its departure from a reference such as CRUST1.0.
_USUAL = Process(sd_km=6.0, length_km=500.0, published_km=2.5, study_km=0.5, power=1.2, level_km=8.0)
_USUAL_ABOUT_REFERENCE = replace(_USUAL, sd_km=4.0, length_km=300.0, level_km=3.0)
_TOTAL_KM, _TOTAL_ABOUT_REFERENCE_KM = 10.0, 5.0
_NOISE = 0.7  # the share of a likelihood that is taken for noise where neighbours agree on nothing
_OVERRULED = 0.15  # the chance that a station is wrong where neighbours are sure


@dataclass(frozen=True, eq=False, repr=False)
class CrustMap(Brief):
    """A map and its stations.

    Attributes
    ----------
    grid
        The layers, with notes on how they were made.
    stations
        Each station's Moho with its neighbours and alone, in order of name.
    """

    grid: Grid
    stations: tuple[MappedStation, ...]


def infer_map(
    evidence: Iterable[Evidence],
    depths: Iterable[Estimate],
    region: Region,
    provenance: Provenance,
    *,
    spacing_deg: float = 0.5,
    reach_km: float = 300.0,
    reference: Grid | None = None,
    velocities: bool = True,
) -> CrustMap:
    """One posterior for the Moho from all of it, whatever the order given. A station may have several results."""
    gridder = Gridder(Lattice.over(region, spacing_deg), None, reach_km)
    stations = _one_each(evidence)
    depths = [*depths, *(place for each in stations for place in each.reflections)]
    offered = [*depths, *(_estimate(each) for each in stations)]
    inside = {id(each) for each in usable(offered, gridder.padded, region)[0]}
    stations = [each for each, place in zip(stations, offered[len(depths) :], strict=True) if id(place) in inside]
    depths = [each for each in depths if id(each) in inside]
    # The matrices are small: threads only slow them, and would change the last digits between machines.
    with threadpool_limits(1):
        kept, sites = usable(depths, gridder.padded, region) if depths else ([], None)
        inference = _Inference(stations, kept, sites, reference)
        mapped, probabilities = inference.at_stations()
        # Stations that only return their prior leave no trace, unless there is nothing else to map.
        drawn = inference.telling if len(inference.telling) or depths else np.arange(len(stations))
        stations = [stations[n] for n in drawn]
        places, narrowing = _places(stations, [mapped[n] for n in drawn], probabilities[drawn], velocities)
        used, sites = usable([*places, *depths], gridder.padded, region)
        layers = inference.layers(gridder, sites)
        if velocities:
            layers |= volumes_of(gridder, sites, used) | _narrowing(gridder, stations, narrowing)
    grid = finished(gridder, used, sites, layers, provenance, inference.notes(gridder), reference)
    return CrustMap(grid, tuple(mapped))


def _one_each(evidence: Iterable[Evidence]) -> list[Evidence]:
    by_station: dict[tuple, list[Evidence]] = {}
    for each in evidence:
        site = each.station
        key = site.id, site.network_start_year or 0, round(site.latitude_deg, 2), round(site.longitude_deg, 2)
        by_station.setdefault(key, []).append(each)
    return [_as_one(results) for _, results in sorted(by_station.items())]


def _as_one(results: Sequence[Evidence]) -> Evidence:
    """Methods that read the same waves share their errors, so their likelihoods are averaged and not multiplied."""
    ranked = sorted(
        results, key=lambda e: (e.leans, not e.speeds, e.grade, -len(e.earthquakes), e.method, astuple(e.moho_km))
    )
    methods = list({each.method: each for each in reversed(ranked)}.values())
    methods.sort(key=ranked.index)
    below = [each for each in methods if each.likelihood is not None and each.leans == ranked[0].leans]
    spent = {wave for each in below for wave in each.waves}
    reflections = tuple(place for each in methods if not each.waves & spent for place in each.reflections)
    likelihood = below[0].likelihood if below else None
    if len(below) > 1:
        # However sure of itself, no method outweighs the station's best.
        weights = normalised(np.array([max(each.moho_km.sd, below[0].moho_km.sd, 0.1) ** -2 for each in below]))
        likelihood = weights @ np.array([each.likelihood for each in below])
    return replace(ranked[0], likelihood=likelihood, reflections=reflections)


def _estimate(evidence: Evidence) -> Estimate:
    site = evidence.station
    where = site.longitude_deg, site.latitude_deg
    return Estimate(*where, evidence.moho_km.median, elevation_m=site.elevation_m, misfit=evidence.misfit)


def _vectors(stations: Sequence[Evidence]) -> Floats:
    return unit_vectors([e.station.longitude_deg for e in stations], [e.station.latitude_deg for e in stations])


class _Inference:
    def __init__(
        self, stations: Sequence[Evidence], depths: Sequence[Estimate], sites: Sites | None, reference: Grid | None
    ):
        self.stations, self.depths, self.vectors = stations, depths, _vectors(stations)
        self.telling = np.flatnonzero([each.likelihood is not None for each in stations])
        telling = [stations[n] for n in self.telling.tolist()]
        self.crowd = crowd_of(telling, self.vectors[self.telling])
        trusted = self.crowd.placing > 0
        self.shaping = self.telling[trusted]
        self.reference = reference if reference and "moho" in reference.layers else None
        self._set_prior([stations[n] for n in self.shaping])

        vectors = np.vstack([self.vectors[self.shaping], sites.vectors if sites else np.empty((0, 3))])
        # A depth that names no study is a study of its own.
        studies = [getattr(each, "study", "") or f"\0{n}" for n, each in enumerate(depths)]
        study = np.append(np.full(len(self.shaping), -1), np.unique(studies, return_inverse=True)[1]).astype(int)
        self._centre_km = self._mean_km(vectors if len(vectors) else self.vectors).mean()
        sources = Sources(
            replace(self._places(vectors), study=study),
            self.crowd[trusted],
            np.array([stations[n].vp_error for n in self.shaping]),
            np.array([each.moho_km for each in depths], float),
            np.array([(each.moho_sd_km or 0.0) ** 2 / min(each.weight, 1) for each in depths]),
            1 / sites.weights if sites else np.empty(0),
        )
        self.posterior = Posterior(sources, _USUAL_ABOUT_REFERENCE if self.reference else _USUAL, self.total_km)

    def _set_prior(self, shaping: Sequence[Evidence]) -> None:
        """The stations' priors are divided out, and one like them all is put on the field."""
        if shaping or not self.depths:
            means, sds = np.array([(e.prior_km.mean, e.prior_km.sd) for e in shaping or self.stations]).T
            self.level_km, self.total_km = means.mean(), max(np.sqrt(np.mean(sds**2) + means.var()), 1.0)
        else:
            self.level_km, self.total_km = np.mean([each.moho_km for each in self.depths]), _TOTAL_KM
        if self.reference:
            known = np.isfinite(self.reference.layer("moho"))
            published = unit_vectors([e.longitude_deg for e in self.depths], [e.latitude_deg for e in self.depths])
            places = np.vstack([self.vectors, published])
            if not np.isfinite(self._reference_km(places)).any():
                raise InputError(
                    f"{self.reference.provenance.title} has no Moho at any of the stations or depths. "
                    "Give a reference that covers them, or none."
                )
            self.total_km = _TOTAL_ABOUT_REFERENCE_KM
            self._known = [degrees[known] for degrees in self.reference.lattice.nodes()]

    def _reference_km(self, vectors: Floats) -> Floats:
        assert self.reference
        depth_km = self.reference.sample("moho", *place_of(vectors))
        if self.reference.datum == "sea level" and "elevation" in self.reference.layers:
            depth_km = depth_km + np.nan_to_num(self.reference.sample("elevation", *place_of(vectors)))
        return depth_km

    def _mean_km(self, vectors: Floats) -> Floats:
        if not self.reference:
            return np.full(len(vectors), self.level_km)
        mean_km = self._reference_km(vectors)
        if (gap := np.isnan(mean_km)).any():
            known = unit_vectors(*self._known)
            mean_km[gap] = self._reference_km(known[nearest(known, vectors[gap], 1)[1][:, 0]])
        return mean_km

    def _places(self, vectors: Floats) -> Places:
        mean_km = self._mean_km(vectors)
        return Places(vectors, mean_km, mean_km - self._centre_km, np.full(len(vectors), -1))

    def _others(self) -> Belief:
        """At every station, what all else says."""
        count = len(self.stations)
        whole = Belief(*np.empty((2, count, len(MOHO_KM))), *np.empty((4, count)))
        rest = np.setdiff1d(np.arange(count), self.shaping)
        parts = [(self.shaping, self.posterior.without_each_station())] if len(self.shaping) else []
        if len(rest):
            found = self.posterior.at(self._places(self.vectors[rest]))
            parts += [(rest[places], belief) for places, belief in found]
        for places, belief in parts:
            for name, values in vars(belief).items():
                getattr(whole, name)[places] = values
        return whole

    def at_stations(self) -> tuple[list[MappedStation], Floats]:
        """A station's own likelihood counts in full there, however little it does for the field."""
        if not self.stations:
            return [], np.empty((0, len(MOHO_KM)))
        others, own = self._others(), np.ones((len(self.stations), len(MOHO_KM)))
        own[self.telling] = self.crowd.likelihood
        own[self.shaping] = self.posterior.sources.crowd.likelihood
        # Where neighbours agree on nothing, the peaks of each are mostly noise.
        own[self.telling] += _NOISE * (1 - self.crowd.trust[:, None]) * (1 - own[self.telling])
        told = (1 - moments(others.found)[1] / self.total_km).clip(0)
        probability = others.given(own + _OVERRULED * told[:, None])
        mean_km, sd_km = moments(probability)
        # The station's own share of the answer has its error in Vp already.
        alone_km = np.array([max(each.moho_km.sd, 0.1) for each in self.stations])
        shared = np.sqrt((1 - (sd_km / alone_km) ** 4).clip(0))
        probability = normalised(blur(probability, others.vp_error * mean_km * shared))
        agreement = (others.given() * own).sum(axis=1)
        supports = zip(
            map(summary_of, others.given()), agreement, others.rough, others.flat, others.deeper, strict=True
        )
        mapped = [
            mapped_station(each, curve, Support(summary, self.total_km, *more))
            for each, curve, (summary, *more) in zip(self.stations, probability, supports, strict=True)
        ]
        return mapped, probability

    def layers(self, gridder: Gridder, sites: Sites) -> dict[str, Floats]:
        reached = gridder.distance_km(sites) <= gridder.reach_km
        nodes, process = gridder.nodes[reached], self.posterior.process
        names = "moho", "moho_sd", "moho_true_sd", "moho_p05", "moho_p95", "moho_rival", "moho_rival_probability"
        values = np.empty((len(nodes), len(names)))
        # A new published depth has a scatter and a study of its own. A new station states its error itself.
        scatter = process.published_km**2 + process.study_km**2 - self.posterior.scatter_km**2 if self.depths else 0
        for places, belief in self.posterior.at(self._places(nodes)) if len(nodes) else ():
            probability = normalised(blur(belief.given(), belief.vp_error * moments(belief.found)[0]))
            (p05, median, p95), (mean, sd) = quantiles(probability, (0.05, 0.5, 0.95)).T, moments(probability)
            sd = np.hypot(sd, mean - median)
            columns = median, np.sqrt(sd**2 + max(scatter, 0)), sd, p05, p95, *rivals(probability, median)
            values[places] = np.column_stack(columns)
        layers = dict(zip(names, unpack(values, reached), strict=True))
        if np.isnan(layers["moho_rival"]).all():
            del layers["moho_rival"], layers["moho_rival_probability"]
        return layers

    def notes(self, gridder: Gridder) -> tuple[str, ...]:
        return tuple(self._notes(gridder))

    def _notes(self, gridder: Gridder) -> Iterator[str]:
        counts = (len(self.stations), "station"), (len(self.depths), "other depth" if self.stations else "Moho depth")
        inputs = " and ".join(f"{count:,} {noun}{'s' * (count != 1)}" for count, noun in counts if count)
        about = f", about {self.reference.provenance.title}" if self.reference else ""
        yield f"One random field over {inputs}{about}, masked beyond {gridder.reach_km:g} km from the nearest."
        if not len(self.shaping) and not self.depths:
            yield "The stations agree on no depth, so this map is only the prior, and says nothing about the crust."
            return
        process, weights = self.posterior.process, self.posterior.sources.crowd
        yield (
            f"The field has sd {process.sd_km:.1f} km, length {process.length_km:.0f} km and power "
            f"{process.power:.1f}, and the Moho scatters about it by {self.posterior.scatter_km:.1f} km."
        )
        if self.depths:
            yield (
                f"Depths given as single values scatter by {process.published_km:.1f} km beyond their stated errors, "
                f"and by {process.study_km:.1f} km more from one study to another."
            )
        if silent := len(self.stations) - len(self.shaping):
            yield f"Stations that say nothing of the Moho below them, and so don't shape the field: {silent:,}."
        if len(self.shaping) > 1:
            yield (
                "Stations share earthquakes and a prior on Vp, so in choosing among rival depths "
                f"{len(self.shaping):,} count as {weights.choosing.sum():,.0f}, and their error in Vp stays whole."
            )


def _places(
    stations: Sequence[Evidence], mapped: Sequence[MappedStation], probabilities: Floats, velocities: bool
) -> tuple[list[Estimate], dict[int, Floats]]:
    """Stations with their profiles given their neighbours, and by station number how far those beat the prior."""
    places, narrowing = [], {}
    for n, (each, answer, probability) in enumerate(zip(stations, mapped, probabilities, strict=True)):
        place = replace(_estimate(each), moho_km=answer.moho_km.median)
        if velocities and each.speeds:
            profiles, narrowing[n] = each.speeds.given(probability)
            place = replace(place, profiles=profiles)
        places.append(place)
    return places, narrowing


def _narrowing(gridder: Gridder, stations: Sequence[Evidence], narrowing: dict[int, Floats]) -> dict[str, Floats]:
    if not narrowing:
        return {}
    vectors, values = _vectors([stations[n] for n in narrowing]), np.array(list(narrowing.values()))
    reached = nearest(vectors, gridder.nodes, 1)[0][..., 0] <= gridder.reach_km
    return {
        f"{name}_narrowing": unpack(
            local_average(vectors, values[:, n], np.ones(len(values)), gridder.nodes[reached]), reached
        )
        for n, name in enumerate(SPEEDS)
    }
