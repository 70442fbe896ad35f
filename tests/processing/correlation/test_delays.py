import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processing.correlation.delays import ThinLayers


@given(st.floats(0.04, 0.08), st.floats(2, 12))
def test_reflections_follow_the_papers_formula_and_conversions_go_the_other_way(slowness_s_km, vertical_s):
    speeds = ThinLayers.with_crust(100, 6.3, 3.6)
    for leg, speed_km_s in (("PP", 6.3), ("SS", 3.6)):
        expected_s = vertical_s * (1 - (speed_km_s * slowness_s_km) ** 2 / 2)
        assert speeds.slant_time_s(leg, vertical_s, slowness_s_km) == pytest.approx(expected_s, rel=0.015)
    assert speeds.slant_time_s("PS", vertical_s, slowness_s_km) > vertical_s


def test_ak135s_moho_times():
    speeds = ThinLayers.ak135()
    assert speeds.delay_s("PP", 35) == pytest.approx(2 * (20 / 5.8 + 15 / 6.5))
    assert speeds.delay_s("SS", 35) == pytest.approx(2 * (20 / 3.46 + 15 / 3.85))
    assert (np.diff(speeds.delay_s("PS", np.arange(400), 0.108)) > 0).all()
