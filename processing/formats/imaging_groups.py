"""The estimates and arrays of an imaging method, inside a result file."""

import json

import numpy as np

from processing.formats.netcdf import Group, put
from processing.formats.provenance import read_texts
from processing.formats.summaries import put_summaries, read_summaries
from processing.methods.result import Imaging, Labelled


def write_imaging(root: Group, imaging: Imaging) -> None:
    estimates = root.createGroup("estimates")
    put(estimates, "estimator", ("estimator",), list(imaging.estimates), str)
    put_summaries(estimates, "moho_km", "estimator", list(imaging.estimates.values()))
    group = root.createGroup("imaging")
    group.setncatts({"facts": json.dumps(imaging.facts, allow_nan=False), "arrays": json.dumps(list(imaging.arrays))})
    # Coordinates go first, or their axes would be given plain indices.
    for name, array in sorted(imaging.arrays.items(), key=lambda item: item[1].dimensions != (item[0],)):
        put(group, name, array.dimensions, array.values, str if array.values.dtype.kind in "UO" else None)


def read_imaging(root: Group) -> Imaging:
    estimates, group = root["estimates"], root["imaging"]
    facts = json.loads(group.facts, parse_constant=_refuse)
    return Imaging(
        dict(zip(read_texts(estimates, "estimator"), read_summaries(estimates, "moho_km"), strict=True)),
        {name: Labelled(group[name].dimensions, _values(group, name)) for name in json.loads(group.arrays)},
        dict(facts),
    )


def _values(group: Group, name: str) -> np.ndarray:
    return np.asarray(group[name][...], str if group[name].dtype is str else None)


def _refuse(constant: str) -> None:
    raise ValueError(f"the facts hold {constant}, which is not JSON")
