import numpy as np
import pytest

from processing.results.result_file import read_result, write_result
from processing.results.thinning import thinned
from tests.portal.factories import made_up_result


@pytest.mark.parametrize("seed", range(3))
def test_a_thinned_result_keeps_its_answer_and_whole_models_and_says_what_it_is(tmp_path, seed):
    whole = made_up_result(draws=1000, sd_km=4, seed=seed)
    write_result(thinned(whole, 200), tmp_path / "thin.nc")
    thin = read_result(tmp_path / "thin.nc")
    assert (thin.moho_km, thin.grade) == (whole.moho_km, whole.grade)
    assert "200 of the run's 2,000 draws" in thin.notes[-1]
    few, all_ = thin.inversion.posterior, whole.inversion.posterior
    # 200 draws taken blindly would miss these by 0.4 to 0.6 km.
    levels = [5, 25, 50, 75, 95]
    assert np.percentile(few.moho_km, levels) == pytest.approx(np.percentile(all_.moho_km, levels), abs=0.3)
    assert few.thickness_km.sum(axis=-1) == pytest.approx(few.moho_km, rel=1e-3)
    assert thin.inversion.log_likelihood.shape == few.moho_km.shape == (2, 100)
    for small, large in zip(thin.inversion.correlograms, whole.inversion.correlograms, strict=True):
        assert small.stack == pytest.approx(large.stack, abs=1e-7)
        assert small.gather == pytest.approx(large.gather, abs=abs(large.gather).max() / 250)


def test_one_that_keeps_every_draw_says_so():
    assert "holds all 200 of the run's draws, with numbers rounded" in thinned(made_up_result(), 500).notes[-1]
