"""The plots of deep sounding: the traces and their fit, where they reflect, the migration, and the searches."""

from collections.abc import Iterator, Mapping

import numpy as np

from processing.figures.panels import Colours, Drawable, Panel, peak_of
from processing.sphere import wrap_longitude

_LAG_S = (-15, 35)
_MAX_BINS = 14


def sounding_panels(found: Drawable) -> Iterator[Panel]:
    arrays = found.arrays
    yield _section(arrays)
    yield _reflection_points(found)
    panel = Panel(
        "Migrated to depth",
        "Depth at the assumed Vp (km)",
        "Amplitude",
        (0, 90),
        height=260,
        unticked=True,
        name="migration",
    )
    panel.stack(arrays["depth_km"], arrays["migrated"], key="Stack, 90 % band")
    panel.stack(arrays["depth_km"], arrays["migrated_envelope"], "posterior", "Its envelope")
    panel.upright(found.moho_km.median, key="Moho")
    yield panel
    panel = Panel(
        "Share of the power that one layer leaves unexplained", "H (km)", "Vp (km/s)", height=260, name="search"
    )
    panel.image(arrays["thickness_km"], arrays["vp_km_s"], arrays["misfit"].T, Colours("lajolla_r", 0, 1))
    yield panel
    squared, delay = 1000 * arrays["bin_slowness_s_km"] ** 2, arrays["bin_pick_s"] ** 2 / 4
    if (picked := np.isfinite(delay)).sum() > 1:
        panel = Panel(
            "Regression of the delay T on slowness p (unstable)",
            "1000 p² (s²/km²)",
            "T²/4 (s²)",
            height=260,
            name="regression",
        )
        panel.dots(squared[picked], delay[picked], key="One bin")
        panel.line(squared, np.polyval(np.polyfit(squared[picked], delay[picked], 1), squared), "model", "Best line")
        yield panel


def _section(arrays: Mapping[str, np.ndarray]) -> Panel:
    shown = (arrays["lag_s"] >= _LAG_S[0]) & (arrays["lag_s"] <= _LAG_S[1])
    slowness = arrays["bin_slowness_s_km"]
    rows = np.arange(len(slowness))[:: -(-len(slowness) // _MAX_BINS)]
    gain = 1.1 / peak_of(arrays["bin_stack"])
    panel = Panel(
        "Z with the source removed",
        "Time after S (s)",
        "Slowness, rising upwards",
        height=380,
        unticked=True,
        name="traces",
    )
    for level, row in enumerate(rows):
        for name, style, key in (("bin_predicted", "model", "Best single layer"), ("bin_stack", "data", "Observed")):
            panel.line(arrays["lag_s"][shown], level + gain * arrays[name][row, shown], style, key)
    panel.dots(arrays["bin_pick_s"][rows], range(len(rows)), "rejected", "Peak of SsPmp's envelope")
    panel.caption = f"{len(rows)} of {len(slowness)} bins, from {slowness[0]:.3f} to {slowness[-1]:.3f} s/km."
    return panel


def _reflection_points(found: Drawable) -> Panel:
    east, north, corridors = found.longitude_deg, found.latitude_deg, found.facts["by_back_azimuth"]
    longitudes = wrap_longitude(found.arrays["reflection_longitude_deg"], east - 180)
    latitudes = found.arrays["reflection_latitude_deg"]
    squeeze = max(np.cos(np.radians(north)), 0.05)
    reach_deg = 1.3 * max(np.abs(latitudes - north).max(), np.abs(longitudes - east).max() * squeeze, 0.1)
    panel = Panel(
        "The Moho where the waves reflect (km)", "Longitude (°)", "Latitude (°)", height=380, name="reflection-points"
    )
    across_deg = 1.5 * reach_deg / squeeze
    panel.as_map([east - across_deg, east + across_deg], [north - reach_deg, north + reach_deg])
    panel.dots(longitudes, latitudes, "rejected", "One earthquake")
    if pooled := found.facts["pooled_stations"]:
        panel.caption = f"{found.facts['earthquakes']} earthquakes, at {len(pooled)} stations."
    else:
        panel.dots([east], [north], "site", "Station")
        panel.caption = "Atlases map each direction's depth at its own point."
    places = wrap_longitude([each["longitude_deg"] for each in corridors], east - 180)
    labels = [f"{each['moho_km']['median']:.1f} ± {each['moho_km']['sd']:.1f}" for each in corridors]
    panel.dots(places, [each["latitude_deg"] for each in corridors], key="One direction", labels=labels)
    return panel
