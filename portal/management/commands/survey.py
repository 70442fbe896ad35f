import json
import re
from argparse import ArgumentParser
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from portal.management.commands import submit
from processing.errors import InputError
from processing.management.commands import fetch
from processing.management.commands.fetch import tell
from processing.management.options import chosen_recipe

if TYPE_CHECKING:
    from portal.models import Job
    from processing.fdsn.fetching import Download, Fetched, Pace, Request
    from processing.fdsn.plan import Plan
    from processing.methods.description import Recipe
    from processing.sphere import Region
    from processing.waveforms.sources import StationSource

_STATIONS_A_DRAFT = 50
_STATION_S = 30  # of one core, as a dry run assumes


@dataclass
class _Network:
    """What one request fetches, and the credit that its results get."""

    title: str
    request: "Request"
    pace: "Pace"
    licence: str = ""
    citation: str = ""
    download: "Download | None" = None


_Stages = Iterator[tuple[_Network, int | None, list["Fetched"]]]


class Command(submit.Command):
    help = "From a plan or a network code to a draft release: fetch, invert and grid."
    example = "mohoscope survey australia --dry-run"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add(
            "stations", nargs="*", metavar="PLAN|NET.STA", help="australia, a plan's TOML file, or stations as in fetch"
        )
        add("--show-plan", action="store_true", help="print the plan, to copy for another region")
        add(
            "--centre",
            "--center",
            action="append",
            help="by name or address (EARTHSCOPE). It replaces all of a plan's centres, or one as NAME=OTHER",
        )
        fetch.add_request_arguments(parser)
        self.add_work_arguments(parser)

    def handle(self, *_: Any, **options: Any) -> None:
        from processing.fdsn.fetching import Pace
        from processing.fdsn.plan import read_plan

        path, self.problems = _plan_named(options), 0
        if path and options["show_plan"]:
            self.stdout.write(path.read_text("utf-8-sig"), ending="")
            return
        recipe, passes = chosen_recipe(options), [options["best"]]
        if path:
            plan = read_plan(path)
            networks, passes = _planned(plan, recipe, options), passes if options["best"] else plan.passes
            options |= {"atlas": options["atlas"] or plan.atlas, "region": options["region"] or plan.region}
        else:
            request = fetch.make_request(options, recipe, (options["centre"] or [None])[-1])
            codes = " ".join(dict.fromkeys(each.partition(".")[0] for each in request.stations))
            networks = [_Network(codes or str(request.region), request, fetch.chosen_pace(options, Pace()))]
            options["atlas"] = options["atlas"] or "-".join(re.findall("[a-z0-9]+", codes.lower()))[:60] or "survey"
        stages = self._stages(networks, passes, bool(path), options)
        if options["dry_run"]:
            self._estimate(stages, options)
        else:
            self.prepare(options)
            self._survey(stages, recipe, bool(path), options)
        if self.problems:
            raise InputError("The download is incomplete. Run the same command again to add the rest.")

    def _stages(
        self, networks: list[_Network], passes: list[int | None], planned: bool, options: dict[str, Any]
    ) -> _Stages:
        """Fetch each pass of each network in turn. In a plan, a centre that fails holds up no other."""
        from processing.fdsn.fetching import Download, NoStations
        from processing.fdsn.folder import Folder

        folder, taken = Folder(options["out"]), set[str]()
        logins = fetch.chosen_logins(options, [network.request.centre for network in networks])
        choices = {name: options[name] for name in ("dry_run", "retry_missing")}
        for best in passes:
            for network in [*networks]:
                request = network.request
                if not (download := network.download):
                    tell(f"{network.title}: asking {request.centre} for stations, {request.catalogue} for earthquakes.")
                    download = network.download = Download(request, folder, network.pace, logins, **choices)
                    try:
                        download.prepare(tell, without=taken)
                    except InputError as error:
                        if not planned:
                            raise
                        tell(f"{network.title}: {error}")
                        self.problems += not isinstance(error, NoStations)
                        networks.remove(network)
                        continue
                    finally:
                        taken.update(station.id for station in download.stations)
                with fetch.progress_bar() as progress:
                    fetched = download.run(best, progress)
                for each in fetched:
                    self.problems += len(each.problems)
                    for text in (*each.problems, *each.notes):
                        tell(f"{each.station}: {text}")
                yield network, best, fetched

    def _estimate(self, stages: _Stages, options: dict[str, Any]) -> None:
        everything = []
        for network, best, fetched in stages:
            everything += fetched
            if options["json"]:
                sums = {name: sum(getattr(each, name) for each in fetched) for name in ("requests", "size_bytes")}
                about = {"network": network.title, "centre": network.request.centre, "earthquakes": best}
                seconds = round(sum(each.seconds for each in fetched), 1)
                self.stdout.write(json.dumps(about | {"stations": len(fetched), **sums, "seconds": seconds}))
            else:
                self.stdout.write(f"{_heading(network, best, fetched)}: {fetch.cost_words(fetched)}.")
        if not (everything or self.problems):
            raise InputError("No network of the plan has a station. Check its codes, centres, years and channels.")
        if not options["json"]:
            runs = sum(bool(each.requests) for each in everything)
            self.stdout.write(f"In all: {fetch.cost_words(everything)}. {fetch.assumptions()}")
            work = fetch.time_words(runs * _STATION_S)
            self.stdout.write(f"The workers then have {runs:,} jobs: about {work} of one core, at {_STATION_S} s each.")

    def _survey(self, stages: _Stages, recipe: "Recipe", planned: bool, options: dict[str, Any]) -> None:
        """The workers invert one stage while the next is fetched, and a plan's map is drafted as they go."""
        from portal.atlases.define import atlas_named
        from portal.surveys.batches import queue_draft
        from portal.surveys.surroundings import SentTogether
        from processing.fdsn.folder import EVENTS_FILE

        jobs: dict[str, Job] = {}
        events, draft = options["out"] / EVENTS_FILE, None
        with ExitStack() as self.workers:
            for network, best, fetched in stages:
                tell(f"{_heading(network, best, fetched)}: {fetch.count_words(fetched)}.")
                changed = [each for each in fetched if each.downloaded or (each.present and each.station not in jobs)]
                folders = [each.folder for each in changed]
                # The later of a station's results replaces the earlier, so the fuller one must end last.
                self.await_quietly([jobs[each.station] for each in changed if each.station in jobs], options)
                credit = {name: options[name] or getattr(network, name) for name in ("licence", "citation")}
                listed = events if events.exists() else None
                present = [each.folder.absolute() for each in fetched if each.downloaded or each.present]
                array = SentTogether(recipe, len(present), partial(_opened, present, listed), tell)
                step = _STATIONS_A_DRAFT if planned else max(len(folders), 1)
                for some in (folders[first : first + step] for first in range(0, len(folders), step)):
                    try:
                        queued = self.queue(recipe, some, listed, None, options | credit, array)
                    except InputError as error:
                        if not planned:
                            raise
                        tell(f"{network.title}: {error}")
                        self.problems += 1
                        continue
                    jobs, draft = jobs | queued, None
                    if self.start_workers([*queued.values()], options):
                        draft = queue_draft(atlas_named(options["atlas"]))
            if jobs:
                draft = draft or queue_draft(atlas_named(options["atlas"]))
                self.finish([*jobs.values()], [draft], options)
            elif not self.problems:
                raise InputError("No waveforms were to be had. Try another time span, --channels or --centre.")


