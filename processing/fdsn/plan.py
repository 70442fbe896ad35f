"""A survey's plan: the networks of a region, with their centres and years, and the order in which to take them."""

import tomllib
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, ValidationError, field_validator

from processing.errors import InputError
from processing.fdsn.centre import Pace, address_of
from processing.fdsn.request import Request
from processing.settings import Settings
from processing.sphere import Region

_SHIPPED = {path.stem: path for path in Path(__file__).parent.glob("*.toml")}
_Year = Annotated[int, Field(ge=1900, le=2200)]


class CentrePace(Settings):
    """A `[centres.NAME]` table. What it leaves out is as in `Pace`."""

    connections: Annotated[int, Field(ge=1, le=32)] | None = None
    hold_s: Annotated[float, Field(ge=0, le=3600)] | None = None
    attempts: Annotated[int, Field(ge=1, le=100)] | None = None
    timeout_s: Annotated[float, Field(gt=0, le=86400)] | None = None
    windows_per_request: PositiveInt | None = None

    def applied_to(self, pace: Pace) -> Pace:
        return replace(pace, **self.model_dump(exclude_none=True))


class Network(Settings):
    """A `[[networks]]` table. `start` and `end` are its first and last years."""

    name: str = ""
    codes: tuple[str, ...] = Field(min_length=1)
    centre: str
    start: _Year | None = None
    end: _Year | None = None
    permanent: bool = False
    region: str | None = None
    channels: tuple[str, ...] | None = None
    licence: str = ""
    citation: str = ""

    @property
    def title(self) -> str:
        return self.name or ",".join(self.codes)


class Plan(Settings):
    """`earthquakes` gives each pass's number at a station."""

    atlas: str = ""
    region: str
    channels: tuple[str, ...] = Request.channels
    catalogue: str = Request.catalogue
    min_magnitude: float = Request.min_magnitude
    earthquakes: tuple[PositiveInt | Literal["all"], ...] = Field(default=(30, "all"), min_length=1)
    centres: Mapping[str, CentrePace] = {}
    networks: tuple[Network, ...] = Field(min_length=1)

    @field_validator("earthquakes")
    @classmethod
    def _rising(cls, passes: tuple[int | str, ...]) -> tuple[int | str, ...]:
        numbers = [each for each in passes if isinstance(each, int)]
        if numbers != sorted(set(numbers)) or "all" in passes[:-1]:
            raise ValueError("each pass must take more than the one before")
        return passes

    @property
    def passes(self) -> list[int | None]:
        return [None if each == "all" else each for each in self.earthquakes]

    @property
    def in_order(self) -> list[Network]:
        return sorted(self.networks, key=lambda network: not network.permanent)

    def request(self, network: Network) -> Request:
        return Request(
            network.codes,
            Region.parse(network.region or self.region),
            datetime(network.start, 1, 1, tzinfo=UTC) if network.start else None,
            datetime(network.end + 1, 1, 1, tzinfo=UTC) if network.end else None,
            channels=network.channels or self.channels,
            min_magnitude=self.min_magnitude,
            centre=network.centre,
            catalogue=self.catalogue,
        )

    def pace(self, network: Network) -> Pace:
        own = (each for name, each in self.centres.items() if address_of(name) == address_of(network.centre))
        return next(own, CentrePace()).applied_to(Pace())


def plan_file(name: str) -> Path | None:
    """The file that a command's argument names, or None if it looks like a station's code."""
    if name.lower() in _SHIPPED:
        return _SHIPPED[name.lower()]
    if name.lower().endswith(".toml"):
        return Path(name)
    if name.isalpha() and len(name) > 8:
        raise InputError(f"There is no plan {name!r}. Give {' or '.join(_SHIPPED)}, or a file that ends in .toml.")
    return None


def read_plan(path: Path) -> Plan:
    """Everything that can be checked without a centre is checked here."""
    cure = "`mohoscope survey australia --show-plan` prints a plan to copy."
    try:
        plan = Plan.model_validate(tomllib.loads(path.read_text("utf-8-sig")))
    except ValidationError as error:
        faults = {_place(fault): _cause(fault) for fault in reversed(error.errors())}
        raise InputError(
            f"{path}: {' '.join(f'{key} {why}.' for key, why in reversed(faults.items()))} {cure}"
        ) from None
    except ValueError as error:
        raise InputError(f"{path} is not TOML in UTF-8 ({error}). {cure}") from None
    where = ""
    try:
        Region.parse(plan.region)
        for name in (*plan.centres, plan.catalogue.rpartition("+")[2]):
            address_of(name)
        for network in plan.networks:
            where = f", network {network.title}"
            address_of(plan.request(network).centre)
    except InputError as error:
        raise InputError(f"{path}{where}: {error}") from None
    return plan.model_copy(update={"atlas": plan.atlas or "-".join(path.stem.lower().replace("_", " ").split())})


def _place(fault: Mapping[str, Any]) -> str:
    parts = fault["loc"][:1] if fault["loc"][0] == "earthquakes" else fault["loc"]
    return "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in parts).lstrip(".")


def _cause(fault: Mapping[str, Any]) -> str:
    known = {"extra_forbidden": "is not a key", "missing": "is missing", "tuple_type": "must be a list, in [ ]"}
    return known.get(fault["type"]) or f"is refused: {fault['msg'].removeprefix('Value error, ').lower()}"
