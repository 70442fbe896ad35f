"""Whether independent runs agree, by rank-normalised split R-hat and effective sample size (Vehtari et al. 2021)."""

from collections.abc import Mapping
from dataclasses import dataclass

from arviz_stats.base import array_stats

from processing.arrays import Floats


@dataclass(frozen=True)
class Agreement:
    r_hat: dict[str, float]
    effective_samples: dict[str, float]

    @classmethod
    def of(cls, quantities: Mapping[str, Floats]) -> "Agreement":
        """Each quantity is (chain, draw)."""
        return cls(
            {name: float(array_stats.rhat(values)) for name, values in quantities.items()},
            {name: float(array_stats.ess(values)) for name, values in quantities.items()},
        )

    def passes(self, max_r_hat: float, min_effective_samples: float) -> bool:
        return all(value <= max_r_hat for value in self.r_hat.values()) and all(
            value >= min_effective_samples for value in self.effective_samples.values()
        )


def agrees(values: Floats, max_r_hat: float, min_effective_samples: float) -> bool:
    """As `Agreement.passes` for one quantity, but it stops at the first test that fails."""
    return bool(array_stats.ess(values) >= min_effective_samples and array_stats.rhat(values) <= max_r_hat)
