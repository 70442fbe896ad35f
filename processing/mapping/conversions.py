"""A common-conversion-point section: each receiver function's samples put where P turned into S, and averaged."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from processing.arrays import Floats
from processing.correlation.receiver import TIME_S, Gathers
from processing.errors import InputError
from processing.files.csv_writer import write_csv
from processing.files.netcdf import put, set_attributes, writing
from processing.records import Station
from processing.results.result import StationResult
from processing.sphere import RADIUS_KM, distance_km, great_circle, unit_vectors

PLAIN_CRUST = 6.3, 1.75  # Vp and Vp/Vs at every depth, for a station with no posterior

_STEP_KM = 0.5
_COLUMNS = 200
_PICKED_KM = (20.0, 75.0)
_PICK_MARGIN_KM = 10.0
_LEAST_TRACES = 3.0
_CLEAR = 3.0  # standard errors


@dataclass(frozen=True, eq=False)
class Site:
    """A station with its receiver functions, its result, or both."""

    station: Station
    gathers: Gathers | None = None
    result: StationResult | None = None

    @property
    def elevation_km(self) -> float:
        return (self.station.elevation_m or 0.0) / 1000


class Transect:
    """A great circle from one (longitude, latitude) to another, and the ground within `half_width_km` of it."""

    def __init__(self, start: tuple[float, float], end: tuple[float, float], half_width_km: float | None = None):
        self.start, self.end, self.length_km = start, end, float(distance_km(*start, *end))
        if not 0.1 < self.length_km < 10_000:
            raise InputError(f"The line is {self.length_km:.0f} km long. Give two ends that are 0.1-10,000 km apart.")
        self.half_width_km = half_width_km or max(25.0, round(self.length_km / 10))
        self._origin = unit_vectors(*start)
        pole = np.cross(self._origin, unit_vectors(*end))
        self._pole = pole / np.linalg.norm(pole)

    def place(self, station: Station) -> tuple[float, float]:
        """The km along the line, and to its left."""
        here = unit_vectors(station.longitude_deg, station.latitude_deg)
        along = np.arctan2(here @ np.cross(self._pole, self._origin), here @ self._origin)
        return RADIUS_KM * float(along), RADIUS_KM * float(np.arcsin(here @ self._pole))

    def holds(self, station: Station) -> bool:
        along_km, across_km = self.place(station)
        return max(abs(across_km), -along_km, along_km - self.length_km) <= self.half_width_km

    def heading_deg(self, station: Station) -> float:
        """The line's azimuth beside a station."""
        here = unit_vectors(station.longitude_deg, station.latitude_deg)
        east, ahead = np.cross([0, 0, 1], here), np.cross(self._pole, here)
        return float(np.degrees(np.arctan2(ahead @ east, ahead @ np.cross(here, east))))


@dataclass(frozen=True, eq=False)
class ConversionSection:
    """Depths are below sea level. `amplitude` and its `error` are (depth, distance), and NaN where few rays pass.

    `moho_km` is the strongest conversion within `picked_km` at each distance, and NaN where none stands out.
    """

    transect: Transect
    sites: tuple[Site, ...]
    distance_km: Floats
    longitude_deg: Floats
    latitude_deg: Floats
    depth_km: Floats
    amplitude: Floats
    error: Floats
    moho_km: Floats
    picked_km: tuple[float, float]
    too_far: int = 0  # stations

    @property
    def synthetic(self) -> bool:
        return self.sites[0].station.synthetic

    @property
    def notes(self) -> list[str]:
        counts = {
            "Stations with no receiver functions, as in results of Z alone or of an older version; give their "
            "waveforms too": sum(not each.gathers for each in self.sites),
            f"Stations with no posterior, whose depths take Vp {PLAIN_CRUST[0]} km/s and Vp/Vs {PLAIN_CRUST[1]}; give "
            "the results of `invert` too": sum(
                not (each.result and each.result.inversion) for each in self.sites if each.gathers
            ),
            "Stations with no elevation, which were put at sea level": sum(
                each.station.elevation_m is None for each in self.sites
            ),
        }
        far = f"Stations over {self.transect.half_width_km:g} km from the line (--width), left out: {self.too_far}."
        return [far] * bool(self.too_far) + [
            f"{text} ({count} of {len(self.sites)})." for text, count in counts.items() if count
        ]

    def moho_below_km(self, site: Site) -> float | None:
        """The picked depth at a station's place on the line, counted from the station as its result is."""
        along_km = self.transect.place(site.station)[0]
        column = np.abs(self.distance_km - along_km).argmin()
        is_picked = (
            np.isfinite(self.moho_km[column]) and abs(self.distance_km[column] - along_km) < self.distance_km[1] + 1
        )
        return float(self.moho_km[column]) + site.elevation_km if is_picked else None


