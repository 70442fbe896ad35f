"""Waveform searches over crusts of one layer."""

from dataclasses import dataclass

import numpy as np

from processing.arrays import Floats
from processing.methods.axes import axis_values
from processing.methods.vdss.forward import layer_terms, spectra_of, to_traces
from processing.methods.vdss.recipe import VdssRecipe
from processing.methods.vdss.traces import Traces

_AMPLITUDE = (0.25, 1.2)  # real echoes over elastic ones
_SAMPLES_PER_CYCLE = 2.5  # at the band's upper corner
_CHUNK_MODELS = 4096  # their spectra fit the processor's cache
_CLOSEST_FIT = 1e-4


@dataclass(frozen=True, eq=False)
class FittedBins:
    """The bins as they are fitted: weighted, to a total power of 1, and without the direct S.

    The paper scales a prediction by its direct S. Real echoes are weaker than elastic ones, and that pulse depends on
    the soil rather than the Moho, so here it is projected out of each bin, and the echoes share one free amplitude.
    """

    bins: Traces
    recipe: VdssRecipe
    observed: Floats
    operators: Floats

    @classmethod
    def of(cls, bins: Traces, recipe: VdssRecipe) -> "FittedBins":
        first_s, last_s = recipe.search.lag_s
        stride = max(1, int(recipe.records.rate_hz / (_SAMPLES_PER_CYCLE * recipe.deconvolution.band_hz[1])))
        kept = np.flatnonzero((bins.lag_s >= first_s) & (bins.lag_s <= last_s))[::stride]
        observed, operators = [], []
        for row, pulse in enumerate(bins.pulses[:, kept]):
            projection = np.sqrt(bins.weight[row]) * (np.eye(len(kept)) - np.outer(pulse, pulse) / (pulse @ pulse))
            observed.append(projection @ bins.values[row, kept])
            operators.append(projection @ to_traces(bins, row, bins.lag_s[kept]))
        size = np.linalg.norm(observed) or 1.0
        return cls(bins, recipe, *((np.array(each) / size).astype(np.float32) for each in (observed, operators)))

    @property
    def thickness_km(self) -> Floats:
        return axis_values(self.recipe.search.thickness_km)

    def misfit(self, rocks: Floats) -> Floats:
        """The share of the power that each (rock, thickness) leaves unexplained."""
        thickness_km = self.thickness_km
        cross, power = np.zeros((2, len(rocks), len(thickness_km)))
        chunk = max(1, _CHUNK_MODELS // len(thickness_km))
        for row, slowness_s_km in enumerate(self.bins.slowness_s_km):
            terms, delays_s_km = layer_terms(rocks, slowness_s_km, self.recipe.deconvolution)
            for part in (slice(first, first + chunk) for first in range(0, len(rocks), chunk)):
                spectra = spectra_of(terms[part], delays_s_km[part], thickness_km, self.bins.frequency_hz)
                predicted = self.operators[row] @ spectra
                cross[part] += self.observed[row] @ predicted
                power[part] += np.einsum("rth,rth->rh", predicted, predicted)
        return unexplained(cross, power)

    def absolute_misfit(self, rocks: Floats) -> Floats:
        """The L1 norm of what each (rock, thickness) leaves, at the same amplitude as in `misfit`."""
        found = []
        for rock in rocks:
            predicted = self._predicted(rock, self.thickness_km)
            scale = echo_amplitude(np.einsum("bt,bth->h", self.observed, predicted), (predicted**2).sum(axis=(0, 1)))
            residual = np.abs(self.observed[..., None] - scale * predicted).sum(axis=1)
            found.append(np.sqrt(self.bins.weight) @ residual)
        return np.array(found)

    def best_traces(self, rock: Floats, thickness_km: float) -> tuple[Floats, float]:
        """One model's (bin, lag) traces as they were fitted, and its echoes' amplitude."""
        bins, thickness = self.bins, np.array([thickness_km])
        fitted = self._predicted(rock, thickness)[..., 0]
        scale = float(echo_amplitude((self.observed * fitted).sum(), (fitted**2).sum()))
        spectra = self._spectra(rock, thickness)[..., 0]
        echoes = scale * np.array([to_traces(bins, row, bins.lag_s) @ each for row, each in enumerate(spectra)])
        return echoes + bins.direct_part(bins.values - echoes), scale

    def _spectra(self, rock: Floats, thickness_km: Floats) -> Floats:
        found = [layer_terms(rock[None], each, self.recipe.deconvolution) for each in self.bins.slowness_s_km]
        terms, delays_s_km = map(np.concatenate, zip(*found, strict=True))
        return spectra_of(terms, delays_s_km, thickness_km, self.bins.frequency_hz)

    def _predicted(self, rock: Floats, thickness_km: Floats) -> Floats:
        return self.operators @ self._spectra(rock, thickness_km)


def unexplained(cross: Floats, power: Floats) -> Floats:
    """The misfit to data of power 1, from a prediction's product with them and its own power."""
    scale = echo_amplitude(cross, power)
    return np.maximum(1 - 2 * scale * cross + scale**2 * power, _CLOSEST_FIT)


def echo_amplitude(cross: Floats, power: Floats) -> Floats:
    return np.clip(cross / (power + 1e-30), *_AMPLITUDE)


def rock_grid(vp_km_s: Floats, vp_vs: Floats, pn_km_s: Floats) -> Floats:
    """Every combination as a row, with the mantle's speed changing fastest."""
    return np.stack(np.meshgrid(vp_km_s, vp_vs, pn_km_s, indexing="ij"), axis=-1).reshape(-1, 3)


def likelihood(misfit: Floats, recipe: VdssRecipe) -> Floats:
    """Gaussian errors of unknown size, integrated out."""
    return (misfit / misfit.min()) ** (-recipe.weighting.independent_data / 2)


def rock_prior(rocks: Floats, recipe: VdssRecipe) -> Floats:
    weighting = recipe.weighting
    mean = np.array([weighting.vp_km_s, weighting.vp_vs, weighting.pn_km_s])
    sd = np.array([weighting.vp_sd_km_s, weighting.vp_vs_sd, weighting.pn_sd_km_s])
    distance = (((rocks - mean) / sd) ** 2).sum(axis=1)
    return np.exp((distance.min() - distance) / 2)


def draw_cells(weight: Floats, count: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    """Indices into `weight`, in proportion to it, by systematic resampling."""
    total = np.cumsum(weight, axis=None)
    flat = np.searchsorted(total, (np.arange(count) + 0.5) / count * total[-1])
    return np.unravel_index(random.permutation(flat), weight.shape)
