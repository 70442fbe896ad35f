import os
import subprocess
import sys

import numpy as np
import pytest

SCRIPT = """
import numpy as np
from processing.earth.kernels.lanes import LANES
from processing.earth.kernels.p_wave import surface_spectra
from processing.earth.kernels.products import project, tiled
model = np.array([[35, 0], [6.4, 8.1], [3.65, 4.5], [2.8, 3.3]], "f4")
spectra = np.empty((50, 4 * LANES), "f4")
surface_spectra(np.repeat(model[..., None], LANES, 2), np.full(LANES, 0.06, "f4"), 0.02, spectra)
sums = np.empty(4 * LANES, "f4")
project(tiled(np.tri(4, 48)), spectra.ravel(), sums)
print(*spectra[:, ::LANES].ravel(), *sums[::LANES])
"""


def spectra_with(**environment):
    command = [sys.executable, "-c", SCRIPT]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return np.array(done.stdout.split(), float)


@pytest.mark.slow
def test_kernel_needs_neither_wide_vectors_nor_a_writable_cache(tmp_path):
    blocked = tmp_path / "a file"
    blocked.touch()
    plain = spectra_with(NUMBA_CPU_NAME="generic", NUMBA_CACHE_DIR=str(blocked), TMPDIR=str(tmp_path))
    assert len(plain) == 204
    np.testing.assert_allclose(plain, spectra_with(), atol=1e-3)