def conversion_section(sites: Sequence[Site], transect: Transect, deepest_km: float = 100.0) -> ConversionSection:
    """Stack the conversions of the sites that lie along a line.

    Rays run through each station's own posterior where it has one. A sample counts across the Fresnel zone of its
    depth, or across half the spacing of the stations if that is wider.
    """
    near = sorted(
        (each for each in sites if transect.holds(each.station)), key=lambda each: transect.place(each.station)
    )
    if not near:
        apart_km = min(abs(transect.place(each.station)[1]) for each in sites)
        raise InputError(
            f"No station lies within {transect.half_width_km:g} km of the line; the nearest is {apart_km:.0f} km to "
            "one side. Give longitude before latitude, or raise --width."
        )
    if len({each.station.synthetic for each in near}) > 1:
        raise InputError("Synthetic and real stations can't share a section. Give one kind.")
    _, longitude_deg, latitude_deg = great_circle(transect.start, transect.end, _COLUMNS)
    along_km = np.linspace(0, transect.length_km, _COLUMNS)
    depth_km = np.arange(-np.ceil(max(0, *(each.elevation_km for each in near))), deepest_km + _STEP_KM / 2, _STEP_KM)
    gaps_km = np.diff([transect.place(each.station)[0] for each in near])
    least_km = max(float(np.median(gaps_km)) / 2 if len(gaps_km) else 0.0, along_km[1], 2.0)

    sums = np.zeros((4, len(depth_km), _COLUMNS))
    for site in near:
        if site.gathers:
            sums += _sums(site, site.gathers, transect, depth_km, along_km, min(least_km, 50.0))
    weight, squared_weight, total, squares = sums
    count = weight**2 / (squared_weight + 1e-30)
    mean = np.where((weight > 0.5) & (count >= _LEAST_TRACES), total / (weight + 1e-30), np.nan)
    error = np.sqrt(np.maximum(squares / (weight + 1e-30) - mean**2, 0) / np.maximum(count - 1, 1))
    picked_km = _picking_range(near)
    moho_km = _pick(mean, error, depth_km, picked_km)
    places = along_km, longitude_deg, latitude_deg
    return ConversionSection(
        transect, tuple(near), *places, depth_km, mean, error, moho_km, picked_km, len(sites) - len(near)
    )


def write_section(section: ConversionSection, path: Path) -> None:
    """The whole image as netCDF, or the picks along the line as CSV."""
    names = ("distance_km", "longitude_deg", "latitude_deg", "moho_km")
    title = f"{'SYNTHETIC c' if section.synthetic else 'C'}ommon-conversion-point section. Depths are below sea level."
    if path.suffix.lower() == ".csv":
        rows = np.column_stack([getattr(section, name) for name in names]).round(4).tolist()
        write_csv(path, names, ([None if np.isnan(cell) else cell for cell in row] for row in rows), [title])
        return
    with writing(path, "section", 1) as root:
        set_attributes(root, {"title": title, "synthetic": section.synthetic, "depth_datum": "sea level"})
        put(root, "depth_km", ("depth_km",), section.depth_km)
        for name in names:
            put(root, name, ("distance_km",), getattr(section, name))
        for name in ("amplitude", "error"):
            put(root, name, ("depth_km", "distance_km"), getattr(section, name), "f4")


