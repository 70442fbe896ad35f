"""Remakes the shipped ak135 table with ObsPy's TauP, in about a minute."""

from typing import Any, get_args

import numpy as np
from obspy.taup import TauPyModel
from obspy.taup.seismic_phase import SeismicPhase

from processing.earth.travel_times import TABLE_PATH, Phase

DISTANCES_DEG = np.concatenate([np.arange(10, 30, 0.5), np.arange(30, 101, 1.0)])
# Time bends at ak135's discontinuities, so each of them is a node.
DEPTHS_KM = np.array([0, 20, 35, 70, 120, 165, 210, 260, 310, 360, 410, 460, 510, 560, 610, 660, 730, 800.0])
_SHALLOWEST_KM = 0.001  # a source on the surface has no depth phases


def make_table() -> dict[str, Any]:
    model = TauPyModel("ak135").model
    table = {"distance_deg": DISTANCES_DEG, "depth_km": DEPTHS_KM}
    for phase in get_args(Phase):
        values = np.full((2, len(DEPTHS_KM), len(DISTANCES_DEG)), np.nan)
        for row, depth_km in enumerate(DEPTHS_KM):
            source = model.depth_correct(max(depth_km, _SHALLOWEST_KM))
            branches = [SeismicPhase(name, source) for name in ([phase, phase.lower()] if len(phase) == 1 else [phase])]
            for column, distance_deg in enumerate(DISTANCES_DEG):
                if arrivals := [arrival for branch in branches for arrival in branch.calc_time(distance_deg)]:
                    first = min(arrivals, key=lambda arrival: arrival.time)
                    values[:, row, column] = first.time, first.ray_param_sec_degree
        table[f"{phase}_time_s"], table[f"{phase}_slowness_s_deg"] = values
    return {name: values.astype(np.float32) for name, values in table.items()}


if __name__ == "__main__":
    np.savez_compressed(TABLE_PATH, **make_table())
