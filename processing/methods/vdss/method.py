"""Deep sounding, alone and joined to the default inversion, as the rest of the product knows it."""

from dataclasses import replace
from typing import Any

from processing.methods.account import Account, Work, span
from processing.methods.coda.method import CODA
from processing.methods.description import P_CODA, Deferred, Method, Placed, Stretch, Wave
from processing.methods.vdss.panels import sounding_panels
from processing.methods.vdss.recipe import SOUNDING_FIT
from processing.results.result import StationResult

_AROUND_S = Stretch("vdss", (30, 50), ("S", -110), ("S", 110))


def _account(account: Account, result: StationResult, recipe: Any) -> None:
    division, search, weighting = recipe.deconvolution, recipe.search, recipe.weighting
    account.say(
        f"For virtual deep seismic sounding {account.cite(Work.SOUNDING)} we deconvolved the pseudo-S component from Z "
        f"at {span(division.band_hz, ' Hz')}, with {division.tapers} tapers in windows of {division.taper_s:g} s, and "
        f"stacked in bins of {recipe.bins.width_s_deg:g} s/deg."
    )
    account.say(
        f"We fitted SsPmp with one layer, {span(search.thickness_km, ' km')} thick and with a Vp of "
        f"{span(search.vp_km_s, ' km/s')}, and weighted every model by its fit and by a prior Vp of "
        f"{weighting.vp_km_s:g} ± {weighting.vp_sd_km_s:g} km/s. The depth is that at the reflection points, which lie "
        "towards the earthquakes."
    )


VDSS = Method(
    name="vdss",
    title="Deep sounding (VDSS)",
    recipe_type="processing.methods.vdss.recipe:VdssRecipe",
    run=Deferred("processing.methods.vdss.sounding:sound"),
    command="vdss",
    doing="Imaging",
    stretches=(_AROUND_S,),
    waves=frozenset({"S"}),
    placed=Placed.AT_REFLECTION_POINTS,
    estimators={
        "zero_crossing": "Migration, zero crossing",
        "envelope": "Migration, envelope",
        "waveform_h": "Waveform search for H",
        "waveform_h_vp": "Search for H and Vp",
        "waveform_h_vp_l1": "The same, by the L1 norm",
        "waveform_four_parameter": "Four-parameter search",
        "regression": "Regression (unstable)",
        "weighted_search": "Weighted search",
    },
    introduction=(
        "An S wave turns into P at the surface, and the Moho reflects all of it back. The delay of this large echo, "
        "SsPmp, gives the depth some tens of km from the station, on the side of the earthquakes."
    ),
    panels=sounding_panels,
    account=_account,
)


def _waves_used(result: StationResult) -> frozenset[Wave]:
    fitted = result.imaging and f"{SOUNDING_FIT}_observed" in result.imaging.arrays
    # Results of format 1 resampled their posterior by the S waves, and kept no fit.
    resampled = result.inversion and "resampling" in result.inversion.diagnostics.effective_samples
    return frozenset({"P", "S"} if fitted or resampled else {"P"})


JOINT = replace(
    CODA,
    name="joint",
    title="Coda inversion with deep sounding",
    recipe_type="processing.methods.vdss.recipe:JointRecipe",
    run=Deferred("processing.methods.vdss.joint.inversion:invert_jointly"),
    read=Deferred("processing.methods.vdss.joint.inversion:read_joint"),
    stretches=(P_CODA, _AROUND_S),
    waves=frozenset({"P", "S"}),
    waves_used=_waves_used,
    with_p_alone=CODA.name,
)
