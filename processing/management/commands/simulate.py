"""`mohoscope simulate`."""

import json
from pathlib import Path
from typing import Any

from django.core.management.base import CommandParser

from processing.errors import InputError
from processing.management.base import ProductCommand
from processing.management.options import chosen_region
from processing.simulation.options import COMPONENTS, RECORDED_SHARE, RELIEF_KM, SITES, USUAL_DEPTH_KM


class Command(ProductCommand):
    help = "Write synthetic stations on known crusts, as ordinary waveform files."
    example = "mohoscope simulate --stations 5 --events 60 --out synthetic"

    def add_arguments(self, parser: CommandParser) -> None:
        add = parser.add_argument
        add(
            "--out", type=Path, default=Path("synthetic"), metavar="DIR", help="the folder to fill (default: synthetic)"
        )
        add("--stations", type=int, default=1, metavar="N", help="how many stations (default: 1)")
        add("--first", type=int, default=0, metavar="N", help="the first station's number, to split work (default: 0)")
        add("--events", type=int, default=60, metavar="N", help="earthquakes for each station (default: 60)")
        add("--components", type=str.upper, choices=COMPONENTS, default="ZNE", help="(default: ZNE)")
        add("--site", choices=SITES, default="continent", help="; ".join(f"{k}: {v}" for k, v in SITES.items()))
        add("--model", type=Path, metavar="MODEL.csv", help="use this crust under every station")
        add("--region", metavar="W/E/S/N", help="spread the stations over this box, on a smooth made-up Moho")
        add("--depth", type=float, metavar="KM", help=f"the mean depth of that Moho (default: {USUAL_DEPTH_KM:g})")
        add("--relief", type=float, metavar="KM", help=f"its reach to either side; 0 is flat (default: {RELIEF_KM:g})")
        add("--step", type=float, metavar="KM", help="how much deeper it is east of the middle of the box (default: 0)")
        add("--echoes", type=float, default=1.0, metavar="SHARE", help="weaken the echoes to this share (default: 1)")
        add(
            "--recorded",
            type=float,
            default=RECORDED_SHARE,
            metavar="SHARE",
            help="of the earthquakes in range; at 1, a region's stations have the same ones (default: %(default)s)",
        )
        add("--s-waves", action="store_true", help="long records that hold S too, for daylight and vdss")
        add(
            "--distance",
            type=float,
            nargs=2,
            default=(30.0, 90.0),
            metavar="DEG",
            help="nearest and farthest earthquakes (default: 30 90)",
        )
        add("--noise", type=float, metavar="HOURS", help="continuous vertical noise, in place of earthquakes")
        add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same files (default: 0)")
        add("--json", action="store_true", help="print each station's true values as a line of JSON")

    def handle(self, **options: Any) -> None:
        from tqdm import tqdm

        from processing.earth.model_table import read_model
        from processing.simulation.continent import Continent
        from processing.simulation.folder import fill_folder, truth_values
        from processing.simulation.station import Scenario

        count, out, seed = options["stations"], options["out"], options["seed"]
        if count < 1:
            raise InputError(f"--stations is {count}. Ask for at least 1.")
        model = read_model(options["model"]) if options["model"] else None
        shape = {f"{name}_km": options[name] for name in ("depth", "relief", "step") if options[name] is not None}
        if shape and not options["region"]:
            raise InputError("--depth, --relief and --step shape the Moho under a region. Give --region too.")
        continent = Continent(chosen_region(options["region"]), seed, **shape) if options["region"] else None
        scenario = Scenario(
            options["events"],
            options["components"],
            options["site"],
            model,
            continent,
            s_waves=options["s_waves"],
            distance_deg=tuple(options["distance"]),
            noise_hours=options["noise"],
            echoes=options["echoes"],
            recorded=options["recorded"],
        )
        stations = fill_folder(out, seed, range(options["first"], options["first"] + count), scenario)
        for station, truth in tqdm(stations, total=count, unit="station", disable=None):
            if options["json"]:
                known = {"station": station.id, "synthetic": True, "folder": str(out / station.id)}
                self.stdout.write(json.dumps({**known, "truth": truth_values(truth)}))
        if not options["json"]:
            hours = scenario.noise_hours
            held, command = (f"{hours:g} h of noise", "noise") if hours else (f"{scenario.events} events", "invert")
            self.stdout.write(f"{count} synthetic station{'s' * (count > 1)} of {held} in {out}.")
            self.stdout.write(f"The true crusts are in {out / 'truth.csv'}. Next: mohoscope {command} {out}")
