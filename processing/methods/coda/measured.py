"""The terms of a station's own data: its correlograms, its receiver functions and its dispersion."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from processing.correlation.gather import StationStacks
from processing.errors import InputError
from processing.methods.coda.correlograms.term import CorrelogramTerm
from processing.methods.coda.dispersion.term import DispersionTerm, fitted_curves
from processing.methods.coda.receiver.term import ReceiverTerm
from processing.methods.coda.settings import CodaRecipe
from processing.methods.coda.term import Term
from processing.records import Arrival, ReceiverFunction
from processing.waveforms.catalogue import is_same

_ONE_EARTHQUAKE = 1800.0, 0.3  # seconds and degrees; some writers date a receiver function only roughly


@dataclass(frozen=True, eq=False)
class StationTerms:
    """`arrivals` are the records', and then those that only receiver functions have."""

    terms: list[Term]
    arrivals: tuple[Arrival, ...]
    slowness_s_km: float
    notes: list[str]


def station_terms(stacks: StationStacks, recipe: CodaRecipe) -> StationTerms:
    echoes: list[CorrelogramTerm | ReceiverTerm] = [CorrelogramTerm(stacks, recipe)] if stacks.arrivals else []
    traces, curves = stacks.measurements.receiver_functions, stacks.measurements.curves
    arrivals, notes = list(stacks.arrivals), []
    if recipe.likelihood.fit == "top" and (traces or curves):
        if not echoes:
            raise InputError(f"Recipe {recipe.name} can't use {stacks.station.id}'s receiver functions. Use default.")
        notes.append(f"Recipe {recipe.name} fits the top layer alone, and used no receiver function or dispersion.")
        traces, curves = (), ()

    radial = list(compress(arrivals, stacks.has_radial)) if recipe.components != ("ZZ",) else []
    fresh = [trace for trace in traces if _place_among(trace, radial) is None]
    if len(fresh) < len(traces):
        notes.append(
            "Receiver functions that were left out, since their earthquakes' radial records hold the same echoes: "
            f"{len(traces) - len(fresh)}. Set components=ZZ to use them in place of those records."
        )
    if fresh:
        index = []
        for trace in fresh:
            place = _place_among(trace, stacks.arrivals)
            if place is None and trace.arrival:
                place = len(arrivals)
                arrivals.append(trace.arrival)
            index.append(-1 if place is None else place)
        echoes.append(ReceiverTerm(fresh, index, recipe, len(radial)))

    fitted, curve_notes = fitted_curves(curves, recipe.dispersion)
    terms: list[Term] = [*echoes, DispersionTerm(fitted, recipe)] if fitted else [*echoes]
    return StationTerms(terms, tuple(arrivals), echoes[0].slowness_s_km, [*notes, *curve_notes])


def _place_among(trace: ReceiverFunction, arrivals: Sequence[Arrival]) -> int | None:
    if not (own := trace.arrival):
        return None
    same = [n for n, each in enumerate(arrivals) if is_same(own.event, each.event, *_ONE_EARTHQUAKE)]
    return min(same, key=lambda n: abs(arrivals[n].event.time - own.event.time), default=None)
