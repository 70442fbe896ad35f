import base64

import numpy as np
import pytest

from portal.models import Correlogram, Density
from portal.pages import plot_data


def test_a_packed_matrix_keeps_small_values_beside_large_ones():
    gather = np.array([[1.0, -0.01, np.nan], [0.1, 0.0, -0.5]])
    sent = plot_data.correlograms([Correlogram(name="ZZ", arrays={"gather": gather, "stack": gather[0]})])[0]
    cells = np.frombuffer(base64.b64decode(sent["gather"]["cells"]), np.int8).reshape(-1, sent["gather"]["columns"])
    assert sent["gather"]["peak"] * np.sign(cells) * (cells / 127) ** 2 == pytest.approx(
        np.nan_to_num(gather), rel=0.06
    )
    assert sent["stack"] == [1.0, -0.01, None]


def test_smoothing_keeps_the_probability_the_spread_and_rival_depths():
    samples = np.random.default_rng(0).normal([[30], [42]], 1, (2, 2000))
    counts, edges = np.histogram(samples, np.arange(10, 60, 0.25), density=True)
    depth_km = edges[:-1] + 0.125
    row = Density(quantity="moho", arrays={"depth_km": depth_km, "posterior": counts})
    curve = np.array(plot_data.densities([row])["moho"]["posterior"])
    assert curve.sum() / 4 == pytest.approx(1, abs=0.002)
    assert curve[abs(depth_km - 36) < 2].max() < 0.002
    assert curve.max() == pytest.approx(0.5 / np.sqrt(2 * np.pi), rel=0.15)
