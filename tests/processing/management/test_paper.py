import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from obspy.taup import TauPyModel
from obspy.taup.taup_create import build_taup_model

import processing as moho
from processing.earth.model_table import read_model
from processing.paper.models import write_models
from processing.paper.single_panels import panel_names
from processing.references.sets import ReferencePoint
from processing.results.modes import find_modes
from tests.conftest import ROOT
from tests.portal.factories import made_up_result

STORED = ROOT / "tests/promises/v1/results"


def two_modes():
    """Three draws in four near 45 km, and the rest near 30."""
    deep, shallow = made_up_result(moho_km=45, draws=400), made_up_result(moho_km=30, draws=400, seed=1)
    arrays = {name: value.copy() for name, value in vars(deep.inversion.posterior).items() if hasattr(value, "shape")}
    for name, values in arrays.items():
        values[:, :100] = getattr(shallow.inversion.posterior, name)[:, :100]
    posterior = replace(deep.inversion.posterior, **arrays)
    return replace(deep, inversion=replace(deep.inversion, posterior=posterior, modes=find_modes(posterior.moho_km)))


def test_each_mode_gets_a_draw_of_its_own_that_response_reads_back(tmp_path):
    result = two_modes()
    written = write_models(result, tmp_path / "model.csv", "csv")
    assert [path.name for path in written] == ["model.csv", "model.mode2.csv"]
    for (path, found), true_km, weight in zip(written.items(), (45, 30), (0.75, 0.25), strict=True):
        model = read_model(path)
        assert model.thickness_km.sum() == pytest.approx(true_km, abs=0.6) and found.weight == pytest.approx(weight)
        assert np.abs(result.inversion.posterior.vp_km_s - model.vp_km_s).max(axis=-1).min() < 1e-4
        assert "SYNTHETIC" in path.read_text()


def test_a_gradient_keeps_the_vertical_time_to_the_mantle():
    result = moho.read_result(STORED / "synthetic.default.nc")
    sharp, graded = (moho.representative_models(result, each)[0].model for each in (False, True))

    def time_to_80_km_s(model):
        return (model.thickness_km / model.vp_km_s).sum() + (80 - model.thickness_km.sum()) / model.vp_km_s[-1]

    assert len(graded.vp_km_s) > len(sharp.vp_km_s)
    assert time_to_80_km_s(graded) == pytest.approx(time_to_80_km_s(sharp), abs=0.005)


def test_model96_has_its_twelve_lines_of_heading_and_ten_columns(tmp_path):
    (found,) = write_models(made_up_result(), tmp_path / "a.mod", "model96").values()
    lines = (tmp_path / "a.mod").read_text().splitlines()
    assert (lines[0], lines[3], lines[11].split()[0]) == ("MODEL.01", "KGS", "H(KM)")
    table = np.loadtxt(lines[12:])
    assert table.shape == (5, 10) and table[:, 2] == pytest.approx(found.model.vs_km_s)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ours.nd", "ours.tvel"])
def test_taup_builds_the_model_and_times_the_mohos_reflection(tmp_path, name):
    (found,) = write_models(made_up_result(), tmp_path / name, "taup").values()
    build_taup_model(str(tmp_path / name), tmp_path, verbose=False)
    earth = TauPyModel(str(tmp_path / "ours.npz"))
    assert earth.model.moho_depth == pytest.approx(found.moho_km, abs=0.01)
    (echo,) = earth.get_travel_times(0, 0.001, ["PvmP"])
    assert echo.time == pytest.approx(2 * (found.model.thickness_km / found.model.vp_km_s).sum(), abs=0.01)


def test_the_table_has_a_row_a_station_and_keeps_published_depths_from_synthetic_ones():
    real = {"synthetic": False, "network": "XX"}
    daylight = moho.read_result(STORED / "synthetic.daylight.nc")
    results = [
        made_up_result("A", grade="C", recipe="other", moho_km=50, **real),
        inverted := made_up_result("A", grade="B", **real),
        replace(daylight, station=inverted.station),
        made_up_result("B"),
    ]
    points = [
        ReferencePoint(134.0, -25.0 + north, km, study="Made2000") for north, km in ((0.1, 36), (0.3, 40), (2, 60))
    ]
    table = moho.station_table(results, points)
    row, synthetic = table.rows
    assert (row["recipe"], row["grade"], row["moho_km"]) == ("default", "B", round(inverted.moho_km.median, 1))
    assert row["h_kappa_moho_km"] == round(daylight.imaging.estimates["h_kappa"].median, 1)
    assert row["vp_vs_p05"] < 1.75 < row["vp_vs_p95"]
    assert (row["published_moho_km"], row["published_count"], synthetic["published_count"]) == (38, 2, 0)
    assert row["published_nearest"].startswith("36.0 km (Made2000, 11 km away)")
    assert table.notes == ("XX.A: the row is that of default, and not of other.",)


