"""`mohoscope section`."""

import json
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.commands.rf import add_deconvolution_arguments, between
from processing.management.imaging_command import line_ends
from processing.management.options import print_notes, refuse_to_overwrite, report_scan

if TYPE_CHECKING:
    from processing.mapping.conversions import ConversionSection, Site, Transect

_PICTURES = (".png", ".pdf", ".svg")


class Command(ProductCommand):
    help = "Draw a common-conversion-point section, and the stations' posteriors, along a line."
    example = "mohoscope section results/ --line 109.0/42.3/110.4/41.5 --out section.png"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("paths", nargs="+", type=Path, metavar="PATH", help="results of `invert`, stack files or waveforms")
        add("--line", type=line_ends, required=True, metavar="LON/LAT/LON/LAT", help="its two ends, in degrees")
        add("--width", type=between(0.1, 2000), metavar="KM", help="to each side (default: 25, or a tenth of the line)")
        add("--depth", type=between(10, 150), default=100.0, metavar="KM", help="below sea level (default: 100)")
        add("--recipe", metavar="NAME", help="only this recipe's results")
        add("--events", type=Path, metavar="FILE", help="for waveforms; found by itself in or beside PATH")
        add("--stations", type=Path, metavar="FILE", help="for waveforms; found by itself in or beside PATH")
        add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a records.* setting for waveforms")
        add_deconvolution_arguments(parser)
        add("--out", type=Path, required=True, metavar="FILE", help="a figure (.png, .pdf, .svg), or .nc or .csv")
        add("--json", action="store_true", help="print one JSON object for each station, and nothing else")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.figures.receiver import save_section_figure
        from processing.mapping.conversions import Transect, conversion_section, write_section

        out, line = options["out"], options["line"]
        if out.suffix.lower() not in (*_PICTURES, ".nc", ".csv"):
            raise InputError(f"{out} names no format that a section has. End it in .png, .pdf, .svg, .nc or .csv.")
        files = _netcdf_files(options["paths"], out)
        transect = Transect(line[:2], line[2:], options["width"])
        sites = _with_waveforms(_stored_sites(files, options["recipe"]), transect, options, bool(files))
        section = conversion_section(list(sites.values()), transect, options["depth"])
        print_notes(section.notes)
        out.parent.mkdir(parents=True, exist_ok=True)
        (save_section_figure if out.suffix.lower() in _PICTURES else write_section)(section, out)
        if options["json"]:
            for site in section.sites:
                self.stdout.write(json.dumps(_site_json(section, site)))
        else:
            self.stdout.write(_summary(section, out))


def _netcdf_files(paths: Sequence[Path], out: Path) -> list[Path]:
    """The results and stack files, named or in folders."""
    from processing.files.netcdf import file_kind

    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
    inside = (each for path in paths if path.is_dir() for each in sorted(path.rglob("*.nc")))
    files = [path for path in paths if path.suffix == ".nc" and path.is_file()]
    files += [each for each in inside if file_kind(each) in ("result", "stacks", None)]
    refuse_to_overwrite(out, [*paths, *files])
    return files


def _stored_sites(files: Sequence[Path], recipe: str | None) -> "dict[str, Site]":
    """Of a station's several results, an inversion comes first, and then the best grade."""
    from processing.files.netcdf import file_kind
    from processing.mapping.conversions import Site
    from processing.methods.coda.stack_file import read_stacks
    from processing.results.result_file import read_result

    results, stacks, recipes = [], {}, set()
    for file in files:
        try:
            if file_kind(file) == "stacks":
                found = read_stacks(file)
                stacks[found.station.id] = Site(found.station, found.gathers)
            else:
                recipes.add((result := read_result(file)).recipe_name)
                results += [result] * (recipe in (None, result.recipe_name))
        except InputError as error:
            print(f"Skipped {error}", file=sys.stderr)
    if recipe and not results:
        raise InputError(f"No result is of recipe {recipe}. They are of: {', '.join(sorted(recipes)) or 'none'}.")
    results.sort(key=lambda each: (not each.inversion, each.recipe_name != "default", each.grade.letter), reverse=True)
    best = {each.station.id: each for each in results}
    if len(best) < len(results):
        print_notes([f"Stations' other results, which were passed over: {len(results) - len(best)}. --recipe chooses."])
    return stacks | {
        name: Site(each.station, each.gathers or (stacks[name].gathers if name in stacks else None), each)
        for name, each in best.items()
    }


