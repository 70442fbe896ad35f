"""What a method says about itself. Commands, jobs, downloads, figures and pages ask this, and name no method."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum, auto
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainSerializer

from processing.records import Selection
from processing.settings import Settings

if TYPE_CHECKING:
    from processing.correlation.gather import StationStacks
    from processing.figures.panels import Drawable, Panel
    from processing.methods.account import Account
    from processing.results.result import StationResult

Wave = Literal["P", "S", "noise"]

_COMPONENTS = ("ZZ", "RR", "ZR")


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
class Deferred:
    """A function named as `module:name` and imported when called, so that a description loads no compiled code."""

    target: str

    @property
    def function(self) -> Callable[..., Any]:
        return resolve_name(self.target)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.function(*arguments, **options)


@dataclass(frozen=True)
class Stretch:
    """A length of recording to fetch for each earthquake within `distance_deg`.

    `start` and `end` are a wave and the seconds from its arrival, with 10 s or more to spare. Without them it is
    continuous recording. `name` is the word for it in `fetch --for` and in file names.
    """

    name: str
    distance_deg: tuple[float, float] = (0, 180)
    start: tuple[Literal["P", "S"], float] | None = None
    end: tuple[Literal["P", "S"], float] | None = None


P_CODA = Stretch("invert", (30, 90), ("P", -60), ("P", 90))


class Placed(Enum):
    """Where a method's depths go on a map."""

    BELOW_STATION = auto()
    AT_REFLECTION_POINTS = auto()
    BY_PICKS_ALONE = auto()


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way from a station's recordings to a `StationResult`.

    Attributes
    ----------
    name, title
        The value of `method` in recipes and results, and the words for it on pages.
    recipe_type
        Its subclass of `Recipe`, or that class's `module:name`.
    run
        `run(reading, recipe, seed, **given)` returns the result.
    read
        `read(source, recipe)` makes that `reading` of a station's files. By default it cuts `recipe.records`.
    takes
        The fields of `dispatch.Given` that `run` and `from_stacks` accept.
    from_stacks
        Like `run`, for a stack file, if the method can work from one.
    fits_measurements
        Whether it uses a reading's receiver functions and dispersion curves.
    stack
        `stack(records, recipe, region)` gives the stacks from which an array's `beams` are made, if it takes those.
    command, doing
        The command that offers it, and the verb in a job's label.
    stretches
        What to fetch for it.
    waves, waves_used, with_p_alone
        What it reads; a function of a result, where that can be less; and the method that it then amounts to.
    placed, leans
        Where its depths go on a map, and whether they are known to lean one way whatever the crust.
    estimators
        Labels for the keys of `Imaging.estimates`, in the order to show them.
    introduction, panels
        Two sentences on how to read its plots, and a function that describes those for both figures and pages.
    account
        `account(account, result, recipe)` adds its own sentences to a paper's methods paragraph.
    """

    name: str
    title: str
    recipe_type: type[Recipe] | str
    run: Callable[..., "StationResult"]
    read: Callable[[Any, Any], Any] | None = None
    takes: frozenset[str] = frozenset()
    from_stacks: Callable[..., "StationResult"] | None = None
    fits_measurements: bool = False
    stack: Callable[..., "StationStacks"] | None = None
    command: str = "invert"
    doing: str = "Inverting"
    stretches: tuple[Stretch, ...] = (P_CODA,)
    waves: frozenset[Wave] = frozenset({"P"})
    waves_used: Callable[["StationResult"], frozenset[Wave]] | None = None
    with_p_alone: str | None = None
    placed: Placed = Placed.BELOW_STATION
    leans: bool = False
    estimators: Mapping[str, str] = field(default_factory=dict)
    introduction: str = ""
    panels: Callable[["Drawable"], Iterable["Panel"]] | None = None
    account: Callable[["Account", "StationResult", Any], None] | None = None

    @property
    def recipe_class(self) -> type[Recipe]:
        return resolve_name(self.recipe_type) if isinstance(self.recipe_type, str) else self.recipe_type

    @property
    def continuous(self) -> bool:
        """Whether it reads unbroken recording, and no earthquakes."""
        return "noise" in self.waves