@contextmanager
def _opened(folders: list[Path], events: Path | None) -> Iterator[Iterable["StationSource"]]:
    from processing.waveforms.dataset import scan

    with scan(folders, events, None, look_around=True) as dataset:
        yield dataset.sources.values()


def _heading(network: _Network, best: int | None, fetched: list["Fetched"]) -> str:
    earthquakes = f", the best {best} earthquakes of each" if best else ""
    return f"{network.title}, {len(fetched)} station{'s' * (len(fetched) != 1)}{earthquakes}"


def _plan_named(options: dict[str, Any]) -> Path | None:
    from processing.fdsn.plan import plan_file

    paths = [path for name in options["stations"] if (path := plan_file(name))]
    if paths and len(options["stations"]) > 1:
        raise InputError("Give one plan, or else stations. To add a network to a plan, copy it with --show-plan.")
    if options["show_plan"] and not paths:
        raise InputError("--show-plan needs a plan, as in `mohoscope survey australia --show-plan`.")
    return paths[0] if paths else None


def _planned(plan: "Plan", recipe: "Recipe", options: dict[str, Any]) -> list[_Network]:
    """Options replace the plan's values, except that times and the region narrow each network's own."""
    from processing.fdsn.centre import address_of

    given, networks = fetch.request_options(options, recipe), []
    start, end, region = (given.pop(name, None) for name in ("start", "end", "region"))
    start, end = (time and time.replace(tzinfo=time.tzinfo or UTC) for time in (start, end))
    others = {
        old and address_of(old): new for old, _, new in (each.rpartition("=") for each in options["centre"] or [])
    }
    if unknown := others.keys() - {"", *(address_of(network.centre) for network in plan.networks)}:
        known = ", ".join(dict.fromkeys(network.centre for network in plan.networks))
        raise InputError(f"--centre: the plan does not use {min(unknown)}. Its centres are {known}.")
    for network in plan.in_order:
        request = plan.request(network)
        first = max(filter(None, (start, request.start)), default=None)
        last = min(filter(None, (end, request.end)), default=None)
        box = _overlap(request.region, region) if request.region and region else request.region
        if box and not (first and last and first >= last):
            centre = others.get(address_of(network.centre)) or others.get("") or network.centre
            address_of(centre)
            request = replace(request, start=first, end=last, region=box, centre=centre, **given)
            pace = fetch.chosen_pace(options, plan.pace(network))
            networks.append(_Network(network.title, request, pace, network.licence, network.citation))
    if not networks:
        raise InputError("No network of the plan ran in that time and region. Widen --start, --end or --region.")
    return networks


def _overlap(one: "Region", other: "Region") -> "Region | None":
    shift = float(one.unwrap(middle := (other.west + other.east) / 2)) - middle
    west, east = max(one.west, other.west + shift), min(one.east, other.east + shift)
    south, north = max(one.south, other.south), min(one.north, other.north)
    return replace(one, west=west, east=east, south=south, north=north) if west < east and south < north else None
