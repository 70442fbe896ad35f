"""Deep sounding: the traces and their fit, the migration, the search, and where the waves reflect."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from portal.models import Result
from portal.pages.colours import Scale
from portal.pages.panels.panel import Panel
from processing.sphere import wrap_longitude

INTRODUCTION = (
    "An S wave turns into P at the surface, and the Moho reflects all of it back. The delay of this large echo, SsPmp, "
    "gives the depth some tens of km from the station, on the side of the earthquakes."
)
_LAG_S = (-15, 35)
_MAX_BINS = 14


def panels(result: Result, arrays: Mapping[str, np.ndarray], facts: Mapping[str, Any]) -> Iterator[Panel]:
    yield _section(arrays)
    yield _reflection_points(result, arrays, facts["by_back_azimuth"])
    panel = Panel("Migrated to depth", "Depth at the assumed Vp (km)", "Amplitude", (0, 90), height=260, unticked=True)
    panel.stack(arrays["depth_km"], arrays["migrated"], key="Stack, 90 % band")
    panel.stack(arrays["depth_km"], arrays["migrated_envelope"], "posterior", "Its envelope")
    panel.upright(result.moho_km, key="Moho")
    yield panel
    panel = Panel("Share of the power that one layer leaves unexplained", "H (km)", "Vp (km/s)", height=260)
    panel.image(arrays["thickness_km"], arrays["vp_km_s"], arrays["misfit"].T, Scale("misfit", 0, 1))
    yield panel


def _section(arrays: Mapping[str, np.ndarray]) -> Panel:
    shown = (arrays["lag_s"] >= _LAG_S[0]) & (arrays["lag_s"] <= _LAG_S[1])
    slowness = arrays["bin_slowness_s_km"]
    rows = np.arange(len(slowness))[:: -(-len(slowness) // _MAX_BINS)]
    gain = 1.1 / (np.abs(arrays["bin_stack"]).max() or 1)
    panel = Panel(
        "Z with the source removed", "Time after S (s)", "Slowness, rising upwards", height=380, unticked=True
    )
    for level, row in enumerate(rows):
        for name, style, key in (("bin_predicted", "model", "Best single layer"), ("bin_stack", "data", "Observed")):
            panel.line(arrays["lag_s"][shown], level + gain * arrays[name][row, shown], style, key)
    panel.caption = f"{len(rows)} of {len(slowness)} bins, from {slowness[0]:.3f} to {slowness[-1]:.3f} s/km."
    return panel


def _reflection_points(result: Result, arrays: Mapping[str, np.ndarray], corridors: list[dict[str, Any]]) -> Panel:
    east, north = result.station.longitude_deg, result.station.latitude_deg
    longitudes, latitudes = (
        wrap_longitude(arrays["reflection_longitude_deg"], east - 180),
        arrays["reflection_latitude_deg"],
    )
    squeeze = max(np.cos(np.radians(north)), 0.05)
    reach_deg = 1.3 * max(np.abs(latitudes - north).max(), np.abs(longitudes - east).max() * squeeze, 0.1)
    panel = Panel("The Moho where the waves reflect (km)", "Longitude (°)", "Latitude (°)")
    across_deg = 1.5 * reach_deg / squeeze
    panel.as_map([east - across_deg, east + across_deg], [north - reach_deg, north + reach_deg])
    panel.dots(longitudes, latitudes, "rejected", "One earthquake")
    panel.dots([east], [north], "site", "Station")
    places = wrap_longitude([each["longitude_deg"] for each in corridors], east - 180)
    labels = [f"{each['moho_km']['median']:.1f} ± {each['moho_km']['sd']:.1f}" for each in corridors]
    panel.dots(places, [each["latitude_deg"] for each in corridors], key="One direction", labels=labels)
    panel.caption = "Atlases map each direction's depth at its own point."
    return panel
