"""Five-number summaries inside a netCDF group."""

from collections.abc import Sequence
from dataclasses import astuple, fields

import numpy as np

from processing.formats.netcdf import Group, get, put
from processing.inference.summary import Summary

_STATISTICS = [field.name for field in fields(Summary)]


def put_summaries(group: Group, name: str, dimension: str, summaries: Sequence[Summary]) -> None:
    if "statistic" not in group.dimensions:
        put(group, "statistic", ("statistic",), _STATISTICS, str)
    rows = np.reshape([astuple(summary) for summary in summaries], (-1, len(_STATISTICS)))
    put(group, name, (dimension, "statistic"), rows, float)


def read_summaries(group: Group, name: str) -> list[Summary]:
    summaries = [Summary(*row) for row in get(group, name).tolist()]
    if not all(each.p05 <= each.median <= each.p95 and each.sd >= 0 for each in summaries):
        raise ValueError(f"{group.path}/{name} is no distribution")
    return summaries
