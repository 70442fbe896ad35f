"""Finding, changing, validating and writing recipes."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import BaseModel, ValidationError

from processing.errors import InputError
from processing.methods.description import Recipe
from processing.methods.registry import METHODS
from processing.results.result import StationResult

_FOLDER = Path(__file__).parent
_MAX_BYTES = 1_000_000


def recipe_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*/*.toml"))


def recipe_path(name_or_path: str | PathLike[str]) -> Path:
    if name_or_path in recipe_names():
        return next(_FOLDER.glob(f"*/{name_or_path}.toml"))
    if not Path(name_or_path).is_file():
        raise InputError(f"There is no recipe {str(name_or_path)!r}. Give a TOML file or {', '.join(recipe_names())}.")
    return Path(name_or_path)


def load_recipe(name_or_path: str | PathLike[str] = "default", overrides: Mapping[str, Any] | None = None) -> Recipe:
    """Read and check a recipe.

    Parameters
    ----------
    name_or_path
        A built-in recipe's name, a TOML file, or a result file, whose own recipe is then taken.
    overrides
        Settings to change, by dotted key: `{"prior.moho_km": 44}`.

    Returns
    -------
    Recipe
        Frozen, with every key filled in.
    """
    path = recipe_path(name_or_path)
    if result := result_at(path):
        return parse_recipe(result.recipe_toml, overrides, source=f"The recipe of {path}")
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: this is over 1 MB, so it is no recipe. `mohoscope recipe` prints one to copy.")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    name = re.sub(r"[^\w.+-]+", "_", path.stem).lstrip(".+-")[:64] or "recipe"
    return parse_recipe(content.decode(encoding, "replace"), overrides, source=f"Recipe {name_or_path}", name=name)


def result_at(path: Path) -> StationResult | None:
    """The result in a file that was given as a recipe, if that is what it holds."""
    with path.open("rb") as file:
        if file.read(4) != b"\x89HDF":
            return None
    from processing.results.result_file import read_result

    return read_result(path)


def parse_recipe(
    text: str, overrides: Mapping[str, Any] | None = None, source: str = "The recipe", name: str = "recipe"
) -> Recipe:
    try:
        values = {"name": name, "method": "coda", **tomllib.loads(text)}
    except (ValueError, RecursionError) as error:  # also a number of 5,000 digits, or brackets as deep
        raise InputError(f"{source} is not valid TOML: {error}. `mohoscope recipe` prints one to copy.") from error
    for key, value in (overrides or {}).items():
        *sections, last = key.split(".")
        table: Any = values
        for section in sections:
            table = table.setdefault(section, {})
            if not isinstance(table, dict):
                raise InputError(f"{source}: there is no key {key}, because {section} is a value and no section.")
        table[last] = value
    if str(values["method"]) not in METHODS:
        raise InputError(f"{source}: method = {values['method']!r} is unknown. Use {', '.join(METHODS)}.")
    recipe_type = METHODS[values["method"]].recipe_class
    try:
        return recipe_type.model_validate(values, context={"overridden": tuple(overrides or ())})
    except ValidationError as error:
        faults = [_explain(fault, recipe_type) for fault in error.errors()]
        raise InputError(f"{source}: {' '.join(faults)}") from error


def recipe_toml(recipe: Recipe) -> str:
    """Every setting, defaults included, so that the text alone repeats the run."""
    return tomli_w.dumps(recipe.model_dump(mode="json", exclude_none=True))


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` texts as overrides. A value is TOML, or numbers separated by commas, or plain text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not key or not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, such as prior.moho_km=44.")
        overrides[key] = setting_value(text)
    return overrides


def setting_value(text: str) -> Any:
    for candidate in (text, f"[{text}]"):
        try:
            return tomllib.loads(f"value = {candidate}")["value"]
        except (ValueError, RecursionError):
            continue
    return text


def _explain(fault: Mapping[str, Any], recipe_type: type[BaseModel]) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        if isinstance(fault["input"], dict) and fault["input"]:
            key += f".{next(iter(fault['input']))}"
        known = list(recipe_keys(recipe_type))
        close = [each for each in known if each.endswith(f".{key}")] or get_close_matches(key, known, n=1)
        cure = f"Did you mean {close[0]}?" if close else "`mohoscope recipe NAME` lists the keys."
        return f"{key} is not a key. {cure}"
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(fault["input"], dict):
        return f"{key}: {cause}." if key else f"{cause}."
    return f"{key} = {fault['input']!r} is refused: {cause}."


def recipe_keys(model: type[BaseModel], prefix: str = "") -> dict[str, bool]:
    """Every dotted key, and whether its value is one number."""
    keys: dict[str, bool] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            keys |= recipe_keys(field.annotation, f"{prefix}{name}.")
        else:
            keys[prefix + name] = field.annotation in (int, float) or isinstance(field.default, float)
    return keys


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    """Nested sections as keys such as `prior.moho_km`, with their values."""
    for name, value in table.items():
        if isinstance(value, dict):
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
