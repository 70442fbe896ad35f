import numpy as np
import pytest

from processing.earth.kernels.lanes import LANES
from processing.earth.kernels.products import project, project_four, tiled


@pytest.mark.parametrize("shape", [(1, 1), (4, 4), (5, 3), (46, 75)])
def test_lanes_are_multiplied_as_numpy_does_it(shape):
    random = np.random.default_rng(0)
    matrix = random.normal(size=shape)
    tiles = tiled(matrix)
    rows, columns = 4 * tiles.shape[0], 4 * tiles.shape[1]
    # One value in, so that nothing is aligned; and with a guard at each end.
    lanes, out = random.normal(size=columns * LANES + 1).astype("f4")[1:], np.full(rows * LANES + 2, 7, "f4")
    project(tiles, lanes, out[1:-1])
    expected = np.pad(matrix @ lanes.reshape(-1, LANES)[: shape[1]], ((0, rows - shape[0]), (0, 0)))
    np.testing.assert_allclose(out[1:-1].reshape(rows, LANES), expected, atol=2e-5)
    assert out[0] == out[-1] == 7

    plain = np.empty(4 * LANES, "f4")
    project_four(tiles[0], lanes, plain)
    np.testing.assert_allclose(plain.reshape(4, LANES), expected[:4], atol=2e-5)
