"""A method's account of one run, in sentences for a paper, with the works that they cite."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from numpy.typing import ArrayLike

from processing.results.result import Inversion


class Work(Enum):
    """How each is cited in the text, and its entry in a list of references."""

    AK135 = (
        "Kennett et al., 1995",
        "Kennett, B. L. N., Engdahl, E. R. & Buland, R. (1995). Constraints on seismic velocities in the Earth from "
        "traveltimes. Geophysical Journal International, 122, 108-124. doi:10.1111/j.1365-246X.1995.tb03540.x",
    )
    AUTOCORRELATION = (
        "Tork Qashqai et al., 2019",
        "Tork Qashqai, M., Saygin, E. & Kennett, B. L. N. (2019). Crustal imaging with Bayesian inversion of "
        "teleseismic P wave coda autocorrelation. Journal of Geophysical Research: Solid Earth, 124, 5888-5906. "
        "doi:10.1029/2018JB017055",
    )
    DAYLIGHT = (
        "Sun & Kennett, 2016",
        "Sun, W. & Kennett, B. L. N. (2016). Receiver structure from teleseisms: Autocorrelation and cross "
        "correlation. Geophysical Research Letters, 43, 6234-6242. doi:10.1002/2016GL069564",
    )
    DRAM = (
        "Haario et al., 2006",
        "Haario, H., Laine, M., Mira, A. & Saksman, E. (2006). DRAM: Efficient adaptive MCMC. Statistics and "
        "Computing, 16, 339-354. doi:10.1007/s11222-006-9438-0",
    )
    H_KAPPA = (
        "Zhu & Kanamori, 2000",
        "Zhu, L. & Kanamori, H. (2000). Moho depth variation in Southern California from teleseismic receiver "
        "functions. Journal of Geophysical Research, 105, 2969-2980. doi:10.1029/1999JB900322",
    )
    NOISE = (
        "Kennett et al., 2015",
        "Kennett, B. L. N., Saygin, E. & Salmon, M. (2015). Stacking autocorrelograms to map Moho depth with high "
        "spatial resolution in southeastern Australia. Geophysical Research Letters, 42, 7490-7497. "
        "doi:10.1002/2015GL065345",
    )
    ROCKS = (
        "Brocher, 2005",
        "Brocher, T. M. (2005). Empirical relations between elastic wavespeeds and density in the Earth's crust. "
        "Bulletin of the Seismological Society of America, 95, 2081-2092. doi:10.1785/0120050077",
    )
    SOUNDING = (
        "Thompson et al., 2019",
        "Thompson, D. A., Rawlinson, N. & Tkalčić, H. (2019). Testing the limits of virtual deep seismic sounding via "
        "new crustal thickness estimates of the Australian continent. Geophysical Journal International, 218, 787-800.",
    )


@dataclass
class Account:
    """Sentences in order, and the works that they have cited."""

    sentences: list[str] = field(default_factory=list)
    works: set[Work] = field(default_factory=set)

    def say(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def cite(self, work: Work) -> str:
        self.works.add(work)
        return f"({work.value[0]})"


def span(ends: Sequence[float], unit: str) -> str:
    return f"{ends[0]:g}–{ends[1]:g}{unit}" if ends[0] >= 0 else f"{ends[0]:g} to {ends[1]:g}{unit}"


def spread(draws: ArrayLike, decimals: int) -> str:
    return f"{np.mean(np.asarray(draws)):.{decimals}f} ± {np.std(np.asarray(draws)):.{decimals}f}"


def listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def prior_in_words(inversion: Inversion) -> str:
    """From its draws, so that it is the prior that was in force, whatever widened or moved it."""
    prior = inversion.prior
    return (
        f"Under the prior, the Moho lay at {spread(prior.moho_km, 0)} km, and the crust had a mean Vp of "
        f"{spread(prior.crust_vp_km_s, 2)} km/s and a Vp/Vs of {spread(prior.crust_vp_vs, 2)} (means and standard "
        "deviations, cover included)."
    )
