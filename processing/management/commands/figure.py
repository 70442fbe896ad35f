"""`mohoscope figure`."""

import math
import re
from argparse import ArgumentParser, ArgumentTypeError
from pathlib import Path
from typing import Any

from processing.errors import InputError
from processing.management.base import ProductCommand


def _pair(text: str) -> tuple[float, float]:
    try:
        first, second = map(float, re.split("[,/x×]", text))
    except ValueError:
        first = second = math.nan
    if not math.isfinite(first + second):
        raise ArgumentTypeError(f"give two numbers, as 8.5,10, and not {text!r}")
    return first, second


def _limits(text: str) -> tuple[float, float]:
    if len(set(ends := _pair(text))) < 2:
        raise ArgumentTypeError("the two limits must differ")
    return ends


class Command(ProductCommand):
    help = "Draw one panel of a result as a vector figure, or its whole page."
    example = "mohoscope figure results/IU.PAB.default.nc --panel vp --size 8.5,10 --ylim 0,50 --out vp.pdf"

    def add_arguments(self, parser: ArgumentParser) -> None:
        add = parser.add_argument
        add("result", type=Path, metavar="RESULT", help="a result file")
        add("--panel", metavar="NAME", help="default: the whole page")
        add("--size", type=_pair, metavar="W,H", help="of a panel, in cm (default 8.5,8.5)")
        add("--xlim", type=_limits, metavar="A,B", help="the ends of its horizontal axis")
        add("--ylim", type=_limits, metavar="A,B", help="the ends of its vertical axis")
        add(
            "--out",
            type=Path,
            metavar="FILE",
            help="ending .pdf, .svg, .eps or .png; without it, the panels are listed",
        )

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.methods.figure import save_station_figure
        from processing.paper.single_panels import check_suffix, panel_names, save_panel
        from processing.results.result_file import read_result

        result, out = read_result(options["result"]), options["out"]
        named = {"size_cm": options["size"], "x_limits": options["xlim"], "y_limits": options["ylim"]}
        shape = {name: value for name, value in named.items() if value}
        if not out:
            if options["panel"] or shape:
                raise InputError("Give --out, a file that ends in .pdf, .svg, .eps or .png.")
            self.stdout.write("\n".join(panel_names(result)))
            return
        if options["panel"]:
            save_panel(result, options["panel"], out, **shape)
        elif shape:
            raise InputError(
                f"--size, --xlim and --ylim shape one panel. Give --panel: {', '.join(panel_names(result))}."
            )
        else:
            check_suffix(out)
            save_station_figure(result, out)
        self.stdout.write(f"Wrote {out}")
