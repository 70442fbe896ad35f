"""The angle at which direct P moves the ground, against period, as a term of the score.

That angle depends on Vs alone, and a longer period senses it deeper (Svenningsen & Jacobsen 2007). It is given as the
apparent Vs: that of the half-space which would move the same way, whatever the slowness.
"""

from collections.abc import Sequence

import numpy as np
from scipy.fft import fft, fftfreq, ifft, next_fast_len
from scipy.signal.windows import tukey

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES, scratch
from processing.earth.kernels.p_wave import ZR_REAL, ZZ, surface_spectra
from processing.methods.coda.fits import CurveFit
from processing.methods.coda.settings import CodaRecipe
from processing.methods.coda.term import Draws, Report, Term
from processing.records import Record, StationRecords
from processing.results.ensemble import Ensemble

_LEAST_RECORDS = 5
_BAND_OCTAVES = 0.6  # the sd of each Gaussian band
_DIRECT_S = (-3.0, 8.0)
_STEP_HZ = 0.025
_WATER_LEVEL = 0.02
_LEVEL_WEIGHT = 4.0  # degrees of freedom of the prior on the errors' overall level
_POOR_MISFIT = 4.0


class PolarisationTerm(Term):
    """Errors are the events' scatter, a share of its own at each period, and one that all have, as from a gain."""

    def __init__(self, records: Sequence[Record], recipe: CodaRecipe) -> None:
        settings, self.power = recipe.polarisation, recipe.likelihood.power
        self.period_s = np.array(sorted(settings.period_s))
        slowness_s_km = np.array([record.arrival.slowness_s_km for record in records])
        each = apparent_vs(np.array([direct_ratios(one, self.period_s) for one in records]), slowness_s_km[:, None])
        self.observed = np.median(each, axis=0)
        scatter = 1.48 * np.median(np.abs(each - self.observed), axis=0)
        own = (1.25 * scatter) ** 2 / len(records) + settings.model_error_km_s**2
        shared = settings.gain_error * self.observed
        self.covariance = np.diag(own) + np.outer(shared, shared)
        self.whitening = np.linalg.inv(np.linalg.cholesky(self.covariance))

        self.slowness_s_km = np.full(LANES, np.median(slowness_s_km), np.float32)
        frequency_hz = np.arange(0, 2 ** (2.5 * _BAND_OCTAVES) / self.period_s[0], _STEP_HZ)
        # The regression meets R's band with the fifth power of Z's envelope, whose band is the fifth root of that.
        power = _bands(frequency_hz, self.period_s) ** 1.2
        self.bands = (power / power.sum(axis=1, keepdims=True)).astype(np.float32)
        self.spectra = scratch(len(frequency_hz), 4 * LANES)

    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        misfit = (((self.predict(layers, nuisance) - self.observed) @ self.whitening.T) ** 2).sum(axis=1)
        total -= 0.5 * self.power * (len(self.observed) + _LEVEL_WEIGHT) * np.log1p(misfit / _LEVEL_WEIGHT)

    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """The receiver function at time zero in each band, as an apparent Vs."""
        surface_spectra(layers, self.slowness_s_km, _STEP_HZ, self.spectra)
        zz, zr = self.spectra[:, ZZ : ZZ + LANES], self.spectra[:, ZR_REAL : ZR_REAL + LANES]
        damped = 1 / (zz + _WATER_LEVEL * zz[0])
        return apparent_vs((self.bands @ (zr * damped)) / (self.bands @ (zz * damped)), self.slowness_s_km).T

    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        predicted, sd = shown.predictions(self), np.sqrt(np.diag(self.covariance))
        labels = "polarisation", "Polarisation of direct P", "period_s", "Period (s)", "Apparent Vs (km/s)"
        caption = "Short periods sense the cover, and longer ones the upper crust."
        fit = CurveFit(*labels, self.period_s, self.observed, sd, predicted, caption)
        if np.mean((self.whitening @ (np.median(predicted, axis=0) - self.observed)) ** 2) < _POOR_MISFIT:
            return Report(fits=[fit])
        warning = "Direct P's polarisation fits badly, so it counted for little. Check the sensors' gains and azimuths."
        return Report(
            caps=[("B", "No such crust explains the polarisation of direct P.")], warnings=[warning], fits=[fit]
        )


def polarisation_terms(records: StationRecords, recipe: CodaRecipe) -> list[Term]:
    """The term, if the recipe asks for it and the sensors' gains can be trusted."""
    radial, checks = [each for each in records.records if each.r is not None], records.checks
    doubtful = checks.warnings or any(each.kind in ("gain", "swap") for each in checks.corrections)
    usable = recipe.polarisation.use and len(radial) >= _LEAST_RECORDS and not doubtful
    return [PolarisationTerm(radial, recipe)] if usable else []


def unused_polarisation(terms: Sequence[Term], recipe: CodaRecipe) -> list[str]:
    if not recipe.polarisation.use or any(isinstance(term, PolarisationTerm) for term in terms):
        return []
    return [
        f"polarisation.use had no effect. It needs {_LEAST_RECORDS} or more radial seismograms from sensors whose "
        "gains are in no doubt. Stack files and receiver functions hold none."
    ]


def direct_ratios(record: Record, period_s: Floats) -> Floats:
    """R over Z in each band, by a regression that is weighted to where Z is strongest near the arrival."""
    size, time_s = next_fast_len(2 * len(record.z)), record.start_s + np.arange(len(record.z)) / record.rate_hz
    motion = np.array([record.z, record.r]) * tukey(len(time_s), min(1.0, 4 * record.rate_hz / len(time_s)))
    analytic = ifft(fft(motion, size)[:, None] * _bands(fftfreq(size, 1 / record.rate_hz), period_s))
    z, r = analytic[..., np.flatnonzero((time_s >= _DIRECT_S[0]) & (time_s <= _DIRECT_S[1]))]
    power = np.abs(z / np.abs(z).max()) ** 2
    return (power**2 * (r * z.conj()).real).sum(axis=1) / (power**2 * np.abs(z) ** 2).sum(axis=1)


def apparent_vs(ratio: Floats, slowness_s_km: Floats) -> Floats:
    return np.sin(np.arctan(ratio) / 2) / slowness_s_km


def _bands(frequency_hz: Floats, period_s: Floats) -> Floats:
    """(period, frequency) gains, which are 0 at frequencies that are not positive."""
    return np.exp(-0.5 * (np.log2(np.outer(period_s, np.maximum(frequency_hz, 1e-9))) / _BAND_OCTAVES) ** 2)
