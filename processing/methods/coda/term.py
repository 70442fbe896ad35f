"""A model's score is a sum of terms, one for each kind of data. This is what a term provides.

The sampler calls each term from Python, once for every LANES models. So a term brings its own kernel, and adding one
changes nothing in the sampler.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.special import logsumexp

from processing.arrays import Floats
from processing.earth.kernels.lanes import LANES
from processing.methods.coda.fits import CurveFit
from processing.methods.grading import Cap
from processing.results.ensemble import Ensemble
from processing.results.result import Correlogram


@dataclass(frozen=True, eq=False)
class Report:
    """What a term adds to the result: its fit, its part in the grade, and what the reader should know."""

    correlograms: Sequence[Correlogram] = ()
    caps: Sequence[Cap] = ()
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    fits: Sequence[CurveFit] = ()

    @classmethod
    def joined(cls, reports: Sequence["Report"]) -> "Report":
        return cls(*([item for each in reports for item in getattr(each, field.name)] for field in fields(cls)))


@dataclass(frozen=True, eq=False)
class Draws:
    """Any number of models, as one term takes them: `layers` is (4, layer, draw), and `nuisance` (name, draw)."""

    layers: Floats
    nuisance: Floats

    def __len__(self) -> int:
        return self.layers.shape[-1]

    def scores(self, term: "Term") -> Floats:
        totals = np.zeros((-(-len(self) // LANES), LANES))
        for total, batch in zip(totals, self._batches(), strict=True):
            term.add_score(*batch, total)
        return np.where(np.isfinite(totals), totals, -np.inf).ravel()[: len(self)]

    def predictions(self, term: "Term") -> Floats:
        return np.concatenate([term.predict(*batch) for batch in self._batches()])[: len(self)]

    def _batches(self) -> Iterator[tuple[Floats, Floats]]:
        for first in range(0, len(self), LANES):
            lanes = np.arange(first, first + LANES)
            yield self.layers.take(lanes, -1, mode="clip"), self.nuisance.take(lanes, -1, mode="clip")


class Term(ABC):
    """One kind of data, with its errors.

    Models come as float32 arrays with LANES on the last axis. `layers` is (THICKNESS, VP, VS or DENSITY; layer; lane),
    from the top down to the half-space; the Moho's gradient is a few steps, and a layer may be 0 km thick. `nuisance`
    has a row for each of the term's own unknowns. Each is standard normal in the prior, and the term gives it meaning.
    """

    nuisance: tuple[str, ...] = ()

    @abstractmethod
    def add_score(self, layers: Floats, nuisance: Floats, total: Floats) -> None:
        """Add each lane's log likelihood to `total`. It must depend on that lane alone. NaN or -inf refuses a model."""

    @abstractmethod
    def predict(self, layers: Floats, nuisance: Floats) -> Floats:
        """The data that each lane predicts, with lanes on the first axis, in a new array."""

    @abstractmethod
    def report(self, posterior: Ensemble, shown: Draws) -> Report:
        """`shown` holds a few draws from the posterior, whose predictions the fit displays."""

    def null_evidence(self, prior: Draws) -> float:
        """The log evidence of these data if no record held an echo. The grade compares the whole evidence with it.

        Data that are no echoes count as they would alone, so that their fit can't pass for a sign of the Moho.
        """
        return float(logsumexp(prior.scores(self)) - np.log(len(prior)))

    def reconsidered(self, posterior: Ensemble) -> "Term":
        """This term, or one with wider errors to sample again with, if the posterior makes its data suspect."""
        return self

    def named_nuisance(self, nuisance: Floats) -> dict[str, Floats]:
        """What the result should keep of the (name, draw) unknowns, in their own units."""
        return {}
