"""The yardstick for speed: pyrf96, the fastest receiver-function code on PyPI."""

import timeit

import numpy as np

_MODEL = np.array([[2, 2.8, 1.8], [10, 3.4, 1.73], [12, 3.7, 1.75], [12, 3.9, 1.77], [0, 4.5, 1.8]])


def pyrf96_seconds() -> float:
    """One forward call for four layers and 1,024 samples, at its best of several tries."""
    import pyrf96

    return min(timeit.repeat(lambda: pyrf96.rfcalc(_MODEL, mtype=1, ndatar=1024), number=40, repeat=10)) / 40
