"""Made-up results for tests. Nothing here was inverted: the samples are random numbers about a chosen Moho."""

from datetime import UTC, datetime, timedelta

import numpy as np

from portal.ingest.origin import Origin
from portal.ingest.results import save_result
from processing.mapping.grid import Provenance
from processing.records import Arrival, Event, Rejection, Station
from processing.references.sets import PointSet, ReferencePoint
from processing.results.ensemble import Ensemble
from processing.results.result import Correlogram, Diagnostics, Grade, Inversion, Mode, StationResult
from processing.summary import Summary


def _ensemble(rng, moho_km, sd_km, draws):
    moho = np.abs(rng.normal(moho_km, sd_km, (2, draws)))
    thickness = moho[..., None] * np.array([0.05, 0.35, 0.3, 0.3, 0.0])
    vp = rng.normal([5.0, 6.1, 6.5, 6.9, 8.1], 0.12, thickness.shape)
    return Ensemble(thickness, vp, vp / rng.normal(1.75, 0.03, vp.shape), 0.32 * vp + 0.77, moho, np.zeros_like(moho))


def _correlogram(rng, name, moho_km, events):
    lag_s = np.arange(30, 251) / 10
    offset_s = lag_s - 2 * moho_km / 6.4
    echo = -0.1 * np.exp(-(offset_s**2)) * np.cos(3 * offset_s)
    gather = echo + rng.normal(0, 0.05, (events, len(lag_s)))
    spread = np.full(len(lag_s), 0.05 / np.sqrt(events))
    predicted = echo * rng.normal(1, 0.1, (20, 1))
    return Correlogram(name, lag_s, gather.mean(axis=0), spread, gather, np.arange(events), predicted)


def made_up_result(
    code="S001",
    latitude_deg=-25.0,
    longitude_deg=134.0,
    *,
    network="SY",
    moho_km=38.0,
    sd_km=1.2,
    grade="A",
    events=12,
    method="coda",
    recipe="default",
    seed=0,
    synthetic=True,
    start_year=None,
    draws=100,
):
    """Pass `synthetic=False` only to test what observed atlases do."""
    rng = np.random.default_rng(seed)
    times = [datetime(2020, 1, 1, tzinfo=UTC) + timedelta(days=9 * number) for number in range(events + 1)]
    quakes = [Event(time, rng.uniform(-10, 50), rng.uniform(90, 179), 33.0, 6.1) for time in times]
    posterior = _ensemble(rng, moho_km, sd_km, draws)
    moho = Summary.of(posterior.moho_km)
    sizes = {"moho_km": 2.0 * draws} | ({"resampling": 2.0 * draws} if method == "joint" else {})
    inversion = Inversion(
        posterior=posterior,
        prior=_ensemble(rng, 38.0, 9.0, draws),
        log_likelihood=rng.normal(-30, 2, (2, draws)),
        correlograms=tuple(_correlogram(rng, name, moho_km, events) for name in ("ZZ", "RR")),
        modes=(Mode(moho, 1.0),),
        diagnostics=Diagnostics(True, {"moho_km": 1.0}, sizes, 2 * draws, 0.0, 1.0),
    )
    return StationResult(
        station=Station(network, code, latitude_deg, longitude_deg, 250.0, start_year, synthetic),
        method=method,
        recipe_name=recipe,
        recipe_toml=f'name = "{recipe}"\n',
        seed=seed,
        arrivals=tuple(Arrival(quake, rng.uniform(30, 90), rng.uniform(0, 360), 0.06, 5.0) for quake in quakes[1:]),
        rejections=(Rejection("low signal-to-noise", "1.2, where 2 is needed", "made-up.sac", quakes[0]),),
        notes=("Synthetic: made up for a test.",),
        moho_km=moho,
        grade=Grade(grade, ("This grade was chosen by a test.",)),
        inversion=inversion,
    )


def stored_result(*arguments, owner=None, **options):
    """A made-up result in the database. With an owner it is private, pending review."""
    return save_result(made_up_result(*arguments, **options), Origin(owner))[0]


def made_up_points(moho_km=30.0, name="made-up", synthetic=True):
    """Three depths near 18°S on 180°."""
    points = tuple(ReferencePoint(179.0 + step, -17.0 - step % 2, moho_km) for step in range(3))
    return PointSet(name, Provenance("Made-up depths", credit="Made up for a test", synthetic=synthetic), points)
