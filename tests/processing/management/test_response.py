import numpy as np
import pytest
from django.core.management import call_command

from processing.earth.model_table import read_model
from processing.errors import InputError
from processing.management.commands.response import Command

HEADER = "thickness_km,vp_km_s,vs_km_s,density_g_cm3\n"


def test_all_eight_reference_responses(shared_data, tmp_path):
    references = sorted((shared_data / "expected/response").glob("*.csv"))
    assert len(references) == 8
    for reference in references:
        lines = reference.read_text().splitlines()
        notes = [line[2:].split(": ", 1) for line in lines if line.startswith("#") and ": " in line]
        (model := tmp_path / "model.csv").write_text(
            HEADER + "".join(",".join(value.split()) + "\n" for key, value in notes if key == "layer")
        )
        wave, slowness, out = dict(notes)["incident_wave"], dict(notes)["slowness_s_per_km"], tmp_path / "new/out.csv"
        call_command(Command(), model, "--slowness", slowness, "--wave", wave, "--out", out)
        header, *rows = (line for line in lines if not line.startswith("#"))
        ours, theirs = np.loadtxt(out, delimiter=",", skiprows=1).T, np.loadtxt(rows, delimiter=",").T
        assert out.read_text().splitlines()[0] == header
        np.testing.assert_allclose(ours[:3], theirs[:3], rtol=1e-4)
        assert (np.hypot(*(ours[3:] - theirs[3:])) < 1e-4 * np.sqrt(theirs[1] * theirs[2])).all()


def test_slowness_in_the_wrong_unit_gets_a_plain_error(mohoscope, tmp_path):
    (model := tmp_path / "model.csv").write_text(HEADER + "0,8.1,4.5,3.3\n")
    done = mohoscope("response", model, "--slowness", 6.7, "--out", tmp_path / "out.csv")
    assert done.returncode == 1 and "s/deg" in done.stderr


@pytest.mark.parametrize(
    "text",
    [
        "35 6.5 3.7 2.8\n0 8.1 4.5 3.3\n",
        "My crust\nRho;Vs;Vp;H\n2,800;3,700;6,500;35\n3,300;4,500;8,100;\n",
        "thickness (m),Vp (m/s),Vs (m/s),density (kg/m³)\n35000,6500,3700,2800\ninf,8100,4500,3300\n",
    ],
)
def test_models_as_people_write_them(tmp_path, text):
    (path := tmp_path / "model.csv").write_text(text)
    model = read_model(path)
    columns = [model.thickness_km, model.vp_km_s, model.vs_km_s, model.density_g_cm3]
    np.testing.assert_allclose(np.transpose(columns), [[35, 6.5, 3.7, 2.8], [0, 8.1, 4.5, 3.3]])


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("35,6500,3700,2800\n", "line 2: vp '6500' is outside"),
        ("35,3.7,6.5,2.8\n0,8.1,4.5,3.3\n", r"model\.csv: Layer 1: no solid"),
        (",6.5,3.7,2.8\n0,8.1,4.5,3.3\n", "line 2: only the last row"),
    ],
)
def test_impossible_models_are_refused(tmp_path, rows, words):
    (path := tmp_path / "model.csv").write_text(HEADER + rows)
    with pytest.raises(InputError, match=words):
        read_model(path)
