"""A station's dispersion curves as a term of the score."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import block_diag
from scipy.special import softmax

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES
from processing.earth.kernels.products import tiled
from processing.methods.coda.dispersion import kernel
from processing.methods.coda.dispersion.errors import ACCOUNTS, DEEP_MANTLE, LID_BASE_KM, covariances
from processing.methods.coda.fits import CurveFit
from processing.methods.coda.settings import CodaRecipe, DispersionSettings
from processing.methods.coda.term import Draws, Report, Term
from processing.records import DispersionCurve
from processing.results.ensemble import Ensemble

_BINS_PER_OCTAVE, _MOST_UNBINNED = 5, 14
_NODES_PER_OCTAVE = {"phase": 3, "group": 4}
_GROUP_MARGIN = 1.08  # nodes reach this far beyond a group velocity's period, which needs their slope
_IS_OFFSET = np.array([each.offset > 0 for each in ACCOUNTS])
_STRAINED = 2.0  # in sd of the prior on Vp
_LEAST_SD_KM_S = 0.05  # the mean by thickness differs from the prior's, by delay, by nearly this
_UNDERSTATED = 2.0  # errors of this many times those stated are worth a word


def fitted_curves(
    curves: Sequence[DispersionCurve], settings: DispersionSettings
) -> tuple[list[DispersionCurve], list[str]]:
    """The curves within the recipe's periods, Rayleigh's first, with crowded points averaged; and notes on both."""
    (shortest_s, longest_s), kept, outside, merged = settings.period_s, [], 0, 0
    for curve in sorted(curves, key=lambda each: (each.wave == "Love", each.kind == "group")):
        points = np.array([curve.period_s, curve.velocity_km_s, curve.sd_km_s])
        points = points[:, (points[0] >= shortest_s) & (points[0] <= longest_s)]
        outside += len(curve.period_s) - points.shape[1]
        if points.size:
            averaged = _averaged(points, settings)
            merged += points.shape[1] * (averaged.shape != points.shape)
            period_s, velocity_km_s, sd_km_s = map(tuple, averaged.tolist())
            kept.append(replace(curve, period_s=period_s, velocity_km_s=velocity_km_s, sd_km_s=sd_km_s))
    notes = []
    if outside:
        notes.append(
            f"Surface-wave velocities outside {shortest_s:g}-{longest_s:g} s (dispersion.period_s) were left out, "
            f"since they sense the deep mantle or only the soil: {outside}{'' if kept else ', which is all'}."
        )
    if merged:
        notes.append(f"Surface-wave velocities that were averaged with others of nearly the same period: {merged}.")
    return kept, notes


def _averaged(points: Floats, settings: DispersionSettings) -> Floats:
    """Rows of period, velocity and sd. The shared part of the errors does not shrink with the number of points.

    Studies often differ by more than they claim to, so a mean is never surer than its points' scatter allows.
    """
    octave = np.log2(points[0])
    crowded = len(np.unique(octave)) > _MOST_UNBINNED
    _, which = np.unique(np.floor(_BINS_PER_OCTAVE * octave) if crowded else octave, return_inverse=True)
    # Without the model error, one velocity that claims to be exact would silence all the others.
    weight = 1 / (points[2] ** 2 + (settings.model_error * points[1]) ** 2)
    weight /= np.bincount(which, weight)[which]
    shared, own = np.bincount(which, weight * points[2]) ** 2, np.bincount(which, (weight * points[2]) ** 2)
    mean_octave, mean_km_s = np.bincount(which, weight * octave), np.bincount(which, weight * points[1])
    slope = np.gradient(mean_km_s, mean_octave) if len(mean_octave) > 1 else np.zeros(1)
    residual = points[1] - mean_km_s[which] - slope[which] * (octave - mean_octave[which])
    variance = np.maximum(
        settings.shared * shared + (1 - settings.shared) * own, np.bincount(which, weight * residual**2)
    )
    return np.array([2**mean_octave, mean_km_s, np.sqrt(variance)])


class DispersionTerm(Term):
    """Curves from `fitted_curves`. Phase velocities are computed at a few nodes, and all else is linear in slowness.

    `needed_vp_km_s` is an unlikely Vp that the curves were found to need. They are then as likely wrong as right.
    """

    def __init__(
        self, curves: Sequence[DispersionCurve], recipe: CodaRecipe, needed_vp_km_s: float | None = None
    ) -> None:
        self.curves, self.recipe, self.settings, self.needed_vp_km_s = curves, recipe, recipe.dispersion, needed_vp_km_s
        probability = np.array([each.probability for each in ACCOUNTS])
        if needed_vp_km_s:
            probability[_IS_OFFSET] /= probability[_IS_OFFSET].sum()
        by_wave = [[each for each in curves if each.wave == wave] for wave in ("Rayleigh", "Love")]
        nodes_s = [_nodes(each) for each in by_wave]
        self.to_points = block_diag(*(_to_points(*pair) for pair in zip(by_wave, nodes_s, strict=True) if pair[0]))
        self.observed_km_s = np.concatenate([each.velocity_km_s for each in curves])
        to_residual = np.column_stack([self.observed_km_s[:, None] * self.to_points, -np.ones(len(self.to_points))])
        self.covariance, self.unmodelled = covariances(curves, self.settings, recipe.prior.moho_km)
        roots = np.linalg.cholesky(self.covariance)
        log_roots = np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        self.fitted = kernel.FittedCurves(
            rayleigh_s=np.ascontiguousarray(nodes_s[0][::-1], np.float32),
            love_s=np.ascontiguousarray(nodes_s[1][::-1], np.float32),
            lid_base_km=LID_BASE_KM,
            deep_mantle=np.ascontiguousarray(DEEP_MANTLE, np.float32),
            whitening=tiled(np.vstack([np.linalg.solve(root, to_residual) for root in roots])),
            points=len(to_residual),
            log_weight=np.log(probability / probability.sum()) - log_roots,
        )

    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        kernel.add_score(self.fitted, layers, total)

    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """Velocities as (lane, point), over the mantle of ak135."""
        nodes = kernel.node_slownesses(self.fitted, layers).reshape(-1, LANES)[: self.to_points.shape[1]]
        return 1 / (self.to_points @ nodes).T

    def reconsidered(self, posterior: Ensemble) -> Term:
        """A curve that is too fast throughout fits the echoes of a thicker, faster crust, so only the prior objects."""
        prior = self.recipe.prior
        bedrock = slice(-1 - prior.crust_layers, -1)
        speed_km_s = np.median(np.average(posterior.vp_km_s[..., bedrock], -1, posterior.thickness_km[..., bedrock]))
        strained = abs(speed_km_s - prior.vp_km_s) > _STRAINED * max(prior.vp_sd_km_s, _LEAST_SD_KM_S)
        return (
            DispersionTerm(self.curves, self.recipe, float(speed_km_s))
            if strained and not self.needed_vp_km_s
            else self
        )

    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        lanes = shown.layers.take(np.arange(LANES), -1, mode="wrap")
        belief = softmax(kernel.account_scores(self.fitted, lanes), axis=0).mean(axis=1)
        predicted = shown.predictions(self)
        # Each model is shown with the mantle and anisotropy that suit it best, which the score integrates out.
        gain = np.tensordot(belief, np.linalg.solve(self.covariance, self.unmodelled), 1)
        predicted *= 1 + (self.observed_km_s / predicted - 1) @ gain
        fits = list(self._fits(predicted))
        if found := self._disagreement(belief, self.observed_km_s - np.median(predicted, axis=0)):
            return Report(fits=fits, caps=[("B", "The dispersion is at odds with the rest.")], warnings=[found])
        return Report(fits=fits, caps=[("A", "The dispersion and the echoes agree on one crust.")])

    def _disagreement(self, belief: Floats, excess_km_s: Floats) -> str | None:
        """In words, if there is one. `belief` is the posterior probability of each account of the errors."""
        if self.needed_vp_km_s:
            prior = self.recipe.prior
            return (
                f"The dispersion disagrees with the prior: with these echoes it needs a crystalline crust of "
                f"{self.needed_vp_km_s:.2f} km/s, against {prior.vp_km_s:g} ± {prior.vp_sd_km_s:g}. Its errors were "
                "widened to allow both. Check the curve, and if you trust it, move prior.vp_km_s."
            )
        if belief[_IS_OFFSET].sum() > 0.5:
            worst = excess_km_s[np.abs(excess_km_s).argmax()]
            return (
                f"The dispersion disagrees with the echoes and the prior: it is up to {abs(worst):.2f} km/s "
                f"{'faster' if worst > 0 else 'slower'} than the crusts that they allow. Its errors were widened, so "
                "it now says little of Vp. Check its wave, its kind and its place."
            )
        variance = np.diagonal(self.covariance - self.unmodelled, axis1=1, axis2=2)
        if (widened := np.exp(belief @ np.log(variance / variance[0]).mean(axis=1) / 2)) > _UNDERSTATED:
            return (
                "The dispersion disagrees with every crust that fits the echoes, by more than its errors. Those were "
                f"widened {widened:.0f} times."
            )
        return None

    def _fits(self, predicted: Floats) -> Iterator[CurveFit]:
        ends = np.cumsum([len(each.period_s) for each in self.curves])
        for curve, own in zip(self.curves, np.split(predicted, ends[:-1], axis=1), strict=True):
            labels = f"{curve.wave} {curve.kind} velocity", "period_s", "Period (s)", "Velocity (km/s)"
            columns = np.array(curve.period_s), np.array(curve.velocity_km_s), np.array(curve.sd_km_s)
            yield CurveFit(f"{curve.wave.lower()}_{curve.kind}", *labels, *columns, own)


def _nodes(curves: Sequence[DispersionCurve]) -> Floats:
    """Rising periods at which to compute one wave: the data's own, if those are few and all of phase."""
    if not curves:
        return np.empty(0)
    period_s = np.unique(np.concatenate([each.period_s for each in curves]))
    grouped = any(each.kind == "group" for each in curves)
    margin = _GROUP_MARGIN if grouped else 1.0
    low_s, high_s = period_s[0] / margin, period_s[-1] * margin
    count = max(4, 1 + int(np.ceil(_NODES_PER_OCTAVE["group" if grouped else "phase"] * np.log2(high_s / low_s))))
    return period_s if not grouped and len(period_s) <= count else np.geomspace(low_s, high_s, count)


def _to_points(curves: Sequence[DispersionCurve], nodes_s: Floats) -> Floats:
    """(point, falling node). Group slowness is phase slowness less its slope against the log of period."""
    if len(nodes_s) == 1:
        return np.ones((1, 1))
    spline = CubicSpline(np.log(nodes_s), np.eye(len(nodes_s))[:, ::-1])
    logs = [np.log(each.period_s) for each in curves]
    return np.vstack([spline(x) - (each.kind == "group") * spline(x, 1) for each, x in zip(curves, logs, strict=True)])
