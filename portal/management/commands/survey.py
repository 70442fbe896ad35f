import re
from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from portal.management.commands import submit
from processing.errors import InputError
from processing.management.commands.fetch import add_request_arguments, fetch_aloud, make_request


class Command(submit.Command):
    help = "From a network code to a draft release: fetch, invert and grid."
    example = "mohoscope survey AU --start 2018 --end 2020 --atlas australia"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add_request_arguments(parser)
        parser.add_argument("--out", type=Path, default=Path("waveforms"), metavar="DIR", help="default: %(default)s")
        self.add_work_arguments(parser)

    def handle(self, *_: Any, **options: Any) -> None:
        request = make_request(options)
        if "invert" not in request.methods:
            raise InputError("A survey inverts P waves, so --for must include invert.")
        networks = dict.fromkeys(
            re.findall("[a-z0-9]+", " ".join(each.split(".")[0] for each in request.stations).lower())
        )
        options["atlas"] = options["atlas"] or "-".join(networks)[:60] or "survey"
        recipe = self.prepare(options)
        fetched = fetch_aloud(request, options["out"])
        problems = [f"{each.station}: {problem}" for each in fetched for problem in each.problems]
        for problem in problems:
            self.stderr.write(problem, str)
        if folders := [each.folder for each in fetched if each.downloaded + each.present]:
            self.submit(recipe, folders, options["out"] / "events.csv", None, options)
        if problems:
            raise InputError("The download is incomplete. Run the same command again to add the rest.")
        if not folders:
            raise InputError("No waveforms were to be had. Try another time span, --channels or --centre.")
