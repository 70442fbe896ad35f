"""Published depths of Australia, left out in groups and predicted from the rest."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from processing import Region, build_model, map_stations
from processing.mapping.grid import Provenance
from processing.mapping.layers import BAND_90

AUSTRALIA = Region(110, 156, -45, -9)


@dataclass(frozen=True, eq=False)
class HeldOut:
    """For each depth, what the map made without it says there."""

    error_km: np.ndarray
    sd_km: np.ndarray
    distance_km: np.ndarray

    @property
    def inside(self):
        return abs(self.error_km) <= BAND_90 * self.sd_km


def by_spline(estimates):
    return build_model(estimates, AUSTRALIA, Provenance("Validation"), reach_km=np.inf)


def by_field(estimates, reference=None):
    reference = reference and reference.only("moho")  # its elevations would mask the sea
    return map_stations([], AUSTRALIA, estimates, reach_km=np.inf, reference=reference).grid


def blocks_of(estimates, size_deg):
    return [f"{e.longitude_deg // size_deg} {e.latitude_deg // size_deg}" for e in estimates]


def deal(groups, folds):
    """Each member's fold, whole groups being dealt at random."""
    names, group = np.unique(groups, return_inverse=True)
    return np.random.default_rng(0).permutation(len(names))[group] % folds


def leave_out(estimates, groups, folds, mapper=by_spline):
    """Nothing is masked, so that every depth is scored."""
    fold = deal(groups, folds)
    longitudes, latitudes, moho_km = np.array([(e.longitude_deg, e.latitude_deg, e.moho_km) for e in estimates]).T
    mapped = np.empty((3, len(estimates)))
    for number in np.unique(fold):
        held = fold == number
        model = mapper(compress(estimates, ~held))
        mapped[:, held] = [model.sample(n, longitudes[held], latitudes[held]) for n in ("moho", "moho_sd", "distance")]
    return HeldOut(mapped[0] - moho_km, mapped[1], mapped[2])


def speckle_km(grid):
    """The rms by which a node's Moho departs from the mean of the four beside it."""
    moho = grid.layer("moho")
    around = (moho[:-2, 1:-1] + moho[2:, 1:-1] + moho[1:-1, :-2] + moho[1:-1, 2:]) / 4
    return float(np.sqrt(np.nanmean((moho[1:-1, 1:-1] - around) ** 2)))
