"""Options that several commands share, and what they make of them. Nothing heavy is imported until then."""

import argparse
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from processing.methods.description import Recipe
    from processing.sphere import Region
    from processing.waveforms.dataset import Dataset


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
