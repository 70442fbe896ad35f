"""A station's stacks as a term of the score."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from processing.arrays import Floats
from processing.correlation.gather import StationStacks
from processing.correlation.stacking import available_components, bin_by_slowness
from processing.correlation.whitening import FrequencyGrid
from processing.earth.kernels.lanes import LANES, THICKNESS
from processing.earth.kernels.products import tiled
from processing.errors import InputError
from processing.methods.coda.correlograms import kernel
from processing.methods.coda.correlograms.errors import cosine_basis, estimate_errors
from processing.methods.coda.settings import PPPS_S_KM, PPSS_S_KM, STRETCH_MARGIN, CodaRecipe
from processing.methods.coda.term import Draws, Report, Term
from processing.methods.coda.walk.prior import BEDROCK
from processing.methods.fit import merge_bins
from processing.methods.grading import Cap
from processing.results.ensemble import Ensemble

_MOVEOUT_VP_KM_S = {"crust": 6.3, "top": 3.87}
_MAX_SLOWNESS_S_KM = 0.1
_PERIOD_IN_LAGS = 2.2  # later multiples wrap around into the fitted lags, but by then they are weak
_ERROR_NODES = 65
_EARLY_S = 2.5
_POOR_FIT = 0.6


class CorrelogramTerm(Term):
    """One station's stacks in slowness bins, with the operators that predict and weigh them."""

    def __init__(self, stacks: StationStacks, recipe: CodaRecipe) -> None:
        self.settings = settings = recipe.likelihood
        self.components = available_components(stacks, recipe.components)
        _check(stacks, recipe, self.components)
        self.top_only = settings.fit == "top"
        self.nuisance = (*kernel.NUISANCE, "bed_relief") if self.top_only else kernel.NUISANCE
        self.lag_s = _fitted_lags(stacks.lag_s, recipe, self.components)
        count = round(settings.slowness_bins * max(1, recipe.prior.moho_km / recipe.prior.usual_moho_km))
        self.bins = bin_by_slowness(stacks, self.components, self.lag_s, count, _MOVEOUT_VP_KM_S[settings.fit])
        # The rings of a lone top layer are strong, and cheap to predict, so they get more room before they wrap.
        period_s = _PERIOD_IN_LAGS * self.lag_s[-1] * (1.5 if self.top_only else 1)
        self.grid = FrequencyGrid.resolving(recipe.correlation, period_s)
        self.cosine_hz, self.basis = cosine_basis(self.bins, self.lag_s, recipe.correlation.band_hz)
        if stacks.shared_sources and self.components == ("ZZ",):
            # The sources' scatter is largest at early lags, and had stood in for the site's own reverberations there.
            self.basis /= np.sqrt(1 + settings.zz_early_error * np.exp((self.lag_s[0] - self.lag_s) / _EARLY_S))
        self.errors = estimate_errors(self.bins, self.basis, settings)
        joint = any(len(each.channels) > 1 for each in self.bins)
        self.power = settings.power * (settings.joint_power if joint else 1.0)
        self.fitted = self._for_kernel()
        self.work = kernel.Workspace.of(self.fitted)

    @property
    def slowness_s_km(self) -> float:
        squares, weights = zip(*((each.slowness_s_km**2, each.weight.sum()) for each in self.bins), strict=True)
        return float(np.sqrt(np.average(squares, weights=weights)))

    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        kernel.add_score(self.fitted, self.work, self._seen(layers, nuisance), nuisance, total)

    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """Correlograms as (lane, bin, channel, lag), with their amplitude factors, decay and tilt."""
        kernel.nuisance_values(self.fitted, nuisance, self.work.values)
        whitened = np.empty((LANES, len(self.bins), 4, len(self.grid.frequency_hz)))
        for b in range(len(self.bins)):
            kernel.whitened_spectra(self.fitted, self.work, self._seen(layers, nuisance), b)
            whitened[:, b] = np.moveaxis(self.work.whitened.reshape(4, -1, LANES), -1, 0)[..., : whitened.shape[-1]]
        low_hz, high_hz = self.cosine_hz[[0, -1]]
        position = np.clip((self.grid.frequency_hz - low_hz) / (high_hz - low_hz), 0, 1)
        gain = np.exp(-np.outer(self.named_nuisance(nuisance)["tilt"], position - 0.5))
        # The gain is smooth, so the operator still removes the whitened spectrum's mean.
        rough = whitened - whitened.mean(axis=-1, keepdims=True)
        return np.einsum("clf,sbcf->sbcl", self.grid.to_lags(self.lag_s), rough * gain[:, None, None], optimize=True)

    def null_evidence(self, prior: Draws) -> float:
        """How well the scatter of events and model error alone explain the stacks."""
        fitted, errors = self.fitted, np.geomspace(*self.settings.model_error, _ERROR_NODES)
        misfit = (fitted.data.ravel() ** 2 / (1 + np.outer(errors**2, fitted.structure))).sum(axis=1)
        log_misfit = (fitted.data_count + fitted.level_weight) * np.log1p(misfit / fitted.level_weight)
        return float(logsumexp(-0.5 * self.power * (fitted.log_determinant + log_misfit)) - np.log(_ERROR_NODES))

    def named_nuisance(self, nuisance: Floats) -> dict[str, Floats]:
        values = np.empty((len(kernel.NUISANCE), nuisance.shape[1]), np.float32)
        kernel.nuisance_values(self.fitted, _single(nuisance), values)
        named = dict(zip(kernel.NUISANCE, values.astype(float), strict=True))
        low, high = self.settings.model_error
        return named | {"model_error": low * (high / low) ** named["model_error"]}

    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        correlograms = merge_bins(self.bins, self.lag_s, shown.predictions(self), self.components)
        return Report(correlograms, caps=[] if self.top_only else list(self._caps(posterior)))

    def _caps(self, posterior: Ensemble) -> Iterator[Cap]:
        blind_s = self.settings.zz_first_lag_s + 1 / self.grid.settings.band_hz[1]
        if self.components == ("ZZ",) and np.median(posterior.p_twoway_s[..., -1]) < blind_s:
            yield "C", "A Moho this shallow echoes too early for the vertical component alone to show it."
        if np.median(posterior.nuisance["model_error"]) > _POOR_FIT:
            yield "B", "Much of the stacks is left unexplained by flat layers, and the error bars allow for that."

    def _seen(self, layers: Floats, nuisance: Floats) -> Floats:
        """The layers that echo within the fitted lags."""
        if not self.top_only:
            return layers
        seen = layers.take([0, BEDROCK], axis=1)
        seen[THICKNESS, 0] *= 1 + self.settings.bed_relief * nuisance[-1]
        return seen

    def _for_kernel(self) -> kernel.FittedStacks:
        bins, basis, settings = self.bins, self.basis, self.settings
        mix = np.zeros((len(bins), len(basis), 4, 4))
        data, structure = np.zeros((2, len(bins), len(basis), 4))
        for b, (each, errors) in enumerate(zip(bins, self.errors, strict=True)):
            modes = len(each.channels)
            mix[b, :, :modes][..., each.channels] = errors.mix
            data[b, :, :modes] = np.einsum("kmc,ck->km", errors.mix, each.stack @ basis.T)
            structure[b, :, :modes] = errors.structure
        shares = np.geomspace(*settings.model_error, _ERROR_NODES)
        ranges = [*[settings.amplitude] * 3, (0, settings.max_lag_decay), (settings.tilt, settings.tilt_sd)]
        return kernel.FittedStacks(
            step_hz=self.grid.step_hz,
            frequencies=len(self.grid.frequency_hz),
            window_steps=self.grid.window_steps,
            slowness_s_km=_single([[each.slowness_s_km] * LANES for each in bins]),
            channel_count=np.array([1 if each.channels == (0,) else 4 for each in bins]),
            projection=tiled(basis @ self.grid.to_lags(self.lag_s)),
            mix=_single(mix),
            data=_single(data),
            structure=_single(structure),
            log_determinant=np.log1p(np.outer(shares**2, structure)).sum(axis=1),
            data_count=len(basis) * sum(len(each.channels) for each in bins),
            level_weight=settings.level_weight,
            power=self.power,
            ranges=np.array([*ranges, settings.model_error]),
            amplitude_correlation=settings.amplitude_correlation,
        )


