"""Separate random streams, so that each station and earthquake can be made alone and in any order."""

from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    CATALOGUE = 0
    SOURCE = 1
    PLACE = 2
    CRUST = 3
    CONDITIONS = 4
    EVENTS = 5
    RECORDS = 6
    FIELD = 7
    LAYOUT = 8


def random_stream(seed: int, stream: Stream, index: int = 0) -> np.random.Generator:
    return np.random.default_rng([seed, stream, index])
