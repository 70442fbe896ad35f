"""Query strings, as serializers: one declaration checks them, names the bad ones, and documents them."""

import math
from datetime import UTC, datetime
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from processing.errors import InputError
from processing.sphere import Region

PAGE_SIZE = 100
_MAX_NAMES = 100


class Parameters(serializers.Serializer):
    """A parameter that is misspelt or repeated is refused, since ignoring it would give a wrong answer in silence."""

    aliases: dict[str, str] = {}

    def to_internal_value(self, data: Any) -> dict[str, Any]:
        given, faults = {}, {}
        for spelling, values in data.lists():
            name = self.aliases.get(spelling, spelling)
            if name not in self.fields:
                faults[spelling] = [f"Unknown parameter. This route takes: {', '.join(self.fields) or 'none'}."]
            elif name in given or len(values) > 1:
                faults[spelling] = ["Give it once; separate several values with commas."]
            given[name] = values[0]
        if faults:
            raise serializers.ValidationError(faults)
        try:
            return super().to_internal_value(given)
        except serializers.ValidationError as error:
            spelt = {self.aliases.get(spelling, spelling): spelling for spelling in data}
            raise serializers.ValidationError(
                {spelt.get(name, name): why for name, why in error.detail.items()}
            ) from None


class Number(serializers.FloatField):
    def __init__(self, low: float, high: float, help_text: str, required: bool = False) -> None:
        super().__init__(min_value=low, max_value=high, help_text=help_text, required=required)

    def to_internal_value(self, data: Any) -> float:
        if not math.isfinite(number := super().to_internal_value(data)):
            self.fail("invalid")
        return number


class Text(serializers.CharField):
    """Optional text, which subclasses may `parse`."""

    def __init__(self, help_text: str, required: bool = False) -> None:
        super().__init__(help_text=help_text, required=required, max_length=1000)

    def run_validation(self, data: Any = serializers.empty) -> Any:
        try:
            return self.parse(super().run_validation(data))
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None

    def parse(self, text: str) -> Any:
        return text


class Names(Text):
    def __init__(self, help_text: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(f"{help_text}; a comma list" + (f" of {', '.join(choices)}" if choices else ""))
        self.allowed = choices

    def parse(self, text: str) -> list[str]:
        names = list(dict.fromkeys(name.strip() for name in text.split(",")))
        if len(names) > _MAX_NAMES:
            raise InputError(f"Give at most {_MAX_NAMES}.")
        if self.allowed and not set(names) <= set(self.allowed):
            raise InputError(f"Choose among {', '.join(self.allowed)}.")
        return names


class Box(Text):
    def parse(self, text: str) -> Region:
        return Region.parse(text)


class Position(Text):
    def parse(self, text: str) -> tuple[float, float]:
        try:
            longitude, latitude = map(float, text.split(","))
        except ValueError:
            longitude = latitude = math.nan
        if not (abs(longitude) <= 360 and abs(latitude) <= 90):
            raise InputError("Give longitude,latitude in degrees, in that order, such as 134.4,-19.9.")
        return longitude, latitude


@extend_schema_field({"type": "string", "example": "1997-08-20T07:15:00"})
class Time(Text):
    def parse(self, text: str) -> datetime:
        try:
            time = datetime.fromisoformat(text)
            return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
        except (ValueError, OverflowError):
            raise InputError("Give a date or a time in UTC, such as 1997-08-20 or 1997-08-20T07:15:00.") from None


def choice(*options: str, help_text: str = "") -> serializers.ChoiceField:
    """The first option is the default."""
    messages = {"invalid_choice": f"Choose one of {', '.join(options)}."}
    return serializers.ChoiceField(options, default=options[0], help_text=help_text, error_messages=messages)


class Paged(Parameters):
    page = serializers.IntegerField(min_value=1, required=False)
    page_size = serializers.IntegerField(
        min_value=1, max_value=10_000, required=False, help_text=f"{PAGE_SIZE} unless given"
    )


class Located(Paged):
    """The box and circle of the FDSN station service."""

    aliases = {
        f"{bound}{short}": f"{bound}{full}"
        for bound in ("", "min", "max")
        for short, full in (("lat", "latitude"), ("lon", "longitude"))
    }

    minlatitude = Number(-90, 90, "Southern edge of a box")
    maxlatitude = Number(-90, 90, "Northern edge")
    minlongitude = Number(-360, 360, "Western edge; above maxlongitude, the box crosses 180°")
    maxlongitude = Number(-360, 360, "Eastern edge")
    latitude = Number(-90, 90, "Centre of a circle")
    longitude = Number(-360, 360, "Centre of a circle")
    minradius = Number(0, 180, "Degrees from the centre")
    maxradius = Number(0, 180, "Degrees from the centre")

    def validate(self, query: dict[str, Any]) -> dict[str, Any]:
        for name in ("latitude", "radius"):
            if query.get(f"min{name}", -math.inf) > query.get(f"max{name}", math.inf):
                raise serializers.ValidationError({f"min{name}": f"It is above max{name}."})
        if query.keys() & {"latitude", "longitude", "minradius", "maxradius"}:
            for name in ("latitude", "longitude"):
                if name not in query:
                    raise serializers.ValidationError({name: "A circle needs both latitude and longitude."})
        return query


def box_note(query: dict[str, Any]) -> str | None:
    """Such a box is FDSN's way to cross 180°, so it stands. Most that are this wide were written backwards."""
    west, east = query.get("minlongitude", -math.inf), query.get("maxlongitude", math.inf)
    if west <= east or (width_deg := (east - west) % 360) <= 180:
        return None
    return (
        f"minlongitude is above maxlongitude, so this box runs {width_deg:g} degrees eastwards from {west:g} to "
        f"{east:g}. For what lies between them the short way, swap them."
    )


def within(places: Any, query: dict[str, Any]) -> Any:
    """Narrow a queryset of places by checked `Located` parameters."""
    edges = {"minlongitude": -180, "maxlongitude": 180, "minlatitude": -90, "maxlatitude": 90}
    if query.keys() & edges.keys():
        places = places.in_box(*(query.get(name, default) for name, default in edges.items()))
    if "latitude" in query:
        places = places.near(query["latitude"], query["longitude"], query.get("maxradius", 180))
        if query.get("minradius"):
            places = places.filter(distance_deg__gte=query["minradius"])
    return places
