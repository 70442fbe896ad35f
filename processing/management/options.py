"""Options that several commands share, and what they make of them. Nothing heavy is imported until then."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError

if TYPE_CHECKING:
    from processing.methods.description import Recipe
    from processing.results.result import StationResult
    from processing.sphere import Region
    from processing.waveforms.dataset import Dataset

_NOTES_SHOWN = 10


def at_least(least: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.strip().isdecimal() or not least <= int(text) < 2**63:
            raise argparse.ArgumentTypeError(f"give a whole number of {least} or more, not {text!r}")
        return int(text)

    return whole_number


def add_waveform_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("paths", nargs="+", type=Path, metavar="PATH", help="files, folders or archives of SAC or miniSEED")
    add("--events", type=Path, metavar="FILE", help="QuakeML or a table; found by itself in or beside PATH")
    add("--stations", type=Path, metavar="FILE", help="StationXML or a table; found by itself in or beside PATH")


def add_dispersion_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--dispersion",
        type=Path,
        action="append",
        metavar="FILE",
        help="surface-wave velocities, which measure Vp: SURF96 lines, or a table of curves or of maps; repeatable",
    )


def add_recipe_arguments(parser: argparse.ArgumentParser, default: str = "default") -> None:
    parser.add_argument(
        "--recipe", default=default, metavar="NAME|FILE", help="or a result, to repeat its run (default: %(default)s)"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="change one setting; repeatable"
    )
    parser.add_argument("--label", type=_label, metavar="WORD", help="name this run, so that it replaces no other")


def _label(text: str) -> str:
    if not re.fullmatch(r"\w[\w+-]{0,29}", text):
        raise argparse.ArgumentTypeError(f"give one word of up to 30 letters, digits and hyphens, not {text!r}")
    return text


def add_results_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", type=Path, metavar="RESULTS", help="result files, or folders of them")
    parser.add_argument("--recipe", action="append", metavar="NAME", help="only this recipe's results; repeatable")


def add_seed_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=at_least(0), default=0, metavar="N", help="the same seed gives the same result")


def add_credit_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--licence", "--license", default="", help="of the data, such as CC-BY-4.0")
    parser.add_argument("--citation", default="", help="the credit that releases give the data")


def chosen_recipe(options: dict[str, Any], changes: Mapping[str, Any] | None = None) -> "Recipe":
    """`changes` are one station's own, and win over --set."""
    from processing.methods.recipes import load_recipe, parse_assignments

    overrides = {**parse_assignments(options["set"]), **(changes or {})}
    recipe = load_recipe(options["recipe"], overrides)
    if label := options.get("label"):
        return load_recipe(options["recipe"], overrides | {"name": f"{recipe.name[:33]}-{label}"})
    return recipe


def chosen_seed(options: dict[str, Any]) -> int:
    """A result that is given as the recipe brings its own."""
    from processing.methods.recipes import recipe_path, result_at

    if options["seed"] is not None:
        return options["seed"]
    return result.seed if (result := result_at(recipe_path(options["recipe"]))) else 0


def chosen_results(options: dict[str, Any]) -> "Iterator[StationResult]":
    """One at a time. A file that can't be read is named and skipped, unless none can."""
    from processing.files.netcdf import file_kind
    from processing.results.result_file import KIND, read_result

    recipes = set()
    files: dict[str, Path] = {}
    for path in options["results"]:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        inside = (each for each in sorted(path.rglob("*.nc")) if file_kind(each) in (KIND, None))
        files |= {file.resolve(): file for file in (inside if path.is_dir() else [path])}
    for file in files.values():
        try:
            result = read_result(file)
        except InputError as error:
            print(f"Skipped {error}", file=sys.stderr)
            continue
        recipes.add(result.recipe_name)
        if result.recipe_name in (options["recipe"] or recipes):
            yield result
    if not recipes:
        raise InputError(f"{options['results'][0]} holds no result. Give the --out folder of `mohoscope invert`.")
    if missing := set(options["recipe"] or ()) - recipes:
        raise InputError(
            f"No result is of recipe {', '.join(sorted(missing))}. They are of {', '.join(sorted(recipes))}."
        )


def refuse_to_overwrite(out: Path, inputs: Iterable[Path]) -> None:
    if any(out.exists() and path.exists() and out.samefile(path) for path in inputs):
        raise InputError(f"{out} is one of the inputs, and would be lost. Give --out another name.")


def chosen_region(text: str) -> "Region":
    """Swapped sides make a valid box too, so they get a note and no error."""
    from processing.sphere import Region

    region = Region.parse(text)
    if 180 < (width_deg := region.east - region.west) < 360 and region.east > 180:
        print(f"Note: {text} runs {width_deg:g}° eastwards, across 180°. Are west and east swapped?", file=sys.stderr)
    return region


def report_scan(dataset: "Dataset", more_notes: Iterable[str] = ()) -> None:
    for each in dataset.skipped:
        print(f"Skipped {each}", file=sys.stderr)
    for note in (*dataset.notes, *more_notes):
        print(f"Note: {note}", file=sys.stderr)


def print_notes(notes: Sequence[str]) -> None:
    for note in notes[:_NOTES_SHOWN]:
        print(f"Note: {note}", file=sys.stderr)
    if len(notes) > _NOTES_SHOWN:
        print(f"Note: there are {len(notes) - _NOTES_SHOWN} more like these.", file=sys.stderr)
