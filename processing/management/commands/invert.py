"""`mohoscope invert`."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.station_command import StationCommand


class Command(StationCommand):
    help = "Invert each station's earthquake records for the crust below it."
    example = "mohoscope invert waveforms/ --out results/"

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
        if waveforms := [path for path, files in stack_files.items() if not files]:
            with super().sources({**options, "paths": waveforms}) as sources:
                yield stacked | sources
        else:
            yield stacked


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
