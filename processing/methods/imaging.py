"""What the methods that sample no posterior share: their draws, their axes and their grade's checks."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from processing.arrays import Floats
from processing.correlation.bootstrap import STATISTICS
from processing.methods.grading import SD_FOR_A_KM, SD_FOR_B_KM, Cap, check_halves, pressed_ends
from processing.results.result import Labelled
from processing.summary import Summary

DRAWS = 2000
STATISTIC_AXIS = Labelled(("statistic",), np.array(STATISTICS))

_WIDTH_FOR_C = 0.7  # the 90 % interval, as a share of what a blind guess in the searched range would give
_HALVES_FOR_A, _HALVES_FOR_B = 0.6, 0.35
_EDGE = 0.03


def normal_draws(random: np.random.Generator) -> Floats:
    """Evenly spread quantiles in random order, which add less noise to a summary than random draws would."""
    return random.permutation(ndtri((np.arange(DRAWS) + 0.5) / DRAWS))


def check_spread(moho_km: Summary, searched_km: Floats) -> Iterator[Cap]:
    share = (moho_km.p95 - moho_km.p05) / (0.9 * np.ptp(searched_km))
    if share > _WIDTH_FOR_C:
        yield "D", f"The Moho's range is {min(share, 1):.0%} as wide as the range that was searched."
    elif moho_km.sd > SD_FOR_B_KM:
        yield "C", f"The Moho is known only to ± {moho_km.sd:.1f} km."
    else:
        yield "A" if moho_km.sd <= SD_FOR_A_KM else "B", f"The Moho is known to ± {moho_km.sd:.1f} km."


def check_trace_halves(correlation: float, traces: int) -> Iterator[Cap]:
    return check_halves(correlation, traces, _HALVES_FOR_A, _HALVES_FOR_B)


def check_edges(found_km: Floats, searched_km: Floats, key: str) -> Iterator[Cap]:
    if any(pressed_ends(found_km, (searched_km[0], searched_km[-1]), _EDGE)):
        yield "C", f"The Moho may lie outside the {searched_km[0]:g}-{searched_km[-1]:g} km searched. Widen {key}."


def axis(name: str, values: Floats) -> dict[str, Labelled]:
    return {name: Labelled((name,), values)}
