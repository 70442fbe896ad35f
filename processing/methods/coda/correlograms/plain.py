"""The correlograms' likelihood for one model, in plain NumPy and float64. A test holds the compiled one to it."""

from collections.abc import Mapping

import numpy as np
from scipy.ndimage import convolve1d

from processing.arrays import Floats
from processing.earth.model import LayeredModel
from processing.earth.response import plane_wave_response
from processing.methods.coda.correlograms.term import CorrelogramTerm


def log_likelihood(term: CorrelogramTerm, model: LayeredModel, nuisance: Mapping[str, float]) -> float:
    """Gaussian errors with an unknown overall level, which is integrated out to leave Student's t."""
    count = len(term.basis)
    gain = np.exp(nuisance["tilt"] * (0.5 - np.arange(count) / count))
    misfit = log_determinant = data_count = 0.0
    for each, errors in zip(term.bins, term.errors, strict=True):
        predicted = _echoes(term, model, each.slowness_s_km, nuisance)[list(each.channels)]
        residual = each.stack @ term.basis.T - gain * (predicted @ term.basis.T)
        modes = np.einsum("kmc,ck->km", errors.mix, residual)
        variance = 1 + nuisance["model_error"] ** 2 * errors.structure
        misfit += (modes**2 / variance).sum()
        log_determinant += np.log(variance).sum()
        data_count += modes.size
    weight = term.settings.level_weight
    return -0.5 * term.power * (log_determinant + (data_count + weight) * np.log1p(misfit / weight))


def _echoes(term: CorrelogramTerm, model: LayeredModel, slowness_s_km: float, nuisance: Mapping[str, float]) -> Floats:
    """The model's (channel, lag) correlograms, whitened as the records were."""
    response = plane_wave_response(model, slowness_s_km, term.grid.frequency_hz)
    cross = response.r * response.z.conj()
    spectra = np.array([np.abs(response.z) ** 2, np.abs(response.r) ** 2, cross.real, cross.imag])
    zz, rr = term.grid.running_mean(spectra[:2])
    decay = nuisance["lag_decay"]  # smoothing over frequency fades late lags
    faded = convolve1d(spectra, [decay, 1 - 2 * decay, decay], mode="mirror")
    amplitude = np.array([[nuisance[f"amplitude_{name}"]] for name in ("zz", "rr", "zr", "zr")])
    whitened = amplitude * faded / np.array([zz, rr, np.sqrt(zz * rr), np.sqrt(zz * rr)])
    return np.einsum("clf,cf->cl", term.grid.to_lags(term.lag_s), whitened)
