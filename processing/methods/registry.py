"""What every recipe holds, and the table of methods that recipes can name."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, PlainSerializer

from processing.records import Selection
from processing.settings import Settings

_COMPONENTS = ("ZZ", "RR", "ZR")

# Each module defines METHOD. They are imported on demand, because they bring in compiled code.
METHOD_MODULES = {
    "coda": "processing.methods.coda.inversion",
    "published": "processing.methods.published.inversion",
    "daylight": "processing.methods.daylight.imaging",
    "vdss": "processing.methods.vdss.sounding",
    "joint": "processing.methods.vdss.joint",
    "noise": "processing.methods.noise.station",
}


def _components(value: Any) -> tuple[str, ...]:
    names = value if isinstance(value, list | tuple) else str(value).split(",")
    chosen = {str(name).strip().upper() for name in names}
    if not chosen or not chosen <= set(_COMPONENTS):
        raise ValueError("choose among ZZ, RR and ZR, separated by commas")
    return tuple(name for name in _COMPONENTS if name in chosen)


Components = Annotated[tuple[str, ...], BeforeValidator(_components), PlainSerializer(",".join)]


class Recipe(Settings):
    """Every scientific setting of one run. Each method adds its own sections."""

    name: Annotated[str, Field(pattern=r"^\w[\w .+-]{0,63}$")]
    method: str
    records: Selection = Selection()


@dataclass(frozen=True)
class Method:
    """`run(records, recipe, seed, crust1)` returns a `StationResult`; `command` is the one that offers the method."""

    recipe_type: type[Recipe]
    run: Callable[..., Any]
    command: str = "invert"


def method_named(name: str) -> Method:
    return import_module(METHOD_MODULES[name]).METHOD
