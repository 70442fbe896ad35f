"""Leaving earthquakes out of records or stacks that have already been read."""

from collections.abc import Callable
from dataclasses import fields, replace
from datetime import datetime
from itertools import compress
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from processing.choice import Choice
from processing.correlation.gather import StationStacks
from processing.errors import InputError
from processing.methods.common import rejection_of
from processing.records import Arrival, Record, StationRecords

_Held = TypeVar("_Held", StationRecords, StationStacks)
_Model = TypeVar("_Model", bound=BaseModel)
_Refusal = Callable[[Arrival], tuple[str, str] | None]
_OF_THE_SENSOR = {"corrections", "frame", "frame_speeds_km_s"}


def select_records(
    records: _Held,
    keep: Callable[[Arrival], bool] | None = None,
    *,
    back_azimuth_deg: tuple[float, float] | None = None,
    start: datetime | str | None = None,
    end: datetime | str | None = None,
    exclude: tuple[datetime | str, ...] | None = None,
) -> _Held:
    """Choose among a station's earthquakes. The others become rejections, so a result says what was left out.

    Parameters
    ----------
    records
        A station's records or stacks.
    keep
        Given each `Arrival`, says whether to keep it: `lambda arrival: arrival.signal_to_noise > 5`.
    back_azimuth_deg
        Clockwise from the first to the second, so (330, 30) is the north.
    start, end
        The span of origin times, in UTC unless they state a zone.
    exclude
        Origin times to leave out, each to within a minute.

    Returns
    -------
    StationRecords or StationStacks
        A copy, of the kind that was given.
    """
    try:
        keys = {"back_azimuth_deg": back_azimuth_deg, "start": start, "end": end, "exclude": exclude}
        choice = Choice.model_validate(keys)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"select_records: {fault['input']!r} is refused. {fault['msg']}.") from None

    def refusal(arrival: Arrival) -> tuple[str, str] | None:
        if keep and not keep(arrival):
            return "excluded", "You left it out, with select_records."
        return choice.refusal(arrival.event.time, arrival.back_azimuth_deg)

    return _without(records, refusal)


def _without(held: Any, refusal: _Refusal) -> Any:
    arrivals = held.arrivals if isinstance(held, StationStacks) else [record.arrival for record in held.records]
    refusals = [refusal(arrival) for arrival in arrivals]
    dropped = (rejection_of(each, held.station, *why) for each, why in zip(arrivals, refusals, strict=True) if why)
    changes: dict[str, Any] = {"rejections": (*held.rejections, *dropped)}
    if traces := held.measurements.receiver_functions:
        whys = [each.arrival and refusal(each.arrival) for each in traces]
        changes["rejections"] += tuple(
            rejection_of(each.arrival, held.station, *why) for each, why in zip(traces, whys, strict=True) if why
        )
        traces = tuple(each for each, why in zip(traces, whys, strict=True) if not why)
        changes["measurements"] = replace(held.measurements, receiver_functions=traces)
    if isinstance(held, StationStacks):
        if not any(kept := [why is None for why in refusals]) and not traces:
            count = len(kept) or len(held.measurements.receiver_functions)
            raise InputError(f"The choice of earthquakes leaves none of {held.station.id}'s {count}. Widen it.")
        return replace(held, **changes, arrivals=tuple(compress(arrivals, kept)), echoes=held.echoes[kept])
    # A method may hold further windows of the same earthquakes, in fields of its own.
    for name, value in ((field.name, getattr(held, field.name)) for field in fields(held)):
        if isinstance(value, StationRecords):
            changes[name] = _without(value, refusal)
        elif isinstance(value, tuple) and value and isinstance(value[0], Record):
            changes[name] = tuple(record for record in value if not refusal(record.arrival))
    return replace(held, **changes)


def choosing_throughout(settings: _Model, choice: Choice) -> _Model:
    """A recipe whose every wave obeys `choice`, unless its own section says otherwise."""
    if isinstance(settings, Choice):
        # What the channels hold, and whether they may be corrected, is the same for every wave.
        sensor = choice.model_dump(include=_OF_THE_SENSOR & type(settings).model_fields.keys(), exclude_defaults=True)
        return settings.model_copy(update=sensor | choice.chosen | settings.chosen)
    sections = {name: choosing_throughout(value, choice) for name, value in settings if isinstance(value, BaseModel)}
    return settings.model_copy(update=sections)
