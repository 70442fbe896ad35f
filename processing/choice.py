"""A user's own choice among earthquakes: by direction, by time, and one by one."""

from datetime import UTC, datetime
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from processing.settings import Settings

# Catalogues differ by seconds, and people leave the seconds out.
SAME_ORIGIN_S = 60.0


def _no_number(value: Any) -> Any:
    if isinstance(value, int | float):
        raise ValueError("write a whole date, as 2012-01-30 or 2012-01-30T05:10:59")
    return value


def _in_utc(time: datetime) -> datetime:
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


_Time = Annotated[datetime, BeforeValidator(_no_number), AfterValidator(_in_utc)]
_Azimuth = Annotated[float, Field(ge=-360, le=360)]


class Choice(Settings):
    """The keys of `[records]` that also apply to stack files, and to a method's other waves.

    `back_azimuth_deg` runs clockwise from its first value to its second, so [330, 30] is the north. Origins count from
    `start` up to `end`, and `exclude` lists origins to leave out. Times without a zone are UTC.
    """

    back_azimuth_deg: tuple[_Azimuth, _Azimuth] | None = None
    start: _Time | None = None
    end: _Time | None = None
    exclude: Annotated[tuple[_Time, ...], BeforeValidator(_listed)] | None = None

    @model_validator(mode="after")
    def _leaves_something(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError("start must come before end")
        if self.back_azimuth_deg and self.back_azimuth_deg[0] == self.back_azimuth_deg[1]:
            raise ValueError("the two back-azimuths must differ")
        return self

    @property
    def chosen(self) -> dict[str, Any]:
        """The keys that are set."""
        return {name: value for name in Choice.model_fields if (value := getattr(self, name)) is not None}

    def refusal(self, origin: datetime, back_azimuth_deg: float) -> tuple[str, str] | None:
        """The reason to leave an earthquake out, and the sentence that explains it."""
        if any(abs((origin - each).total_seconds()) < SAME_ORIGIN_S for each in self.exclude or ()):
            return "excluded", "You excluded it (--exclude, or records.exclude)."
        if self.start and origin < self.start:
            return "time", f"It came before {self.start:%Y-%m-%d %H:%M} (records.start)."
        if self.end and origin >= self.end:
            return "time", f"It came after {self.end:%Y-%m-%d %H:%M} (records.end)."
        if self.back_azimuth_deg:
            first, last = self.back_azimuth_deg
            if (back_azimuth_deg - first) % 360 > ((last - first) % 360 or 360):
                return "back-azimuth", (
                    f"It came from {back_azimuth_deg:.0f}°, outside {first:g}-{last:g}° (records.back_azimuth_deg)."
                )
        return None