def test_the_table_command_takes_old_files_and_keeps_text_as_text(mohoscope, tmp_path):
    moho.write_result(made_up_result("1+1", network="=X"), tmp_path / "odd.nc")
    (tmp_path / "cut.nc").write_bytes((tmp_path / "odd.nc").read_bytes()[:999])
    done = mohoscope("table", STORED, tmp_path, "--json", "--out", tmp_path / "t.csv")
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert rows[0]["station"] == "'=X.1+1" and "cut.nc" in done.stderr
    assert [float(row["moho_km"]) for row in rows] == [json.loads(line)["moho_km"] for line in done.stdout.splitlines()]
    refused = mohoscope("table", STORED, "--recipe=nope", "--out", tmp_path / "t.csv")
    assert refused.returncode == 1 and "They are of daylight, default" in refused.stderr


@pytest.mark.slow
@pytest.mark.parametrize("recipe", ["default", "daylight", "vdss", "noise"])
def test_every_panel_is_a_vector_figure_of_the_size_asked_for(recipe, tmp_path):
    result = moho.read_result(STORED / f"synthetic.{recipe}.nc")
    for name in panel_names(result):
        moho.save_panel(result, name, tmp_path / "panel.svg", (10.16, 7.62))
        drawing = (tmp_path / "panel.svg").read_text()
        assert 'width="288pt" height="216pt"' in drawing and ">SYNTHETIC</text>" in drawing


@pytest.mark.slow
def test_limits_keep_depth_running_downwards(mohoscope, tmp_path):
    arguments = "figure", STORED / "synthetic.default.nc", "--out", tmp_path / "vp.svg"
    assert mohoscope(*arguments, "--panel=vp", "--ylim=100,200").returncode == 0
    heights = {
        text: float(y) for y, text in re.findall(r' y="([\d.]+)"[^>]*>(\d+)<', (tmp_path / "vp.svg").read_text())
    }
    assert heights["100"] < heights["200"]
    assert "Choose from vp, vs" in mohoscope(*arguments, "--panel=nope").stderr


@pytest.mark.parametrize(
    ("recipe", "fact", "author"),
    [
        ("default", "0.1–0.8 Hz", "Brocher"),
        ("tork2019", "0.5–1.5 Hz", "Haario"),
        ("daylight", "Vp of 6.4 km/s", "Zhu"),
        ("vdss", "0.05–0.5 Hz", "Thompson"),
        ("noise", "only the prior", "Kennett"),
    ],
)
def test_a_paragraph_gives_its_results_own_settings_and_lists_just_what_it_cites(recipe, fact, author):
    result = moho.read_result(STORED / f"synthetic.{recipe}.nc")
    text, references = moho.methods_paragraph(result).split("\n\n")
    assert (
        text.startswith("The recordings are SYNTHETIC.") and f"{result.moho_km.median:.1f} ± " in text and fact in text
    )
    cited = set(re.findall(r"\((\w+)[^()]*, (\d{4})\)", text))
    assert cited == set(re.findall(r"^(\w+).*?\((\d{4})\)", references, re.MULTILINE)) and author in dict(cited)


def test_a_paragraph_follows_a_changed_setting():
    result = moho.read_result(STORED / "synthetic.default.nc")
    changed = replace(result, recipe_toml=result.recipe_toml.replace("whitening_hz = 0.3", "whitening_hz = 0.25"))
    assert "over 0.3 Hz" in moho.methods_paragraph(result) and "over 0.25 Hz" in moho.methods_paragraph(changed)


def test_a_paragraph_claims_no_rule_that_its_records_break():
    result = moho.read_result(STORED / "synthetic.default.nc")
    assert "signal-to-noise ratio of at least" in moho.methods_paragraph(result)
    strict = re.sub(r"(min_magnitude|min_signal_to_noise) = \S+", r"\1 = 8.5", result.recipe_toml)
    weak = tuple(replace(each, signal_to_noise=3) for each in result.arrivals)
    assert "8.5" not in moho.methods_paragraph(replace(result, recipe_toml=strict, arrivals=weak))
    assert result.station.id in moho.methods_paragraph(replace(result, arrivals=()))
