import json
from dataclasses import replace

import netCDF4
import numpy as np
import pytest
import xarray

import processing
from processing import InputError, read_result, read_stacks, result_json, write_result, write_stacks
from processing.records import Rejection
from tests.processing.ideal import ideal_records

RECIPE = processing.load_recipe("default", {"sampler.max_evaluations": 100_000})


@pytest.fixture(scope="module")
def stacks():
    records = ideal_records([0.05, 0.06, 0.07], coda=0.1)
    first, *others = records.records
    rejections = (Rejection("gap", "l'été <b>", "=a.sac"), Rejection("distance", "far", "b.sac", first.arrival.event))
    records = replace(records, records=(replace(first, r=None), *others), rejections=rejections, notes=("Å note",))
    return processing.stack_station(records, RECIPE)


@pytest.fixture(scope="module")
def result(stacks):
    return processing.invert_stacks(stacks, RECIPE, seed=2**40)


@pytest.fixture
def path(result, tmp_path):
    write_result(result, tmp_path / "é [1].nc")
    return tmp_path / "é [1].nc"


def test_a_result_comes_back_whole(result, path):
    back = read_result(path)
    assert vars(replace(back, inversion=None, gathers=None)) == vars(replace(result, inversion=None, gathers=None))
    assert back.gathers.arrivals == result.gathers.arrivals
    np.testing.assert_allclose(back.gathers.traces, result.gathers.traces, atol=1e-6)
    assert (back.inversion.modes, back.inversion.diagnostics) == (result.inversion.modes, result.inversion.diagnostics)
    depth_km = np.arange(0.0, 60, 7)
    np.testing.assert_allclose(
        *(each.inversion.posterior.at_depth("vs_km_s", depth_km) for each in (back, result)), 1e-3
    )
    for ours, theirs in zip(back.inversion.correlograms, result.inversion.correlograms, strict=True):
        for name in ("lag_s", "stack", "stack_sd", "gather", "arrival_index", "predicted"):
            np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-6)
    assert json.loads(json.dumps(result_json(back), allow_nan=False))["moho_km"] == result_json(result)["moho_km"]


def test_xarray_finds_the_groups_that_arviz_expects(path):
    with xarray.open_datatree(path) as tree:
        assert {"posterior", "prior", "sample_stats", "observed_data", "posterior_predictive"} <= set(tree.children)
        assert tree["posterior/vp_km_s"].dims == ("chain", "draw", "layer")
        assert tree["posterior/moho_km"].units == "km"
        by_time = tree["profiles/by_time_vp_km_s"].sel(percentile=50)
        assert by_time.sel(p_twoway_s=5, method="nearest") < 7 < by_time[-1]
        assert tree["profiles/by_depth_vp_vs"].dims == ("depth_km", "percentile")
        assert (tree.attrs["format_version"], tree.attrs["depth_datum"]) == (2, "below the station")
        # ArviZ would take a variable of this name for one value per datum.
        assert not any("log_likelihood" in node.variables for node in tree.subtree)
        assert tree["sample_stats/total_log_likelihood"].dims == ("chain", "draw")
        assert "SYNTHETIC" in tree.attrs["title"]


def test_stacks_come_back_exactly(stacks, tmp_path):
    write_stacks(stacks, tmp_path / "s.nc")
    back = read_stacks(tmp_path / "s.nc")
    np.testing.assert_array_equal(back.echoes, stacks.echoes)
    assert (back.arrivals, back.settings, back.rejections) == (stacks.arrivals, stacks.settings, stacks.rejections)
    with pytest.raises(InputError, match=r"not a Mohoscope result file\. It is a stacks file"):
        read_result(tmp_path / "s.nc")
    with netCDF4.Dataset(tmp_path / "s.nc", "a") as root:
        root["correlograms"].resolution = np.inf
    with pytest.raises(InputError, match="resolution is no fraction"):
        read_stacks(tmp_path / "s.nc")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda root: root.setncattr("format_version", 99), "Upgrade Mohoscope"),
        (lambda root: root["posterior/moho_km"].__setitem__((0, 0), np.nan), "not finite"),
        (lambda root: root["posterior/vs_km_s"].__setitem__((0, 0, 0), 0), "impossible"),
        (lambda root: root["summary"].setncattr("grade", "A+"), "grade"),
        (lambda root: root["station"].setncattr("latitude_deg", 120.0), "not on the Earth"),
        (lambda root: root["constant_data/ZZ_event"].__setitem__(0, 50), "does not match"),
        (lambda root: root["station"].delncattr("code"), "damaged"),
    ],
)
def test_damage_is_named(path, damage, message):
    with netCDF4.Dataset(path, "a") as root:
        damage(root)
    with pytest.raises(InputError, match=message) as caught:
        read_result(path)
    assert path.name in str(caught.value)


@pytest.mark.parametrize("kept_bytes", [0, 3, 5000])
def test_a_cut_file_is_refused(path, kept_bytes):
    path.write_bytes(path.read_bytes()[:kept_bytes])
    with pytest.raises(InputError, match="damaged"):
        read_result(path)


def test_zeros_that_would_hang_the_library_are_refused(path):
    before, mark, after = path.read_bytes().partition(b"GCOL")
    path.write_bytes(before + mark + after[:12] + bytes(64) + after[76:])
    with pytest.raises(InputError, match="heap of texts is broken"):
        read_result(path)


def test_a_folder_named_in_another_encoding_gets_the_cure(result, tmp_path):
    with pytest.raises(InputError, match="only paths in UTF-8"):
        write_result(result, tmp_path / "donn\udce9es/a.nc")


def test_a_failed_write_leaves_the_old_file(result, path):
    with pytest.raises(AttributeError):
        write_result(replace(result, grade=None), path)
    assert read_result(path).grade == result.grade
    assert list(path.parent.iterdir()) == [path]
