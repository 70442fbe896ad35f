import json
import sys
from argparse import ArgumentParser
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import at_least, chosen_recipe, chosen_region

if TYPE_CHECKING:
    from processing.fdsn.fetching import Fetched, Login, Pace, Progress, Request
    from processing.methods.description import Recipe

_WORDS = {
    "downloaded": "downloaded",
    "present": "already here",
    "no_data": "not in the archive",
    "restricted": "restricted",
    "failed": "failed",
    "pending": "still to fetch",
}
_PACE_OPTIONS = {
    "connections": "--connections",
    "hold_s": "--hold",
    "windows_per_request": "--windows-per-request",
    "attempts": "--attempts",
    "timeout_s": "--timeout",
}


def add_request_arguments(parser: ArgumentParser) -> None:
    """What `fetch` and `survey` share. An option that is not given is None, so that a plan can supply it."""
    add = parser.add_argument
    add("--region", metavar="W/E/S/N", help="only stations in this box")
    add("--start", metavar="DATE", help="in UTC, as 2019 or 2019-03-01 (when each station opened)")
    add("--end", metavar="DATE", help="the time to stop at (now)")
    add("--for", dest="methods", metavar="METHODS", help="any of invert,daylight,vdss,noise (what the recipe needs)")
    add("--channels", help="in order of preference (BH?,HH?)")
    add("--min-magnitude", type=float, metavar="M", help="the smallest earthquake (5.5)")
    add("--best", type=at_least(1), metavar="N", help="about N earthquakes at each station, the largest (all)")
    add("--catalogue", "--catalog", help="earthquakes, by name or address (USGS)")
    add("--credentials", type=Path, metavar="FILE", help="a TOML file of your user and password at each centre")
    add("--out", type=Path, default=Path("waveforms"), metavar="DIR", help="the folder to fill (%(default)s)")
    add("--dry-run", action="store_true", help="get the metadata, and estimate the requests, bytes and time")
    add("--retry-missing", action="store_true", help="ask again for windows that were absent or restricted")
    add = parser.add_argument_group("pace, at each centre").add_argument
    add("--connections", type=int, metavar="N", help="open at once (4)")
    add("--hold", dest="hold_s", type=float, metavar="S", help="the least seconds from request to request on one (0.5)")
    add("--windows-per-request", type=int, metavar="N", help="in a bulk request; 1 sends none (50)")
    add("--attempts", type=int, metavar="N", help="at a request that fails (6)")
    add("--timeout", dest="timeout_s", type=float, metavar="S", help="seconds of silence that end an attempt (120)")