def _with_waveforms(
    sites: "dict[str, Site]", transect: "Transect", options: dict[str, Any], has_files: bool
) -> "dict[str, Site]":
    """Waveforms give the receiver functions of the stations that have them, in place of those that were stored."""
    from processing.correlation.receiver import Deconvolver, Gathers
    from processing.management.receiver_work import chosen_deconvolver
    from processing.mapping.conversions import Site
    from processing.methods.recipes import load_recipe, parse_assignments
    from processing.waveforms.dataset import scan
    from processing.waveforms.finding import is_clutter
    from processing.waveforms.reading import read_records

    def holds_more(path: Path) -> bool:
        if not path.is_dir():
            return path.suffix != ".nc"
        tables = (".csv", ".txt", ".mod", ".nd") if has_files else ()
        return any(
            each.is_file() and not is_clutter(each.name) and each.suffix not in tables for each in path.rglob("*")
        )

    deconvolve, paths = chosen_deconvolver(options), list(filter(holds_more, options["paths"]))
    if not paths:
        unused = [f"--{name}" for name in ("events", "stations", "set") if options[name]]
        unused += ["--deconvolution and --gaussian"] * (deconvolve != Deconvolver())
        print_notes([f"Without waveforms, these had no effect: {', '.join(unused)}."] * bool(unused))
        if not sites:
            raise InputError("There is no result, stack file or waveform to draw. Give the --out folder of `invert`.")
        return sites
    selection, sites = load_recipe("default", parse_assignments(options["set"])).records, dict(sites)
    with scan(paths, options["events"], options["stations"], look_around=True) as dataset:
        report_scan(dataset)
        for name, source in dataset.sources.items():
            stored, gathers = sites.get(name, Site(source.station)), None
            if transect.holds(source.station):
                read = read_records(source, selection)
                for each in read.checks.corrections:
                    print(f"{name}: {each}", file=sys.stderr)
                for text in read.checks.warnings:
                    print(f"{name}: Warning: {text}", file=sys.stderr)
                gathers = Gathers.of(read.records, deconvolve) or Gathers.of_measured(read.measurements)
            sites[name] = Site(stored.station, gathers or stored.gathers, stored.result)
    return sites


def _site_json(section: "ConversionSection", site: "Site") -> dict[str, Any]:
    from processing.results.report import quantity_json

    along_km, across_km = section.transect.place(site.station)
    below_km = section.moho_below_km(site)
    return {
        "station": site.station.id,
        "synthetic": site.station.synthetic,
        "distance_km": round(along_km, 2),
        "offset_km": round(across_km, 2),
        "elevation_m": site.station.elevation_m,
        "receiver_functions": len(site.gathers.arrivals) if site.gathers else 0,
        "section_moho_km": None if below_km is None else round(below_km, 2),
        "moho_km": quantity_json(site.result.moho_km) if site.result else None,
        "grade": site.result.grade.letter if site.result else None,
    }


def _summary(section: "ConversionSection", out: Path) -> str:
    import numpy as np

    traces = sum(len(each.gathers.arrivals) for each in section.sites if each.gathers)
    text = f"Wrote {out}: {len(section.sites)} {'SYNTHETIC ' * section.synthetic}stations and {traces:,} receiver "
    text += f"functions along {section.transect.length_km:.0f} km."
    if (picked := np.isfinite(section.moho_km)).any():
        low_km, high_km = np.percentile(section.moho_km[picked], [5, 95])
        text += f" A conversion stands out along {picked.mean():.0%} of it, mostly at {low_km:.0f}-{high_km:.0f} km."
    return text
