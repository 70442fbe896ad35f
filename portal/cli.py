"""The `mohoscope` script: the product's commands first, then Django's own."""

import os
import pkgutil
import sys
from importlib import import_module
from typing import NoReturn

import django
from django.core.management import execute_from_command_line, get_commands
from django.core.management.base import handle_default_options
from django.db import connections

from portal.failures import explain
from processing.management.base import ProductCommand
from processing.version import __version__

_SCIENCE, _PORTAL = "processing.management.commands", "portal.management.commands"
_MISUSED, _INTERRUPTED, _PIPE_CLOSED = 2, 130, 141


def main() -> None:
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "portal.settings")
    try:
        _dispatch(*sys.argv[1:])
        sys.stdout.flush()
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except BrokenPipeError:  # as in `mohoscope jobs | head`; Python would complain again as it flushed on leaving
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(_PIPE_CLOSED)
    except Exception as error:
        if "--traceback" in sys.argv or not (message := explain(error)):
            raise
        _fail(message, getattr(error, "returncode", 1))


def _dispatch(name: str = "--help", *arguments: str) -> None:
    packages = {each: package for package in (_SCIENCE, _PORTAL) for each in _names(package)}
    if name in ("--help", "-h") or (name == "help" and not arguments):
        print(_overview())
    elif name == "--version":
        print(__version__)
    elif name == "help" and arguments[0] in packages:
        _dispatch(arguments[0], "--help")
    elif name in packages:
        _run_ours(packages[name], name, arguments)
    else:
        _run_djangos(name, arguments)


def _names(package: str) -> list[str]:
    return [module.name for module in pkgutil.iter_modules(import_module(package).__path__)]


def _command(package: str, name: str) -> ProductCommand:
    return import_module(f"{package}.{name}").Command()


def _run_ours(package: str, name: str, arguments: tuple[str, ...]) -> None:
    """Django would load the settings, and with them GDAL, before it read the arguments or printed help."""
    command = _command(package, name)
    command._called_from_command_line = True
    options = command.create_parser("mohoscope", name).parse_args(arguments)
    handle_default_options(options)
    if package == _PORTAL:
        django.setup()
    try:
        command.execute(**vars(options))
    finally:
        if package == _PORTAL:
            connections.close_all()


def _run_djangos(name: str, arguments: tuple[str, ...]) -> None:
    django.setup()
    if name not in {*get_commands(), "help"}:
        _fail(f"there is no command {name!r}. `mohoscope --help` lists them.", _MISUSED)
    execute_from_command_line(["mohoscope", name, *arguments])


def _fail(message: str, status: int) -> NoReturn:
    print(f"Error: {message}", file=sys.stderr)
    sys.exit(status)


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