def request_options(options: dict[str, Any], recipe: "Recipe | None") -> dict[str, Any]:
    """The fields of a `Request` that the options set, apart from its stations and centre."""
    from processing.files.tables.times import parse_time

    given = {name: options[name] for name in ("min_magnitude", "catalogue") if options[name] is not None}
    given |= {name: tuple(options[name].split(",")) for name in ("methods", "channels") if options[name] is not None}
    if recipe:
        given = {"methods": (), "recipe": recipe} | given
    if options["region"]:
        given["region"] = chosen_region(options["region"])
    for name in ("start", "end"):
        if text := options[name]:
            try:
                given[name] = parse_time(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
            except ValueError as error:
                raise InputError(f"--{name} {text!r} {error}.") from None
    return given


def make_request(options: dict[str, Any], recipe: "Recipe | None", centre: str | None) -> "Request":
    from processing.fdsn.request import Request

    stations = tuple(pattern for listed in options["stations"] for pattern in listed.split(","))
    return Request(stations, centre=Request.centre if centre is None else centre, **request_options(options, recipe))


def chosen_pace(options: dict[str, Any], usual: "Pace") -> "Pace":
    from pydantic import ValidationError

    from processing.fdsn.plan import CentrePace

    try:
        return CentrePace(**{name: options[name] for name in _PACE_OPTIONS}).applied_to(usual)
    except ValidationError as error:
        fault = error.errors()[0]
        option = _PACE_OPTIONS[str(fault["loc"][0])]
        raise InputError(f"{option} {fault['input']}: {fault['msg'].replace('Input', 'it')}.") from None


def chosen_logins(options: dict[str, Any], centres: Sequence[str]) -> dict[str, "Login"]:
    from processing.fdsn.centre import address_of, read_logins

    if not (path := options["credentials"]):
        return {}
    logins = read_logins(path)
    if not set(map(address_of, logins)) & set(map(address_of, centres)):
        tell(f"Note: {path} was not used, since it has no table for {' or '.join(dict.fromkeys(centres))}.")
    return logins


def tell(text: str) -> None:
    print(text, file=sys.stderr)


@contextmanager
def progress_bar() -> Iterator["Progress"]:
    from tqdm import tqdm

    with tqdm(unit="window", disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        yield progress


def cost_words(results: Sequence["Fetched"]) -> str:
    """A dry run's estimate."""
    requests, size_mb = sum(each.requests for each in results), sum(each.size_bytes for each in results) / 1e6
    size = f"{size_mb:,.1f} MB" if size_mb < 1000 else f"{size_mb / 1000:,.1f} GB"
    time = time_words(sum(each.seconds for each in results))
    return f"{requests:,} request{'s' * (requests != 1)} for waveforms, about {size} and {time}"


def time_words(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 6000 else f"{seconds / 3600:,.1f} hours"


def assumptions() -> str:
    from processing.fdsn.fetching import BYTES_A_SAMPLE, BYTES_A_SECOND, REQUEST_S

    return (
        f"This assumes that the archive has every window, at {BYTES_A_SAMPLE:g} bytes a sample, "
        f"{REQUEST_S:g} s a request and {BYTES_A_SECOND / 1e6:g} MB/s."
    )


def count_words(results: Sequence["Fetched"]) -> str:
    counts = {words: sum(getattr(each, name) for each in results) for name, words in _WORDS.items()}
    return ", ".join(f"{count} {words}" for words, count in counts.items() if count) or "no windows in that span"


class Command(ProductCommand):
    help = "Download stations, earthquakes and waveforms from FDSN services."
    example = "mohoscope fetch II.WRAB --start 2018 --end 2020 --out waveforms"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("stations", nargs="*", metavar="NET.STA", help="with * and ? in quotes; NET alone is all of a network")
        add("--centre", "--center", help="stations and waveforms, by name or address (EARTHSCOPE)")
        add("--recipe", metavar="NAME|FILE", help="fetch the windows that this recipe needs")
        add_request_arguments(parser)
        add("--json", action="store_true", help="print one JSON object a station")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.fdsn.fetching import Pace, fetch

        recipe = chosen_recipe(options | {"set": []}) if options["recipe"] else None
        request = make_request(options, recipe, options["centre"])
        choices = {name: options[name] for name in ("dry_run", "retry_missing", "best")}
        choices |= {"pace": chosen_pace(options, Pace()), "logins": chosen_logins(options, [request.centre])}
        tell(f"Asking {request.centre} for stations and {request.catalogue} for earthquakes.")
        with progress_bar() as progress:
            results = fetch(request, options["out"], progress=progress, note=tell, **choices)
        for result in results:
            lines = [f"{result.station}: {count_words([result])}", *result.problems, *result.notes]
            self.stdout.write(json.dumps(asdict(result), default=str) if options["json"] else "\n  ".join(lines))
        if options["dry_run"] and not options["json"]:
            self.stdout.write(f"To fetch: {cost_words(results)}.\n{assumptions()}")
        if any(result.problems for result in results):
            raise InputError("The download is incomplete. What came is kept: run the same command again to resume.")
        if options["dry_run"]:
            return
        if not any(result.downloaded + result.present for result in results):
            raise InputError("No waveforms were to be had. Try another time span, --channels or --centre.")
        if not options["json"]:
            self.stdout.write(f"Next: mohoscope {_next_command(request, options)}")


def _next_command(request: "Request", options: dict[str, Any]) -> str:
    from processing.methods.registry import METHODS, method_named

    folder = quote(str(options["out"]))
    if request.recipe:
        return f"{method_named(request.recipe.method).command} {folder} --recipe {quote(options['recipe'])}"
    users = (method for method in METHODS.values() if request.methods[0] in {each.name for each in method.stretches})
    return f"{next(users).command} {folder}"
