"""A station's receiver functions as a term of the score.

Their errors are those of the correlograms, for one channel: the traces' scatter about their stack, and model error
that is an unknown share of the stack itself, both independent between the cosines that span the lags.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logsumexp

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES
from processing.earth.kernels.products import tiled
from processing.errors import InputError
from processing.methods.coda.receiver import kernel
from processing.methods.coda.receiver.stacks import Family, families, highest_hz, last_lag_s
from processing.methods.coda.settings import CodaRecipe
from processing.methods.coda.term import Draws, Report, Term
from processing.methods.fit import stack_sd
from processing.methods.grading import Cap
from processing.records import RECEIVER_RATE_HZ, ReceiverFunction
from processing.results.ensemble import Ensemble
from processing.results.result import Correlogram

NAME = "RF"
_PPSS_S_KM = 0.56  # delay per km of crust of the last multiple
_PERIOD_IN_LAGS = 2.4
_LAG_STEP_IN_SAMPLES = 2
_SCATTER_SMOOTHING, _STRUCTURE_SMOOTHING = 3.0, 8.0  # in cosines
_FALLBACK_WEIGHT = 2.0  # pseudo-observations of the traces' whole power, which is all that one trace can offer
_STACK_NOISE = 0.3  # of its amplitude, for a stack of earthquakes that we can't see
_LOG_REVERSAL = {False: -30.0, True: -4.0}  # by `rotated`: writers differ in the sign of Q, and no direct P shows it
_ERROR_NODES = 65
_POOR_FIT = 0.6


class ReceiverTerm(Term):
    """`arrival_index` points each trace into the result's arrivals, or is -1 for one that has no earthquake.

    `radial_records` counts those that the correlograms fit beside it, which see the same unmodelled structure.
    """

    nuisance = kernel.NUISANCE

    def __init__(
        self,
        traces: Sequence[ReceiverFunction],
        arrival_index: Sequence[int],
        recipe: CodaRecipe,
        radial_records: int = 0,
    ) -> None:
        self.traces, self.arrival_index, self.recipe = traces, np.array(arrival_index), recipe
        self.settings = settings = recipe.receiver_functions
        self.needed_s = _PPSS_S_KM * recipe.prior.moho_bounds_km[1]
        last_s = min(max(settings.lag_s[1], self.needed_s), last_lag_s(traces) - 1)
        if (last_s - settings.lag_s[0]) * np.ptp(settings.band_hz) < 3:
            raise InputError("receiver_functions.lag_s and band_hz leave under six data of these traces. Widen either.")
        step_s = min(_LAG_STEP_IN_SAMPLES / RECEIVER_RATE_HZ, 0.25 / settings.band_hz[1])
        self.lag_s = np.arange(settings.lag_s[0], last_s, step_s)
        self.families = families(traces, self.lag_s, settings.band_hz, settings.slowness_bins)
        self.bins = [(n, each) for n, family in enumerate(self.families) for each in family.bins]
        step_hz = 1 / (_PERIOD_IN_LAGS * last_s)
        self.frequency_hz = np.arange(0, highest_hz(settings.band_hz), step_hz)
        self.fitted = self._for_kernel(step_hz, len(traces) + radial_records)

    @property
    def slowness_s_km(self) -> float:
        squares, weights = zip(*((each.slowness_s_km**2, each.weight.sum()) for _, each in self.bins), strict=True)
        return float(np.sqrt(np.average(squares, weights=weights)))

    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        kernel.add_score(self.fitted, layers, nuisance, total)

    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """Folded traces as (lane, bin, lag), with their decay and tilt, at the scale that fits best."""
        scale, (low_hz, high_hz) = self._scales(layers, nuisance), self.settings.band_hz
        position = np.clip((self.frequency_hz - low_hz) / (high_hz - low_hz), 0, 1).repeat(2)
        gain = np.exp(-np.outer(position - 0.5, self.named_nuisance(nuisance)["rf_tilt"]))
        traces = []
        for b, (n, _) in enumerate(self.bins):
            spectrum = kernel.ratios(self.fitted, layers, nuisance, b).reshape(-1, LANES)[: len(gain)]
            traces.append(scale[n] * (self.families[n].to_lags(self.lag_s, self.frequency_hz) @ (gain * spectrum)))
        return np.moveaxis(np.array(traces), -1, 0)

    def null_evidence(self, prior: Draws) -> float:
        """How well scatter and model error alone explain the stacks."""
        fitted, errors = self.fitted, np.geomspace(*self.settings.model_error, _ERROR_NODES)
        misfit = (fitted.data.ravel() ** 2 / (1 + np.outer(errors**2, fitted.structure))).sum(axis=1)
        cost = fitted.log_determinant + (fitted.data_count + fitted.level_weight) * np.log1p(
            misfit / fitted.level_weight
        )
        return float(logsumexp(-0.5 * fitted.power * cost) - np.log(_ERROR_NODES))

    def named_nuisance(self, nuisance: Floats) -> dict[str, Floats]:
        (low, high), (tilt, tilt_sd) = self.settings.model_error, self.fitted.tilt
        decay, error = (kernel.uniform(np.array(nuisance[row], float)) for row in (kernel.DECAY, kernel.ERROR))
        values = self.fitted.max_lag_decay * decay, tilt + tilt_sd * nuisance[kernel.TILT], low * (high / low) ** error
        return dict(zip(kernel.NUISANCE, values, strict=True))

    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        gather, weight, index = (
            np.concatenate([getattr(each, name) for _, each in self.bins]) for name in ("gather", "weight", "index")
        )
        shares = [each.weight.sum() for _, each in self.bins]
        stack, predicted = np.average(gather, 0, weight), np.average(shown.predictions(self), 1, shares)
        sd = stack_sd(gather, weight) * (_STACK_NOISE if self._stacked and len(gather) < 3 else 1)
        rows = np.array([row for row in np.argsort(index) if self.arrival_index[index[row]] >= 0], int)
        peak = np.abs(stack).max()
        fit = Correlogram(
            NAME,
            self.lag_s,
            stack / peak,
            sd / peak,
            gather[rows] / peak,
            self.arrival_index[index[rows]],
            predicted / peak,
        )
        lanes = (each.take(np.arange(LANES), -1, mode="wrap") for each in (shown.layers, shown.nuisance))
        caps, warnings = list(self._caps(posterior)), []
        if (self._scales(*lanes)[0] < 0).mean() > 0.5:
            caps.append(("C", "The receiver functions fit better upside down."))
            warnings.append(
                "The receiver functions were fitted with their sign reversed. Check their writer's sign for Q."
            )
        return Report([fit], caps=caps, warnings=warnings)

    @property
    def _stacked(self) -> bool:
        return bool((self.arrival_index < 0).all())

    def _scales(self, layers: Floats, nuisance: Floats) -> Floats:
        sums = kernel.products(self.fitted, layers, nuisance)
        return sums[:, 1] / sums[:, 2]

    def _caps(self, posterior: Ensemble) -> Iterator[Cap]:
        if self._stacked:
            yield "B", "The receiver functions name no earthquakes, so one half can't be checked against the other."
        if np.median(posterior.nuisance["rf_model_error"]) > _POOR_FIT:
            yield (
                "B",
                "Much of the receiver functions is left unexplained by flat layers; the error bars allow for that.",
            )
        if _PPSS_S_KM * np.median(posterior.moho_km) > self.lag_s[-1]:
            yield "C", f"The receiver functions end at {self.lag_s[-1]:.0f} s, before the last multiple of this Moho."

    def _for_kernel(self, step_hz: float, sharing: int) -> kernel.FittedReceivers:
        count = len(self.lag_s)
        cosine_hz = np.arange(count) / (2 * count * (self.lag_s[1] - self.lag_s[0]))
        order = np.flatnonzero((cosine_hz >= self.settings.band_hz[0]) & (cosine_hz <= self.settings.band_hz[1]))
        cosines = np.sqrt(2 / count) * np.cos(np.pi * np.outer(order, np.arange(count) + 0.5) / count)
        projection, data, structure = [], [], []
        for family in self.families:
            basis, passed = cosines / _envelope(family), cosine_hz[order] <= family.top_hz
            scatter, power = _variances(family, basis, self._stacked)
            for each in family.bins:
                whitening = (passed * np.sqrt(each.weight.sum() / scatter))[:, None] * basis
                projection.append(whitening @ family.to_lags(self.lag_s, self.frequency_hz))
                data.append(whitening @ each.stack)
                # All bins repeat one another's model error, so together they may know no more than one would.
                structure.append(passed * sharing * power / scatter)
        errors, likelihood = np.geomspace(*self.settings.model_error, _ERROR_NODES), self.recipe.likelihood
        return kernel.FittedReceivers(
            step_hz=step_hz,
            frequencies=len(self.frequency_hz),
            slowness_s_km=np.array([[each.slowness_s_km] * LANES for _, each in self.bins], np.float32),
            family=np.array([n for n, _ in self.bins]),
            log_reversal=np.array([_LOG_REVERSAL[family.rotated] for family in self.families]),
            projection=tiled(np.array(projection)),
            data=np.array(data, np.float32),
            structure=np.array(structure, np.float32),
            log_determinant=np.log1p(np.outer(errors**2, structure)).sum(axis=1),
            data_count=int(np.count_nonzero(structure)),
            level_weight=float(likelihood.level_weight),
            power=float(likelihood.power * self.settings.power),
            max_lag_decay=float(likelihood.max_lag_decay),
            tilt=(float(likelihood.tilt), float(self.settings.tilt_sd)),
            model_error=self.settings.model_error,
            min_moho_step_km_s=float(self.recipe.prior.min_moho_step_km_s),
        )


def _envelope(family: Family) -> Floats:
    """A smooth rms that never rises with lag. Divided by it, the errors are nearly stationary."""
    power = np.concatenate([each.weight[:, None] * each.gather**2 for each in family.bins]).mean(axis=0)
    envelope = np.maximum.accumulate(gaussian_filter1d(power, len(power) / 6, mode="reflect")[::-1])[::-1]
    return np.sqrt(envelope + 0.02 * envelope[0])


def _variances(family: Family, basis: Floats, stacked: bool) -> tuple[Floats, Floats]:
    """At each cosine, the variance of a trace of unit weight about its stack, and the mean power of the stacks."""

    def summed(traces: Sequence[Floats], weights: Floats, smoothing: float) -> Floats:
        return gaussian_filter1d(weights @ (np.vstack(traces) @ basis.T) ** 2, smoothing, mode="reflect")

    bins, weight = family.bins, np.concatenate([each.weight for each in family.bins])
    whole = summed([each.gather for each in bins], weight / len(weight), _STRUCTURE_SMOOTHING)
    fallback = (whole + 1e-6 * whole.max()) * (_STACK_NOISE**2 if stacked else 1)
    neighbours = 2 * np.sqrt(np.pi) * _SCATTER_SMOOTHING
    residual = neighbours * summed([each.gather - each.stack for each in bins], weight, _SCATTER_SMOOTHING)
    scatter = (residual + _FALLBACK_WEIGHT * fallback) / (neighbours * (len(weight) - len(bins)) + _FALLBACK_WEIGHT)
    shares = np.array([each.weight.sum() for each in bins]) / len(weight)
    return scatter, summed([each.stack for each in bins], shares, _STRUCTURE_SMOOTHING)
