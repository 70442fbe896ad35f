"""The papers' inversions, as the rest of the product knows them."""

from typing import Any

from processing.methods.account import Account, Work, listed, prior_in_words, span
from processing.methods.description import Deferred, Method
from processing.results.result import StationResult


def _account(account: Account, result: StationResult, recipe: Any) -> None:
    inversion = result.inversion
    assert inversion
    stacked, sampler = listed([each.name for each in inversion.correlograms]), recipe.sampler
    account.say(
        f"Following the inversion of P-coda autocorrelations {account.cite(Work.AUTOCORRELATION)}, we cut "
        f"{span(recipe.records.window_s, ' s')} after P, filtered at {span(recipe.correlation.band_hz, ' Hz')} before "
        f"and after autocorrelating, corrected for moveout, and stacked {stacked}."
    )
    account.say(
        f"The model had {inversion.posterior.vp_km_s.shape[-1] - 1} flat layers over a half-space, with uniform "
        f"priors, and Vp tied to density {account.cite(Work.ROCKS)}. Errors were taken as independent and Gaussian."
    )
    allowed = {
        "the window's fading": recipe.likelihood.window_fading,
        "the sources' colour": recipe.likelihood.source_colour,
        "echoes of unknown strength": recipe.likelihood.echo_strength_sd,
    }
    # A result from before these were modelled states none of their keys.
    if "window_fading" in result.recipe_toml and any(allowed.values()):
        account.say(f"The predictions allowed for {listed([name for name, used in allowed.items() if used])}.")
    account.say(prior_in_words(inversion))
    account.say(
        f"We sampled with {sampler.chains} chains of {sampler.steps:,} steps of delayed-rejection adaptive "
        f"Metropolis {account.cite(Work.DRAM)}."
    )


PUBLISHED = Method(
    name="published",
    title="Published inversion",
    leans=True,
    recipe_type="processing.methods.published.recipe:PublishedRecipe",
    run=Deferred("processing.methods.published.inversion:invert_published"),
    takes=frozenset({"crust1"}),
    account=_account,
)
