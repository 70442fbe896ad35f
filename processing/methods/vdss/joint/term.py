"""The sounding traces of a station's S waves as a term of the score."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES, THICKNESS, scratch
from processing.earth.kernels.products import tiled
from processing.methods.coda.fits import CurveFit
from processing.methods.coda.term import Draws, Report, Term
from processing.methods.coda.walk.prior import BEDROCK
from processing.methods.grading import Cap
from processing.methods.vdss.forward import to_traces
from processing.methods.vdss.joint import kernel
from processing.methods.vdss.recipe import SOUNDING_FIT, JointRecipe
from processing.methods.vdss.search import FittedBins, echo_amplitude, unexplained
from processing.methods.vdss.traces import Traces, deconvolve, pseudo_s_weights
from processing.records import Record
from processing.results.ensemble import Ensemble
from processing.sphere import KM_PER_DEGREE

_NEVER_EXPLAINED = 0.02  # of the echoes' power, since no crust is a few flat layers
_GOOD_FIT, _SOME_FIT = 0.55, 0.3


class SoundingTerm(Term):
    """Errors of unknown size are integrated out, which leaves a power of the share that a model doesn't explain.

    S waves meet the Moho 40-100 km from the station, so the crust that they see is thicker by an unknown share.
    """

    nuisance = ("moho_relief",)

    def __init__(self, records: Sequence[Record], recipe: JointRecipe) -> None:
        settings = recipe.vdss
        self.traces = deconvolve(records, settings.deconvolution)
        self.target = FittedBins.of(_binned(self.traces, settings.bins.width_s_deg), settings)
        self.relief = settings.moho_relief
        self.exponent = -recipe.likelihood.power * settings.weighting.independent_data / 2
        bins, operators = self.target.bins, tiled(self.target.operators)
        rays = [(each, *pseudo_s_weights(each, settings.deconvolution)) for each in bins.slowness_s_km]
        self.fitted = kernel.FittedSounding(
            step_hz=float(bins.frequency_hz[0]),
            frequencies=len(bins.frequency_hz),
            rays=np.array(rays, np.float32),
            operators=operators,
            observed=self.target.observed,
            media=scratch(BEDROCK + recipe.prior.crust_layers + 2, kernel.LAYER_SIZE),
            state=scratch(2, 8 * LANES),
            spectra=scratch(4 * operators.shape[2] * LANES),
            traces=scratch(4 * operators.shape[1] * LANES),
            sums=scratch(2, LANES),
        )
        first_s, last_s = settings.search.lag_s
        self.shown = (bins.lag_s >= first_s) & (bins.lag_s <= last_s)

    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        kernel.correlate(self.fitted, self._seen(layers, nuisance))
        total += self.exponent * np.log((unexplained(*self.fitted.sums) + _NEVER_EXPLAINED) / (1 + _NEVER_EXPLAINED))

    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """Each lane's (bin, lag) echoes, at their best amplitude and without the direct S."""
        bins, seen, found = self.target.bins, self._seen(layers, nuisance), []
        kernel.correlate(self.fitted, seen)
        amplitude = echo_amplitude(*self.fitted.sums)
        for b in range(len(bins)):
            kernel.bin_spectra(self.fitted, seen, b)
            spectra = self.fitted.spectra.reshape(-1, LANES)[: 2 * self.fitted.frequencies]
            found.append(amplitude * (to_traces(bins, b, bins.lag_s) @ spectra))
        return self._echoes(bins, np.moveaxis(np.array(found), -1, 0))

    def null_evidence(self, prior: Draws) -> float:
        """SsPmp is an echo of the Moho too, and a score is measured from that of no echo."""
        return 0.0

    def named_nuisance(self, nuisance: Floats) -> dict[str, Floats]:
        return {"moho_relief": self.relief * nuisance[0]}

    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        bins, count = self.target.bins, len(self.traces)
        each = self._echoes(self.traces, self.traces.values)
        stack = np.average(each, axis=0, weights=self.traces.weight)
        # Under three traces show no usable scatter, so their own size stands in.
        variance = np.mean((each - stack) ** 2, axis=0) / (count - 1) if count > 2 else np.mean(stack**2) / count
        fit = CurveFit(
            SOUNDING_FIT,
            "Deep sounding with S waves",
            "lag_s",
            "Time after S (s)",
            "Echo over direct S",
            bins.lag_s[self.shown],
            stack,
            np.sqrt(variance + np.full(len(stack), 1e-12)),
            np.average(shown.predictions(self), axis=1, weights=bins.weight),
            "The mean over all slownesses, without the direct S. The large swing is SsPmp, the Moho's echo.",
        )
        left = np.exp(np.median(shown.scores(self)) / self.exponent) * (1 + _NEVER_EXPLAINED) - _NEVER_EXPLAINED
        explained, warnings = max(0.0, 1 - left), []
        words = f"{explained:.0%} of the echoes of {count} S wave{'s' * (count > 1)}"
        cap: Cap = ("A", f"The same crust explains {words}.")
        if explained < _GOOD_FIT:
            cap = ("B", f"This crust explains only {words}.")
        if explained < _SOME_FIT:
            warnings.append(
                "The S waves hardly fit: they are noisy, or they meet another Moho than the one below the station. "
                "Compare with the default recipe and with `mohoscope vdss`."
            )
        return Report(caps=[cap], warnings=warnings, fits=[fit])

    def _seen(self, layers: Floats, nuisance: Floats) -> Floats:
        seen = layers.copy()
        seen[THICKNESS, BEDROCK:] *= 1 + self.relief * nuisance[0]
        return seen

    def _echoes(self, traces: Traces, values: Floats) -> Floats:
        """The fitted lags of (..., trace, lag), less the multiple of each trace's pulse that is nearest."""
        pulses, values = traces.pulses[:, self.shown], values[..., self.shown]
        return values - pulses * ((values * pulses).sum(axis=-1) / (pulses**2).sum(axis=-1))[..., None]


def _binned(traces: Traces, width_s_deg: float) -> Traces:
    """Bins that don't overlap and drop no trace, since a likelihood should count each once."""
    index = (traces.slowness_s_km - traces.slowness_s_km.min()) * KM_PER_DEGREE // width_s_deg
    weight = (index == np.unique(index)[:, None]) * traces.weight
    share = weight / weight.sum(axis=1, keepdims=True)
    means = {name: share @ getattr(traces, name) for name in ("slowness_s_km", "values", "resolution")}
    return replace(traces, weight=weight.sum(axis=1), **means)
