"""A prior that suits a station's place, and warnings where the place is at odds with the prior in use."""

import math
from dataclasses import dataclass

import numpy as np

from processing.earth.regional_crust import RegionalCrust, crust_by_elevation_km
from processing.methods.coda.settings import PPSS_S_KM, STRETCH_MARGIN, CodaRecipe, PriorSettings
from processing.records import Station

_SD_KM, _REACH_IN_SD = 9.5, 2.4  # as wide as the default, which is 1.3-2 times CRUST1.0's error on land
_SD_PER_VARIATION = 1.5  # where the cells around differ much, as at the edge of a plateau
_MOST_SPREAD, _MOST_REACH = 0.3, 0.6
# An island or a coast has a thicker crust than its mostly oceanic cell.
_THIN_KM, _THIN_SHIFT_KM = (12.0, 28.0), (5.0, 0.0)
# CRUST1.0's mean crystalline Vp, by thickness: oceanic crust is mafic, and the plateaus' is felsic.
_THICKNESS_KM, _VP_SHIFT_KM_S = (15.0, 28.0, 38.0, 70.0), (0.15, 0.0, 0.0, -0.17)
_LONGEST_LAG_S = 60.0
_AT_ODDS_SD = 1.25


@dataclass(frozen=True)
class PlacedRecipe:
    """The recipe as it is used at one station. `expected_km` is the Moho that the place suggests, if it does."""

    recipe: CodaRecipe
    expected_km: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def suit_to_place(recipe: CodaRecipe, station: Station, region: RegionalCrust | None) -> PlacedRecipe:
    """A depth that the user has stated stays, and so does every other key that differs from its default."""
    if recipe.likelihood.fit == "top":
        return PlacedRecipe(
            recipe, notes=(f"This recipe fits no Moho, so {region.source} was not used.",) if region else ()
        )
    by_height_km, notes = crust_by_elevation_km(station), []
    height = f"An elevation of {station.elevation_m or 0:,.0f} m usually goes with a crust of"
    clues = []
    if region and recipe.regional_prior and recipe.prior.moho_km == PriorSettings().moho_km:
        recipe = _centred(recipe, region)
        prior, (low_km, high_km) = recipe.prior, recipe.prior.moho_bounds_km
        notes.append(
            f"{region.source} has a crust of {region.moho_km:.0f} km around here, so the prior is a Moho at "
            f"{prior.moho_km:.0f} ± {prior.moho_spread * prior.moho_km:.1f} km, within {low_km:.0f}-{high_km:.0f} km, "
            f"and a mean Vp of {prior.vp_km_s:.2f} km/s."
        )
    elif region:
        notes.append(f"The recipe sets its own prior, so {region.source} was only compared with it.")
        clues.append((f"{region.source} has a crust here of", region.moho_km))
    # Height sets only a least thickness, since a valley shares the root of the mountains around it; depth, a greatest.
    if by_height_km and (by_height_km > recipe.prior.moho_km) == ((station.elevation_m or 0) > 0):
        clues.append((height, by_height_km))
    warnings = [_at_odds(*clue, recipe.prior, bool(region)) for clue in clues if _is_at_odds(clue[1], recipe.prior)]
    return PlacedRecipe(recipe, by_height_km or (region.moho_km if region else None), tuple(notes), tuple(warnings[:1]))


def _centred(recipe: CodaRecipe, region: RegionalCrust) -> CodaRecipe:
    moho_km = float(np.clip(region.moho_km + np.interp(region.moho_km, _THIN_KM, _THIN_SHIFT_KM), 8, 85))
    spread = max(_SD_KM, _SD_PER_VARIATION * region.variation_km) / moho_km
    usual = PriorSettings()
    wanted = {
        "moho_km": round(moho_km, 1),
        "moho_spread": round(min(spread, _MOST_SPREAD), 3),
        "moho_reach": round(min(_REACH_IN_SD * spread, _MOST_REACH), 3),
        "vp_km_s": round(usual.vp_km_s + float(np.interp(moho_km, _THICKNESS_KM, _VP_SHIFT_KM_S)), 2),
    }
    changes = {key: value for key, value in wanted.items() if getattr(recipe.prior, key) == getattr(usual, key)}
    prior, correlation = recipe.prior.model_copy(update=changes), recipe.correlation
    needed_s = min(math.ceil(STRETCH_MARGIN * PPSS_S_KM * prior.moho_bounds_km[1]), _LONGEST_LAG_S)
    correlation = correlation.model_copy(update={"max_lag_s": float(max(correlation.max_lag_s, needed_s))})
    return recipe.model_copy(update={"prior": prior, "correlation": correlation, "regional_prior": False})


def _is_at_odds(expected_km: float, prior: PriorSettings) -> bool:
    """Allowing for the clue's own error, so that a narrow prior from a good survey is left in peace."""
    sd_km = max(prior.moho_spread * prior.moho_km, 0.2 * expected_km)
    return abs(expected_km - prior.moho_km) > _AT_ODDS_SD * min(sd_km, _SD_KM)


def _at_odds(clue: str, expected_km: float, prior: PriorSettings, has_region: bool) -> str:
    low_km, high_km = prior.moho_bounds_km
    cure = f"{'If that holds here, try' if has_region else 'Give --crust1, or try'} prior.moho_km={expected_km:.0f}."
    return (
        f"{clue} about {expected_km:.0f} km, but the prior is centred on {prior.moho_km:.0f} km and allows "
        f"{low_km:.0f}-{high_km:.0f} km. {cure}"
    )
