"""The run, progress and output that the commands on stations share."""

import json
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandError, CommandParser

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.batch import Outcome, run_all, usable_cores
from processing.management.options import (
    add_recipe_arguments,
    add_seed_argument,
    add_waveform_arguments,
    at_least,
    chosen_recipe,
    chosen_seed,
    print_notes,
    report_scan,
)

if TYPE_CHECKING:
    from processing.management.by_station import Rule
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe

_DETAILED_STATIONS = 3  # with more stations than this, each gets one line


class StationCommand(ProductCommand):
    """Subclasses may replace `sources` and `work`. `offers` is the command whose recipes this one takes."""

    default_recipe = "default"
    offers = "invert"

    def add_arguments(self, parser: CommandParser) -> None:
        add_waveform_arguments(parser)
        add = parser.add_argument
        add("--station", action="append", metavar="NET.STA", help="only this station; repeatable, with * and ?")
        add_recipe_arguments(parser, self.default_recipe)
        add("--priors", type=Path, metavar="FILE", help="settings by station: a table of station and recipe keys")
        add("--exclude", type=Path, metavar="FILE", help="origin times to leave out, each perhaps with a NET.STA")
        add("--jobs", type=at_least(1), metavar="N", help="stations at once (default: one for each core)")
        add("--out", type=Path, default=Path("results"), metavar="DIR", help="default: %(default)s")
        add("--json", action="store_true", help="print one JSON object for each station, and nothing else")
        self.add_method_arguments(parser)

    def add_method_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add("--crust1", type=Path, metavar="DIR", help="CRUST1.0, to suit the prior to each station's region")
        add_seed_argument(parser)
        parser.set_defaults(seed=None)
        add("--no-figure", action="store_true", help="skip each station's figure")
        add("--redo", action="store_true", help="also run the stations that --out already has from the same inputs")

    def handle(self, *args: Any, **options: Any) -> None:
        from tqdm import tqdm

        recipe, tally = self._recipe(options), Counter[str]()
        _check_station_options(options["station"] or [], options["stations"])
        print_notes(_unrepeated(options))
        work, rules = self.work(recipe, options), _rules(recipe, options)
        with self.sources(options) as found:
            sources = choose_stations(found, options["station"])
            work = replace(work, own_recipes=_own_recipes(rules, sources, recipe, options))
            options["out"].mkdir(parents=True, exist_ok=True)
            jobs = options["jobs"] or usable_cores()
            # Stations that were not chosen help too, so that a result doesn't depend on how the work was split.
            outcomes = run_all(work.with_array(found, jobs), sources, jobs)
            if not sys.stderr.isatty():  # where a bar would only litter the log
                print(f"Stations to run with recipe {recipe.name}: {len(sources)}.", file=sys.stderr)
            for outcome in tqdm(outcomes, recipe.name, len(sources), leave=False, disable=None, unit="station"):
                report = outcome.report
                facts = {"done": "error" not in report, "reused": report.get("reused"), "lost": outcome.lost}
                tally.update(name for name, holds in facts.items() if holds)
                with tqdm.external_write_mode(file=sys.stderr):
                    self.print_outcome(outcome, options["json"], detailed=len(sources) <= _DETAILED_STATIONS)
        if not tally["done"]:
            raise CommandError("no station gave a result. The reasons are above.")
        if tally["reused"]:
            print(f"Already done, from the same inputs: {tally['reused']}. --redo runs them again.", file=sys.stderr)
        if len(sources) > _DETAILED_STATIONS and not options["json"]:
            self.stdout.write(f"{tally['done']} of {len(sources)} stations have a result, in {options['out']}")
        if tally["lost"]:
            raise CommandError(f"processes died, and took {tally['lost']} stations. The same command runs just those.")

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.station_work import StationWork
        from processing.methods.dispatch import Given
        from processing.methods.registry import method_named

        check_crust1(options["crust1"])
        if options["crust1"] and not {"crust1", "region"} & method_named(recipe.method).takes:
            print_notes([f"--crust1 has no effect on recipe {recipe.name}."])
        given = Given(options["crust1"])
        return StationWork(
            recipe, options["out"], chosen_seed(options), given, not options["no_figure"], options["redo"]
        )

    @contextmanager
    def sources(self, options: dict[str, Any]) -> Iterator[dict[str, Any]]:
        from processing.waveforms.dataset import scan

        named = options["paths"], options["events"], options["stations"]
        with scan(*named, look_around=True, dispersion=options.get("dispersion")) as dataset:
            report_scan(dataset)
            yield dict(dataset.sources)

    def _recipe(self, options: dict[str, Any]) -> "Recipe":
        from processing.methods.registry import method_named

        recipe = chosen_recipe(options)
        if (command := method_named(recipe.method).command) != self.offers:
            raise InputError(f"Recipe {options['recipe']} is for another method. Run it with `mohoscope {command}`.")
        return recipe

    def print_outcome(self, outcome: Outcome, as_json: bool, detailed: bool) -> None:
        report = outcome.report
        for line in [*outcome.remarks, *filter(None, [report.get("error")])]:
            print(line, file=sys.stderr)
        if as_json or "error" in report:
            for line in _about_the_input(report):
                print(f"{report['station']}: {line}", file=sys.stderr)
        if as_json:
            self.stdout.write(json.dumps(report))
        elif "error" not in report:
            self.stdout.write(_headline(report) + _brief_azimuth(report) * (not detailed))
            for line in (*_about_the_input(report), *(_details(report) if detailed else ())):
                self.stdout.write(textwrap.fill(line, 110, initial_indent="  ", subsequent_indent="    "))
            if detailed:
                verb = "Kept" if report.get("reused") else "Wrote"
                self.stdout.write(f"  {verb} {' and '.join(filter(None, [report['result'], report.get('figure')]))}")
        self.stdout.flush()


