"""The default inversion, as the rest of the product knows it."""

from typing import Any

from processing.methods.account import Account, Work, listed, prior_in_words, span
from processing.methods.coda.fits import fit_panels
from processing.methods.description import Deferred, Method
from processing.results.result import StationResult


def _account(account: Account, result: StationResult, recipe: Any) -> None:
    inversion = result.inversion
    assert inversion
    echoes = [each for each in inversion.correlograms if each.name in ("ZZ", "RR", "ZR")]
    if echoes:
        made = recipe.correlation
        account.say(
            f"We cut windows of at most {span(recipe.records.window_s, ' s')} about P, whitened each spectrum by its "
            f"running mean over {made.whitening_hz:g} Hz, and formed {listed([each.name for each in echoes])} "
            "correlograms at "
            f"{span(made.band_hz, ' Hz')}, extending the inversion of P-coda autocorrelations "
            f"{account.cite(Work.AUTOCORRELATION)}."
        )
        if result.shared_sources:
            account.say(
                "Each earthquake's own echoes were estimated from the other stations of the array, and removed."
            )
        lags_s = echoes[0].lag_s[[0, -1]].round(1).tolist()
        account.say(
            f"We stacked them in bins of slowness and fitted lags of {span(lags_s, ' s')}. "
            "The errors comprised the scatter between earthquakes and a model error of unknown size."
        )
    others = ["receiver functions"] * (len(echoes) < len(inversion.correlograms))
    others += [fit["title"] for fit in result.imaging.facts.get("fits", ())] if result.imaging else []
    if others:
        account.say(
            f"We {'also ' * bool(echoes)}fitted these data, each with its own error model: {'; '.join(others)}."
        )
    prior = recipe.prior
    account.say(
        f"The model had flat, isotropic layers: a cover of {prior.top}, {prior.crust_layers} crystalline layers and a "
        f"gradual Moho, with densities near the Nafe-Drake curve {account.cite(Work.ROCKS)}."
    )
    account.say(prior_in_words(inversion))
    account.say(
        f"We sampled the posterior by {len(inversion.posterior.moho_km)} independent runs of parallel tempering."
    )


CODA = Method(
    name="coda",
    title="Coda inversion",
    recipe_type="processing.methods.coda.settings:CodaRecipe",
    run=Deferred("processing.methods.coda.inversion:invert_records"),
    from_stacks=Deferred("processing.methods.coda.inversion:invert_stacks"),
    stack=Deferred("processing.methods.coda.inversion:stack_for_place"),
    takes=frozenset({"region", "beams"}),
    fits_measurements=True,
    introduction=(
        "These data were fitted together with the echoes. Echoes give travel times, so it is data such as these that "
        "tell a thick, fast crust from a thin, slow one."
    ),
    panels=fit_panels,
    account=_account,
)
