"""What `daylight` and `vdss` add to a station command: their estimates in words, and a figure along a profile."""

import argparse
import sys
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from processing.management.batch import Outcome
from processing.management.station_command import StationCommand

_UNASKED_PROFILE = range(2, 101)  # stations


def line_ends(text: str) -> tuple[float, ...]:
    try:
        ends = tuple(float(part) for part in text.replace(",", "/").split("/"))
    except ValueError:
        ends = ()
    if len(ends) != 4 or not all(abs(value) <= limit for value, limit in zip(ends, (360, 90) * 2, strict=True)):
        raise argparse.ArgumentTypeError(f"give the two ends as LON/LAT/LON/LAT, such as 22/-31/31/-21, not {text!r}")
    return ends


class ImagingCommand(StationCommand):
    def add_method_arguments(self, parser: CommandParser) -> None:
        super().add_method_arguments(parser)
        parser.add_argument(
            "--profile",
            type=line_ends,
            metavar="LON/LAT/LON/LAT",
            help="set the stations near this line side by side (default: the line that best fits 2-100 stations)",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        self._reports: list[dict[str, Any]] = []
        super().handle(*args, **options)
        if options["profile"] or (len(self._reports) in _UNASKED_PROFILE and not options["no_figure"]):
            self._draw_profile(options["out"] / f"profile.{self._reports[0]['recipe']}.png", options["profile"])

    def _draw_profile(self, path: Path, line: tuple[float, float, float, float] | None) -> None:
        from processing.errors import InputError
        from processing.figures.profile import save_profile_figure
        from processing.results.result_file import read_result

        try:
            save_profile_figure((read_result(report["result"]) for report in self._reports), path, line)
        except InputError as error:
            print(f"No profile was drawn. {error}", file=sys.stderr)
        else:
            print(f"Wrote {path}", file=sys.stderr)

    def print_outcome(self, outcome: Outcome, as_json: bool, detailed: bool) -> None:
        super().print_outcome(outcome, as_json, detailed)
        report = outcome.report
        if "error" in report:
            return
        self._reports.append({key: report[key] for key in ("result", "recipe")})
        if detailed and not as_json:
            for name, found in report["estimates"].items():
                unstable = " (unstable)" if name in report.get("unstable_estimators", ()) else ""
                self.stdout.write(f"    {name:<25}{found['median']:5.1f} ± {found['sd']:.1f} km{unstable}")
