"""The `mohoscope` script: the product's commands first, then Django's own."""

import os
import pkgutil
import sys
from importlib import import_module
from importlib.util import find_spec

from django.core.management import execute_from_command_line
from django.core.management.base import CommandError

from processing.management.base import ProductCommand
from processing.version import __version__

_SCIENCE, _PORTAL = "processing.management.commands", "portal.management.commands"
_INTERRUPTED = 130


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    argv = ["mohoscope", *sys.argv[1:]]
    name = argv[1] if len(argv) > 1 else "--help"
    try:
        if name in ("--help", "-h") or argv[1:] == ["help"]:
            print(_overview())
        elif name == "--version":
            print(__version__)
        elif name in _names(_SCIENCE):
            _run_without_django(argv)
        else:
            _run_with_django(argv)
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


def _names(package: str) -> list[str]:
    spec = find_spec(package)
    return [module.name for module in pkgutil.iter_modules(spec.submodule_search_locations)] if spec else []


def _command(package: str, name: str) -> ProductCommand:
    return import_module(f"{package}.{name}").Command()


def _run_without_django(argv: list[str]) -> None:
    """`run_from_argv` would load the portal's settings, and with them GDAL, only to close unused connections."""
    command = _command(_SCIENCE, argv[1])
    command._called_from_command_line = True
    options = command.create_parser(*argv[:2]).parse_args(argv[2:])
    try:
        command.execute(**vars(options))
    except CommandError as error:
        if options.traceback:
            raise
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(error.returncode)


def _run_with_django(argv: list[str]) -> None:
    import django
    from django.core.management import get_commands

    django.setup()
    if argv[1] not in {*get_commands(), "help"}:
        print(f"Error: there is no command {argv[1]!r}. `mohoscope --help` lists them.", file=sys.stderr)
        sys.exit(2)
    execute_from_command_line(argv)


def _overview() -> str:
    lines = ["Mohoscope turns recordings of distant earthquakes into maps of the Earth's crust.", ""]
    lines += ["usage: mohoscope COMMAND [options]; `mohoscope COMMAND --help` lists a command's options"]
    for title, package in (("Work on files", _SCIENCE), ("Run the portal", _PORTAL)):
        lines += ["", f"{title}:"]
        for name in _names(package):
            command = _command(package, name)
            lines += [f"  {name:<10} {command.help}", f"  {'':<10}   {command.example}"]
    lines += ["", "Django's commands, such as migrate and shell, work too: `mohoscope help --commands` lists them."]
    return "\n".join(lines)
