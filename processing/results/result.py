"""A station result: the unit of download, upload and storage."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import numpy as np

from processing.arrays import Floats, Integers
from processing.brief import Brief
from processing.correlation.receiver import Gathers
from processing.records import Arrival, Checks, Rejection, SharedSources, Station, count_by_reason
from processing.results.ensemble import Ensemble
from processing.summary import Mode, Summary
from processing.version import __version__

Letter = Literal["A", "B", "C", "D"]

GRADE_MEANINGS: Mapping[Letter, str] = {
    "A": "well resolved",
    "B": "usable",
    "C": "weak or ambiguous",
    "D": "the data add little to the prior",
}


@dataclass(frozen=True)
class Grade:
    """How far to trust the Moho. Reasons and warnings are whole sentences in plain words.

    The reasons come worst first, and the first `deciding` of them are the checks that set the letter.
    """

    letter: Letter
    reasons: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    deciding: int = 1


@dataclass(frozen=True)
class Diagnostics:
    """`r_hat` and `effective_samples` compare independent runs, by quantity. `misfit` is mean squared error in sd.

    `log_bayes_factor` compares a layered crust with no echoes at all, where the method and its version give one.
    """

    converged: bool
    r_hat: Mapping[str, float]
    effective_samples: Mapping[str, float]
    evaluations: int
    sampling_seconds: float
    misfit: float
    log_bayes_factor: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Correlogram(Brief):
    """One component's stack and fit.

    `gather` is (event, lag), and `arrival_index` points each row into the result's arrivals.
    `predicted` is (draw, lag), for a subset of the posterior.
    """

    name: str
    lag_s: Floats
    stack: Floats
    stack_sd: Floats
    gather: Floats
    arrival_index: Integers
    predicted: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Inversion(Brief):
    """What sampling found. `log_likelihood` is (chain, draw); `best` is the papers' best-fitting set, no posterior."""

    posterior: Ensemble
    prior: Ensemble
    log_likelihood: Floats
    correlograms: tuple[Correlogram, ...]
    modes: tuple[Mode, ...]
    diagnostics: Diagnostics
    best: Ensemble | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Labelled(Brief):
    """An array and the names of its axes. An axis's coordinates are the array of the same name."""

    dimensions: tuple[str, ...]
    values: np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class Imaging(Brief):
    """What a method that samples no posterior found. Array names end in their unit; each method documents its own.

    `estimates` holds Moho depths in km, by estimator. `facts` is plain JSON, which joins the station's `--json` object.
    """

    estimates: Mapping[str, Summary]
    arrays: Mapping[str, Labelled]
    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False)
class StationResult(Brief):
    """One method's answer for one station, with all that is needed to trace it. Depths count from the station."""

    station: Station
    method: str
    recipe_name: str
    recipe_toml: str
    seed: int
    arrivals: tuple[Arrival, ...]
    rejections: tuple[Rejection, ...]
    notes: tuple[str, ...]
    moho_km: Summary
    grade: Grade
    inversion: Inversion | None = None
    imaging: Imaging | None = None
    software_version: str = __version__
    inputs_digest: str = ""  # by which a command knows that it has already done this run
    checks: Checks = field(default_factory=Checks)
    gathers: Gathers | None = None
    shared_sources: SharedSources | None = None  # None unless its array took the sources out of its correlograms

    @property
    def events_used(self) -> int:
        return len(self.arrivals)

    @property
    def events_rejected(self) -> dict[str, int]:
        return count_by_reason(self.rejections)

    def _repr_png_(self) -> bytes:
        """What a notebook shows. Figures lie above this package, so they are reached through the public name."""
        with TemporaryDirectory() as folder:
            import_module("processing").save_station_figure(self, path := Path(folder, "result.png"))
            return path.read_bytes()