def check_crust1(folder: Path | None) -> None:
    """Once, and not at every station."""
    from processing.earth.crust1 import read_crust1

    if folder and not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. Give --crust1 the folder of crust1.bnds.")
    if folder:
        read_crust1(folder)


def _unrepeated(options: dict[str, Any]) -> list[str]:
    """A result that serves as the recipe brings its settings, and none of its data."""
    from processing.management.reruns import fitted_waves
    from processing.methods.recipes import recipe_path, result_at

    result = None if options.get("dispersion") else result_at(recipe_path(options["recipe"]))
    if not (result and fitted_waves(result)):
        return []
    return [f"{options['recipe']} also fitted dispersion. Unless a stack file holds it, give --dispersion again."]


def _rules(recipe: "Recipe", options: dict[str, Any]) -> "list[Rule]":
    from processing.management.by_station import read_exclusions, read_priors

    rules, notes = read_priors(options["priors"], recipe) if options["priors"] else ([], [])
    exclusions, more_notes = read_exclusions(options["exclude"]) if options["exclude"] else ([], [])
    print_notes(notes + more_notes)
    return rules + exclusions


def _own_recipes(
    rules: "list[Rule]", sources: dict[str, Any], recipe: "Recipe", options: dict[str, Any]
) -> "dict[str, Recipe]":
    """All are checked before any station runs."""
    from processing.management.by_station import changes_for, origins_of, without_effect

    recipes = {}
    for station in sources if rules else ():
        if changes := changes_for(station, rules, recipe):
            try:
                recipes[station] = chosen_recipe(options, changes)
            except InputError as error:
                raise InputError(f"{options['priors']}, for {station}: {error}") from None
    origins = {name: origins_of(source) if options["exclude"] else [] for name, source in sources.items()}
    print_notes(list(without_effect(rules, origins)))
    return recipes


def _check_station_options(patterns: list[str], file: Path | None) -> None:
    """The two options are one letter apart."""
    for pattern in patterns:
        if pattern.lower().endswith((".csv", ".txt", ".xml")) and Path(pattern).is_file():
            raise InputError(f"--station takes a code, as NET.STA. Give the file {pattern} with --stations.")
    if file and not file.exists():
        raise InputError(f"--stations {file}: there is no such file. Check the path, or give a code with --station.")


def choose_stations(sources: dict[str, Any], patterns: list[str] | None) -> dict[str, Any]:
    if not patterns:
        return sources
    chosen: dict[str, Any] = {}
    for pattern in (part.strip().upper() for text in patterns for part in text.split(",")):
        matches = {name: sources[name] for name in sources if fnmatchcase(name.upper(), pattern)}
        if not matches:
            names = textwrap.shorten(", ".join(sources), 200, placeholder=" ...")
            raise InputError(f"--station {pattern} matches no NET.STA in these files. They hold {names}.")
        chosen |= matches
    return chosen


def _headline(report: dict[str, Any]) -> str:
    from processing.results.result import GRADE_MEANINGS

    name = report["station"] + (" (SYNTHETIC)" if report["synthetic"] else "")
    events = f"{report['events_used']} used, {sum(report['events_rejected'].values())} rejected"
    if not (moho := report.get("moho_km")):
        return f"{name}: {events}"
    return (
        f"{name}: Moho {moho['median']:.1f} ± {moho['sd']:.1f} km (90 %: {moho['p05']:.1f}-{moho['p95']:.1f}), "
        f"grade {report['grade']}, {GRADE_MEANINGS[report['grade']]}; records: {events}"
    )


def _brief_azimuth(report: dict[str, Any]) -> str:
    if not (best := max(report.get("azimuths", ()), key=lambda each: each["records"], default=None)):
        return ""
    doubt = "" if best["like_p"] else " (doubtful)"
    return f"; {best['channel'][-1]} points to {round(best['measured_deg']) % 360} ± {best['sd_deg']:.0f}°{doubt}"


def _about_the_input(report: dict[str, Any]) -> Iterator[str]:
    """What was done to the user's data, and what is wrong with it, are told however many stations there are."""
    from processing.records import Correction

    yield from (str(Correction(**each)) for each in report.get("corrections", ()))
    yield from (f"Warning: {text}" for text in report.get("input_warnings", ()))


def _details(report: dict[str, Any]) -> Iterator[str]:
    from processing.records import Azimuth

    yield from report.get("grade_reasons", ())
    if vp := report.get("vp_statement") and report["crust_vp_km_s"]:
        yield f"Mean Vp {vp['median']:.2f} ± {vp['sd']:.2f} km/s. {report['vp_statement']}"
    told = {*report.get("input_warnings", ()), *(each["text"] for each in report.get("corrections", ()))}
    yield from (f"Warning: {text}" for text in report.get("warnings", ()) if text not in told)
    yield from (f"Azimuth: {Azimuth(**each)}" for each in report.get("azimuths", ()))
    if rejected := report["events_rejected"]:
        yield "Rejected: " + ", ".join(f"{count} × {reason}" for reason, count in rejected.items())
    yield from (f"Note: {text}" for text in report.get("notes", ()) if text not in told)
