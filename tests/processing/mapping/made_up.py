"""Made-up station results with a chosen likelihood. Nothing here was inverted."""

from datetime import UTC, datetime, timedelta

import numpy as np

from processing.records import Arrival, Event, Station
from processing.results.ensemble import Ensemble
from processing.results.result import Correlogram, Diagnostics, Grade, Inversion, StationResult
from processing.summary import Mode, Summary

DEPTH_KM = np.arange(15, 61, 0.1)


def peak(depth_km, width_km=1.5):
    return np.exp(-0.5 * ((DEPTH_KM - depth_km) / width_km) ** 2)


def _models(rng, log_density, draws, vp_sd_km_s):
    density = np.exp(log_density - log_density.max())
    moho_km = rng.choice(DEPTH_KM, (2, draws // 2), p=density / density.sum())
    thickness_km = moho_km[..., None] * np.array([0.5, 0.5, 0.0])
    vp = np.array([6.1, 6.8, 8.1]) + rng.normal(0, vp_sd_km_s, moho_km.shape)[..., None]
    return Ensemble(thickness_km, vp, vp / rng.normal(1.75, 0.05, vp.shape), 0.32 * vp + 0.77, moho_km, 0 * moho_km)


def result_with(
    code,
    latitude_deg,
    longitude_deg,
    log_likelihood,
    *,
    seed=0,
    prior_km=38.0,
    grade="C",
    components=("ZZ", "ZR"),
    year=2020,
    vp_sd_km_s=0.18,
    draws=1000,
):
    """`log_likelihood` is on `DEPTH_KM`. Stations of one `year` share their earthquakes."""
    rng = np.random.default_rng(seed)
    log_prior = -0.5 * ((DEPTH_KM - prior_km) / 9.5) ** 2
    posterior, prior = _models(rng, log_prior + log_likelihood, draws, vp_sd_km_s), _models(rng, log_prior, draws, 0.18)
    times = [datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=9 * number) for number in range(8)]
    lag_s, moho_km = np.arange(3.0, 20), Summary.of(posterior.moho_km)
    flat = np.zeros((len(times), len(lag_s)))
    return StationResult(
        station=Station("SY", code, latitude_deg, longitude_deg, 500.0, None, True),
        method="coda",
        recipe_name="default",
        recipe_toml='name = "default"\n',
        seed=seed,
        arrivals=tuple(Arrival(Event(time, 30, 140, 33.0, 6.1), 60, 10, 0.06, 5.0) for time in times),
        rejections=(),
        notes=("Synthetic: made up for a test.",),
        moho_km=moho_km,
        grade=Grade(grade, ("This grade was chosen by a test.",)),
        inversion=Inversion(
            posterior,
            prior,
            np.zeros(posterior.moho_km.shape),
            tuple(
                Correlogram(name, lag_s, flat[0], flat[0] + 1, flat, np.arange(len(times)), flat) for name in components
            ),
            (Mode(moho_km, 1.0),),
            Diagnostics(True, {"moho_km": 1.0}, {"moho_km": float(draws)}, draws, 0.0, 1.0),
        ),
    )


def ambiguous_result(code, latitude_deg, longitude_deg, depths_km, height=3.0, **options):
    """One whose likelihood has equal peaks at these depths."""
    return result_with(code, latitude_deg, longitude_deg, height * np.max([peak(km) for km in depths_km], 0), **options)
