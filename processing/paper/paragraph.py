"""The methods paragraph of a paper, written from a result's own settings."""

import math

from processing.methods.account import Account, Work, listed, span
from processing.methods.description import Recipe
from processing.methods.recipes import parse_recipe
from processing.methods.registry import method_that_ran
from processing.results.learning import learned
from processing.results.result import GRADE_MEANINGS, StationResult

_ROUNDING = 0.01
_CORRECTED = {
    "azimuth": "the sensor's azimuth",
    "polarity": "a reversed channel",
    "swap": "exchanged channels",
    "gain": "unequal gains",
    "timing": "the timing",
    "dead": "dead channels, which we left out",
}


def methods_paragraph(result: StationResult) -> str:
    """Say how a result was made, as a paper would. Check it, and add the credit for your data.

    Parameters
    ----------
    result
        Of any method. Every number comes from its own recipe, records and diagnostics.

    Returns
    -------
    str
        One paragraph, a blank line, and then its references, one on each line.
    """
    account, method = Account(), method_that_ran(result)
    recipe = parse_recipe(result.recipe_toml, source=f"The recipe of {result.station.id}")
    if result.station.synthetic:
        account.say("The recordings are SYNTHETIC.")
    if result.arrivals:
        _earthquakes(account, result, recipe)
    else:
        account.say(f"We studied the crust below station {result.station.id}.")
    if method.account:
        method.account(account, result, recipe)
    _outcome(account, result)
    account.say(
        f"We used Mohoscope {result.software_version}, with the recipe {result.recipe_name} and the seed {result.seed}."
    )
    references = sorted(work.value[1] for work in account.works)
    return "\n".join([" ".join(account.sentences), "", *references]).rstrip() + "\n"


def _earthquakes(account: Account, result: StationResult, recipe: Recipe) -> None:
    chosen, arrivals = recipe.records, result.arrivals
    first, last = (f"{each(arrival.event.time for arrival in arrivals):%B %Y}" for each in (min, max))
    distances_deg = [round(each(arrival.distance_deg for arrival in arrivals)) for each in (min, max)]
    count = f"{len(arrivals)} earthquake{'s' * (len(arrivals) > 1)}"
    account.say(
        f"At station {result.station.id} we used {count} at {span(distances_deg, '°')}, "
        f"{f'in {first}' if first == last else f'from {first} to {last}'}, with arrival times and slownesses from "
        f"ak135 {account.cite(Work.AK135)}."
    )
    # A stack file's records were chosen by the recipe that made it, so only the rules that they meet are claimed.
    large = all((arrival.event.magnitude or math.inf) >= chosen.min_magnitude - _ROUNDING for arrival in arrivals)
    clear = all(arrival.signal_to_noise >= chosen.min_signal_to_noise - _ROUNDING for arrival in arrivals)
    rules = [f"a magnitude of at least {chosen.min_magnitude:g}"] * (chosen.min_magnitude > 0 and large)
    rules += [f"a back-azimuth of {span(chosen.back_azimuth_deg, '°')}"] if chosen.back_azimuth_deg else []
    seismograms = not result.inversion or any(each.name in ("ZZ", "RR", "ZR") for each in result.inversion.correlograms)
    if chosen.min_signal_to_noise and seismograms and clear:
        band = span(chosen.signal_band_hz, " Hz")
        rules.append(f"a signal-to-noise ratio of at least {chosen.min_signal_to_noise:g} at {band}")
    if rules:
        account.say(f"We required {listed(rules)}.")
    if rejected := result.events_rejected:
        reasons = ", ".join(f"{reason}: {number}" for reason, number in rejected.items())
        account.say(f"We left out {len(result.rejections)} more ({reasons}).")
    if kinds := list(dict.fromkeys(_CORRECTED[each.kind] for each in result.checks.corrections)):
        account.say(f"The records were corrected for {listed(kinds)}.")


def _outcome(account: Account, result: StationResult) -> None:
    moho, letter, inversion = result.moho_km, result.grade.letter, result.inversion
    if inversion:
        found = inversion.diagnostics
        account.say(
            f"After {found.evaluations:,} models the runs {'had' if found.converged else 'had not'} converged, with "
            f"an R-hat of at most {max(found.r_hat.values(), default=1):.2f}."
        )
    account.say(
        f"The Moho lies {moho.median:.1f} ± {moho.sd:.1f} km below the station (median and standard deviation; 90 % "
        f"interval {moho.p05:.1f}–{moho.p95:.1f} km), with grade {letter}: {GRADE_MEANINGS[letter]}."
    )
    if inversion:
        if len(inversion.modes) > 1:
            rivals = [f"{mode.moho_km.median:.0f} km ({100 * mode.weight:.0f} %)" for mode in inversion.modes]
            account.say(f"The posterior has rival depths, at {listed(rivals)}.")
        account.say(learned(inversion).sentence)
