"""What programs may rely on, as lines of text, so that a later release can be asked to hold every one.

`python -m tests.promises.interfaces` adds what is new to the snapshots, and refuses if anything has been lost.
"""

import argparse
import dataclasses
import inspect
import json
import os
import pkgutil
import sys
import typing
from importlib import import_module
from pathlib import Path

import processing
from processing.waveforms.sources import StationSource

FOLDER = Path(__file__).parent
REQUIRED = " is required"
# Keys of a JSON Schema that bind a program, and those under which another schema lies.
_VALUES, _NESTED = ("type", "default"), ("items", "additionalProperties")


def broken(released, current):
    """What has gone, and what a caller must now give to something that needed no such thing before."""
    demands = (line for line in current - released if line.endswith(REQUIRED))
    lost = {line for line in released - current if not line.endswith(REQUIRED)}
    return sorted(lost | {line for line in demands if line.rpartition(": ")[0] in released})


def python_lines():
    """The public names with their arguments, and the attributes of all that they return."""
    lines, waiting, seen = set(), [], {StationSource}  # which is a handle, only to be passed on
    for name in processing.__all__:
        lines.add(name)
        if callable(value := getattr(processing, name)) and value is not processing.InputError:
            lines |= _arguments(name, value)
            waiting.append(value if inspect.isclass(value) else inspect.signature(value).return_annotation)
    while waiting:
        kind = waiting.pop()
        waiting += [each for each in typing.get_args(kind) if not isinstance(each, list)]
        if inspect.isclass(kind) and kind.__module__.startswith("processing.") and kind not in seen:
            seen.add(kind)
            lines |= {f"{kind.__name__}.{name}" for name in _attributes(kind)}
            if dataclasses.is_dataclass(kind):
                waiting += [field.type for field in dataclasses.fields(kind)]
    return lines


def _attributes(kind):
    own = {name for base in kind.__mro__ if base.__module__.startswith("processing.") for name in vars(base)}
    own |= {*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "model_fields", ())}
    return {name for name in own if not name.startswith(("_", "model_"))}


def _arguments(name, function):
    lines = set()
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        where = f"{name}: {each.name}"
        lines.add(
            where if each.kind is each.KEYWORD_ONLY or each.kind is each.VAR_KEYWORD else f"{where} at {position}"
        )
        if each.default is not each.empty:
            plain = isinstance(each.default, str | int | float | tuple | None) and each.name != "software_version"
            lines.add(f"{where} = {each.default!r}" if plain else f"{where} has a default")
        elif each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL):
            lines.add(where + REQUIRED)
    return lines


def command_lines():
    lines = set()
    for package in ("processing.management.commands", "portal.management.commands"):
        for module in pkgutil.iter_modules(import_module(package).__path__):
            parser = import_module(f"{package}.{module.name}").Command().create_parser("mohoscope", module.name)
            lines |= _options(module.name, parser)
    return lines


def _options(command, parser):
    lines, position = {command}, 0
    for action in parser._actions:
        if action.help == argparse.SUPPRESS or action.dest == "help":
            continue
        position += not action.option_strings
        for name in action.option_strings or [f"argument {position}"]:
            lines |= {f"{command}: {name}", *(f"{command}: {name} {choice}" for choice in action.choices or ())}
            if action.required and action.nargs != "*":
                lines.add(f"{command}: {name}{REQUIRED}")
        for name, inner in action.choices.items() if action.nargs == argparse.PARSER else ():
            lines |= _options(f"{command} {name}", inner)
    return lines


def openapi_schema():
    from drf_spectacular.generators import SchemaGenerator
    from drf_spectacular.renderers import OpenApiJsonRenderer

    return json.loads(OpenApiJsonRenderer().render(SchemaGenerator().get_schema(public=True)))


def openapi_lines(schema):
    """References are followed, so a component may be renamed or split."""
    lines, components = set(), schema["components"]["schemas"]

    def walk(where, node, sent):
        if not isinstance(node, dict):
            return
        parts = [components[node["$ref"].rpartition("/")[2]]] if "$ref" in node else []
        for part in [*parts, *node.get("allOf", ()), *node.get("oneOf", ()), *node.get("anyOf", ())]:
            walk(where, part, sent)
        lines.update([where, *(f"{where} {key} {node[key]}" for key in _VALUES if key in node)])
        lines.update(f"{where} may be {value}" for value in node.get("enum", ()))
        lines.update(f"{where}: {name}{REQUIRED}" for name in node.get("required", ()) if sent)
        for key in _NESTED:
            walk(f"{where}[]", node.get(key), sent)
        for name, part in node.get("properties", {}).items():
            walk(f"{where}.{name}", part, sent)

    for path, operations in schema["paths"].items():
        for method, operation in operations.items():
            lines.add(route := f"{method.upper()} {path}")
            for each in operation.get("parameters", ()):
                walk(f"{route} ?{each['name']}", each["schema"], True)
                lines.update([f"{route}: ?{each['name']}{REQUIRED}"] * each.get("required", False))
            bodies = {"request": operation.get("requestBody", {}), **operation["responses"]}
            for status, body in bodies.items():
                for media_type, content in body.get("content", {}).items():
                    walk(f"{route} {status} {media_type}", content["schema"], status == "request")
    return lines


def _text(lines):
    return "".join(f"{line}\n" for line in sorted(lines))


# By snapshot: its text as it would be written today, and the lines that such a text promises.
SNAPSHOTS = {
    "python.txt": (lambda: _text(python_lines()), lambda text: set(text.splitlines())),
    "commands.txt": (lambda: _text(command_lines()), lambda text: set(text.splitlines())),
    "openapi.json": (
        lambda: json.dumps(openapi_schema(), indent=1) + "\n",
        lambda text: openapi_lines(json.loads(text)),
    ),
}

if __name__ == "__main__":
    import django

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    django.setup()
    for name, (today, lines_of) in SNAPSHOTS.items():
        path, text = FOLDER / name, today()
        if path.exists() and (lost := broken(lines_of(path.read_text("utf-8")), lines_of(text))):
            sys.exit("\n  ".join([f"{name} may only grow. These would break a program:", *lost]))
        path.write_text(text, "utf-8")
