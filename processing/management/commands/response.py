from argparse import ArgumentParser
from pathlib import Path
from typing import Any

from processing.management.base import ProductCommand

_STEP_HZ = 10 / 512
_FREQUENCIES = 206  # to just past 4 Hz


class Command(ProductCommand):
    help = "Compute a layered model's surface response to a plane wave."
    example = "mohoscope response model.csv --slowness 0.06 --out response.csv"

    def add_arguments(self, parser: ArgumentParser) -> None:
        columns = "thickness_km,vp_km_s,vs_km_s,density_g_cm3"
        parser.add_argument("model", type=Path, metavar="MODEL.csv", help=f"{columns}; the last row is the half-space")
        parser.add_argument("--slowness", type=float, required=True, metavar="S_PER_KM", help="horizontal slowness")
        parser.add_argument("--wave", type=str.upper, choices=("P", "SV"), default="P", help="the incident wave (P)")
        parser.add_argument("--out", type=Path, required=True, metavar="FILE.csv", help="where to write the spectra")

    def handle(self, *args: Any, **options: Any) -> None:
        import numpy as np

        from processing.earth.model_table import read_model
        from processing.earth.response import plane_wave_response
        from processing.errors import InputError
        from processing.files.csv_writer import write_csv

        model, out = read_model(options["model"]), options["out"]
        if out.exists() and out.samefile(options["model"]):
            raise InputError(f"{out} is the model itself. Give --out another name.")
        response = plane_wave_response(model, options["slowness"], _STEP_HZ * np.arange(_FREQUENCIES), options["wave"])
        cross = response.r * response.z.conj()
        columns = [response.frequency_hz, np.abs(response.z) ** 2, np.abs(response.r) ** 2, cross.real, cross.imag]
        out.parent.mkdir(parents=True, exist_ok=True)
        write_csv(out, ("f_hz", "abs_Z_sq", "abs_R_sq", "re_R_conjZ", "im_R_conjZ"), np.transpose(columns).tolist())
        layers = len(model.thickness_km) - 1
        self.stdout.write(
            f"Wrote {out}: the response of {layers} layer{'s' * (layers != 1)} on a half-space to {options['wave']} "
            f"at {options['slowness']:g} s/km, from 0 to {response.frequency_hz[-1]:.1f} Hz."
        )