def _ray_speeds(site: Site, below_km: Floats) -> tuple[Floats, Floats]:
    """Vp and Vs at depths below the station. Slownesses are averaged over the posterior, since delays add.

    A ray that meets the Moho has crossed only crust, so each depth takes the models that are still in theirs, as long
    as a tenth are. A rival, shallower Moho would otherwise put mantle in its way.
    """
    if not (site.result and site.result.inversion):
        return np.full(len(below_km), PLAIN_CRUST[0]), np.full(len(below_km), PLAIN_CRUST[0] / PLAIN_CRUST[1])
    posterior = site.result.inversion.posterior
    in_crust = posterior.moho_km.reshape(-1, 1) > below_km
    counted = in_crust | (in_crust.mean(axis=0) < 0.1)
    vp, vs = (posterior.at_depth(name, below_km) for name in ("vp_km_s", "vs_km_s"))
    return 1 / np.mean(1 / vp, axis=0, where=counted), 1 / np.mean(1 / vs, axis=0, where=counted)


def _sums(
    site: Site, gathers: Gathers, transect: Transect, depth_km: Floats, along_km: Floats, least_km: float
) -> Floats:
    """Of the weights, their squares, and the weighted samples and their squares, each as (depth, distance)."""
    below_km = depth_km + site.elevation_km
    edges_km = np.arange(0, max(below_km[-1], 0) + _STEP_KM, _STEP_KM / 2)
    vp, vs = _ray_speeds(site, edges_km[:-1] + _STEP_KM / 4)
    station_km, heading_deg = transect.place(site.station), transect.heading_deg(site.station)
    # Half the radius of the first Fresnel zone of S at 1 Hz, as the sd of a Gaussian.
    spread_km = np.maximum(np.sqrt(3.6 * np.maximum(below_km, 0)) / 2, least_km)[:, None]
    sums = np.zeros((4, len(depth_km), len(along_km)))
    for arrival, trace, weight in zip(gathers.arrivals, gathers.traces[:, 0], gathers.weights, strict=True):
        slowness = arrival.slowness_s_km
        up_p, up_s = (np.sqrt(np.maximum(speed**-2 - slowness**2, 1e-6)) for speed in (vp, vs))
        delay_s, reach_km = (
            np.interp(below_km, edges_km, np.append(0, np.cumsum(each * _STEP_KM / 2)))
            for each in (up_s - up_p, slowness / up_s)
        )
        turn = np.radians(arrival.back_azimuth_deg - heading_deg)
        inside = (below_km >= 0) & (delay_s <= TIME_S[-1])
        inside &= np.abs(station_km[1] - reach_km * np.sin(turn)) <= transect.half_width_km
        offsets = (along_km - (station_km[0] + reach_km * np.cos(turn))[:, None]) / spread_km
        share = weight * inside[:, None] * np.exp(-(offsets**2) / 2) * (np.abs(offsets) < 2.5)
        # Between samples 0.2 s apart, a straight line would move each peak to the nearest one.
        sample = (np.sinc((delay_s[:, None] - TIME_S) / (TIME_S[1] - TIME_S[0])) @ trace)[:, None]
        sums += [share, share**2, share * sample, share * sample**2]
    return sums


def _picking_range(sites: Sequence[Site]) -> tuple[float, float]:
    """Around the Mohos of the stations whose data tell, since a basin's echoes can outshine the Moho."""
    depths_km = [
        each.result.moho_km.median - each.elevation_km
        for each in sites
        if each.result and each.result.grade.letter != "D"
    ]
    if not depths_km:
        return _PICKED_KM
    low_km, high_km = np.percentile(depths_km, [10, 90])
    return round(max(low_km - _PICK_MARGIN_KM, 0.6 * low_km)), round(high_km + _PICK_MARGIN_KM)


def _pick(amplitude: Floats, error: Floats, depth_km: Floats, within_km: tuple[float, float]) -> Floats:
    filled = np.nan_to_num(amplitude, nan=-np.inf)
    is_peak = (filled > np.roll(filled, 1, axis=0)) & (filled >= np.roll(filled, -1, axis=0))
    is_peak &= np.isfinite(np.roll(amplitude, 1, axis=0) + np.roll(amplitude, -1, axis=0))
    is_peak &= ((depth_km >= within_km[0]) & (depth_km <= min(within_km[1], depth_km[-2])))[:, None]
    best, columns = np.where(is_peak, filled, -np.inf).argmax(axis=0), np.arange(amplitude.shape[1])
    is_clear = is_peak[best, columns] & (filled[best, columns] > _CLEAR * error[best, columns])
    return np.where(is_clear, depth_km[best], np.nan)
