"""`mohoscope rf`."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from django.core.management.base import CommandParser

from processing.management.station_command import StationCommand

if TYPE_CHECKING:
    from processing.management.station_work import StationWork
    from processing.methods.description import Recipe


def between(low: float, high: float) -> Callable[[str], float]:
    def number(text: str) -> float:
        if not low <= float(text) <= high:
            raise argparse.ArgumentTypeError(f"give a number from {low:g} to {high:g}, not {text!r}")
        return float(text)

    return number


def add_deconvolution_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--deconvolution", choices=("iterative", "water-level"), default="iterative", help="default: %(default)s")
    add("--gaussian", type=between(0.2, 20), default=2.5, metavar="A", help="the filter's width; 2.5 is about 1.2 Hz")
    add("--water-level", type=between(1e-8, 1), metavar="SHARE", help="of the vertical's peak power (default: 0.01)")


class Command(StationCommand):
    help = "Write each earthquake's R and T receiver functions as SAC, and draw them by back-azimuth."
    example = "mohoscope rf waveforms/ --out rf/"

    def add_method_arguments(self, parser: CommandParser) -> None:
        add_deconvolution_arguments(parser)
        parser.add_argument("--no-figure", action="store_true", help="skip each station's figure")

    def work(self, recipe: "Recipe", options: dict[str, Any]) -> "StationWork":
        from processing.management.receiver_work import ReceiverWork, chosen_deconvolver

        return ReceiverWork(
            recipe, options["out"], figure=not options["no_figure"], deconvolve=chosen_deconvolver(options)
        )
