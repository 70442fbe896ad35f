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
    """A built-in recipe or a TOML file, with dotted keys such as `prior.moho_km` changed by `overrides`."""
    path = recipe_path(name_or_path)
    with path.open("rb") as file:
        content = file.read(_MAX_BYTES + 1)
    if len(content) > _MAX_BYTES:
        raise InputError(f"{path}: this is over 1 MB, so it is no recipe. `mohoscope recipe` prints one to copy.")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    name = re.sub(r"[^\w.+-]+", "_", path.stem).lstrip(".+-")[:64] or "recipe"
    return parse_recipe(content.decode(encoding, "replace"), overrides, source=f"Recipe {name_or_path}", name=name)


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
        return recipe_type.model_validate(values)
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
        overrides[key] = _value(text)
    return overrides


def _value(text: str) -> Any:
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
        known = list(_keys(recipe_type))
        close = [each for each in known if each.endswith(f".{key}")] or get_close_matches(key, known, n=1)
        cure = f"Did you mean {close[0]}?" if close else "`mohoscope recipe NAME` lists the keys."
        return f"{key} is not a key. {cure}"
    cause = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    if isinstance(fault["input"], dict):
        return f"{key}: {cause}." if key else f"{cause}."
    return f"{key} = {fault['input']!r} is refused: {cause}."


def _keys(model: type[BaseModel], prefix: str = "") -> Iterable[str]:
    for name, field in model.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _keys(field.annotation, f"{prefix}{name}.")
        else:
            yield prefix + name
