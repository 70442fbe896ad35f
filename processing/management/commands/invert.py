"""`mohoscope invert`."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from django.core.management.base import CommandParser

from processing.errors import InputError
from processing.management.options import add_dispersion_argument
from processing.management.station_command import StationCommand


class Command(StationCommand):
    help = "Invert each station's earthquake records or receiver functions for the crust below it."
    example = "mohoscope invert waveforms/ --out results/"

    def add_method_arguments(self, parser: CommandParser) -> None:
        add_dispersion_argument(parser)
        super().add_method_arguments(parser)

    @contextmanager
    def sources(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        """Stack files stand in for waveforms: any that is named, or a folder that holds nothing else."""
        stack_files = {path: _stack_files(path) for path in options["paths"]}
        stacked = _by_station(file for files in stack_files.values() for file in files)
        if stacked and (fixed := _fixed_in_stacks(options["set"])):
            print(
                f"Note: --set {', '.join(fixed)} can't change a stack file. Give it to `mohoscope stack`.",
                file=sys.stderr,
            )
        for name in ("events", "stations"):
            if stacked and options[name]:
                note = f"--{name} has no effect on a stack file, which holds its own. Give it to `mohoscope stack`."
                print(f"Note: {note}", file=sys.stderr)
        with _with_dispersion(stacked, options["dispersion"]) as stacked:
            if waveforms := [path for path, files in stack_files.items() if not files]:
                with super().sources({**options, "paths": waveforms}) as sources:
                    yield stacked | sources
            else:
                yield stacked


@contextmanager
def _with_dispersion(stacked: dict[str, Path], paths: list[Path] | None) -> Iterator[dict[str, Path]]:
    """Passing copies of the stack files, in which these curves take the place of any that they held."""
    if not (stacked and paths):
        yield stacked
        return
    from processing.methods.coda.stack_file import read_stacks, write_stacks
    from processing.waveforms.dispersion_files import curves_at, read_dispersion

    files = [read_dispersion(path) for path in paths]
    with TemporaryDirectory(prefix="mohoscope-") as folder:
        copies = {station: Path(folder, f"{n}.stacks.nc") for n, station in enumerate(stacked)}
        for station, copy in copies.items():
            stacks = read_stacks(stacked[station])
            curves, notes = curves_at(stacks.station, files)
            measurements = replace(stacks.measurements, curves=curves)
            write_stacks(replace(stacks, measurements=measurements, notes=(*stacks.notes, *notes)), copy)
        yield copies


def _fixed_in_stacks(assignments: list[str]) -> list[str]:
    from processing.choice import Choice
    from processing.methods.recipes import parse_assignments

    keys = (key for key in parse_assignments(assignments) if key.startswith("records."))
    return [key for key in keys if key.removeprefix("records.") not in Choice.model_fields]


def _by_station(files: Iterable[Path]) -> dict[str, Path]:
    from processing.methods.coda.stack_file import read_stacks

    found: dict[str, Path] = {}
    for file in files:
        try:
            station = read_stacks(file).station.id
        except InputError as error:
            print(f"Skipped {error}", file=sys.stderr)
            continue
        if station in found and not file.samefile(found[station]):
            print(f"Skipped {found[station]}: {file} holds {station} too. Invert each alone.", file=sys.stderr)
        found[station] = file
    return found


def _stack_files(path: Path) -> list[Path]:
    from processing.waveforms.finding import STACKS_SUFFIX, is_clutter

    if not path.is_dir():
        return [path] if path.suffix == ".nc" else []
    files = sorted(path.iterdir())
    only_stacks = all(is_clutter(each.name) for each in files)
    return [each for each in files if only_stacks and each.name.endswith(STACKS_SUFFIX)]