def _check(stacks: StationStacks, recipe: CodaRecipe, components: tuple[str, ...]) -> None:
    name = stacks.station.id
    if stacks.settings != recipe.correlation:
        raise InputError(
            f"{name} was stacked with other [correlation] settings ({stacks.settings}) than recipe {recipe.name} has. "
            "Invert it with the recipe that stacked it, or stack the waveforms again."
        )
    if not components:
        raise InputError(f"{name} has no radial record for {','.join(recipe.components)}. Add ZZ to `components`.")
    if stacks.slowness_s_km.max() > _MAX_SLOWNESS_S_KM:
        raise InputError(f"{name} has slownesses over {_MAX_SLOWNESS_S_KM} s/km. Raise records.distance_deg.")


def _fitted_lags(lag_s: Floats, recipe: CodaRecipe, components: tuple[str, ...]) -> Floats:
    first_s, last_s = recipe.likelihood.lag_s
    if components == ("ZZ",):
        first_s = max(first_s, recipe.likelihood.zz_first_lag_s)
    if recipe.likelihood.fit == "crust":
        # A Moho whose multiples fell past the window would never pay for their absence from the data.
        needed_s = (PPPS_S_KM if components == ("ZZ",) else PPSS_S_KM) * recipe.prior.moho_bounds_km[1]
        last_s = max(last_s, min(needed_s, lag_s[-1] / STRETCH_MARGIN))
    return lag_s[(lag_s >= first_s) & (lag_s <= last_s)]


def _single(values: Floats | list[list[float]]) -> Floats:
    return np.ascontiguousarray(values, np.float32)
