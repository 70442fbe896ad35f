import json
import sys
from argparse import ArgumentParser
from dataclasses import asdict
from pathlib import Path
from shlex import quote
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import chosen_region

if TYPE_CHECKING:
    from processing.fdsn.fetching import Fetched, Request

_WORDS = {
    "downloaded": "downloaded",
    "present": "already here",
    "no_data": "not in the archive",
    "restricted": "restricted",
    "failed": "failed",
    "pending": "still to fetch",
}


def add_request_arguments(parser: ArgumentParser) -> None:
    """The options that `make_request` reads."""
    add = parser.add_argument
    add(
        "stations", nargs="*", metavar="NET.STA", help="stations, with * and ? in quotes; NET alone is all of a network"
    )
    add("--region", metavar="W/E/S/N", help="only stations in this box")
    add("--start", metavar="DATE", help="in UTC, as 2019 or 2019-03-01 (when each station opened)")
    add("--end", metavar="DATE", help="the time to stop at (now)")
    add("--for", dest="methods", default="invert", metavar="METHODS", help="any of invert,daylight,vdss,noise (invert)")
    add("--channels", default="BH?,HH?", help="in order of preference (%(default)s)")
    add("--min-magnitude", type=float, default=5.5, metavar="M", help="the smallest earthquake (%(default)s)")
    add("--centre", "--center", default="EARTHSCOPE", help="stations and waveforms, by name or address (%(default)s)")
    add("--catalogue", "--catalog", default="USGS", help="earthquakes, by name or address (%(default)s)")


def make_request(options: dict[str, Any]) -> "Request":
    from processing.fdsn.request import Request
    from processing.files.tables.times import parse_time

    times: dict[str, Any] = {}
    for name in ("start", "end"):
        if text := options[name]:
            try:
                times[name] = parse_time(text + {4: "-01-01", 7: "-01"}.get(len(text), ""))
            except ValueError as error:
                raise InputError(f"--{name} {text!r} {error}.") from None
    return Request(
        tuple(pattern for listed in options["stations"] for pattern in listed.split(",")),
        chosen_region(options["region"]) if options["region"] else None,
        methods=tuple(options["methods"].split(",")),
        channels=tuple(options["channels"].split(",")),
        **{name: options[name] for name in ("min_magnitude", "centre", "catalogue")},
        **times,
    )


def fetch_aloud(request: "Request", folder: Path, **choices: Any) -> list["Fetched"]:
    """`fetch`, with its progress on stderr."""
    from tqdm import tqdm

    from processing.fdsn.fetching import fetch

    print(f"Asking {request.centre} for stations and {request.catalogue} for earthquakes.", file=sys.stderr)
    with tqdm(unit="window", disable=None, leave=False) as bar:

        def progress(done: int, total: int) -> None:
            bar.total = total
            bar.update(done - bar.n)

        return fetch(request, folder, progress=progress, **choices)


class Command(ProductCommand):
    help = "Download stations, earthquakes and waveforms from FDSN services."
    example = "mohoscope fetch AU.WRAB --start 2018 --end 2020 --out waveforms"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_request_arguments(parser)
        add = parser.add_argument
        add("--out", type=Path, default=Path("waveforms"), metavar="DIR", help="the folder to fill (%(default)s)")
        add("--dry-run", action="store_true", help="get the metadata, and only count the windows")
        add("--retry-missing", action="store_true", help="ask again for windows that were absent or restricted")
        add("--json", action="store_true", help="print one JSON object a station")

    def handle(self, *args: Any, **options: Any) -> None:
        request = make_request(options)
        results = fetch_aloud(
            request, options["out"], dry_run=options["dry_run"], retry_missing=options["retry_missing"]
        )
        for result in results:
            self.stdout.write(json.dumps(asdict(result), default=str) if options["json"] else _summary(result))
        if any(result.problems for result in results):
            raise InputError("The download is incomplete. What came is kept: run the same command again to resume.")
        if options["dry_run"]:
            return
        if not any(result.downloaded + result.present for result in results):
            raise InputError("No waveforms were to be had. Try another time span, --channels or --centre.")
        if not options["json"]:
            self.stdout.write(f"Next: mohoscope {request.methods[0]} {quote(str(options['out']))}")


def _summary(result: "Fetched") -> str:
    counts = [f"{count} {words}" for name, words in _WORDS.items() if (count := getattr(result, name))]
    return "\n  ".join([f"{result.station}: {', '.join(counts) or 'no windows in that span'}", *result.problems])
