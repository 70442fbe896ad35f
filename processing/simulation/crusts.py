"""Made-up crusts with the spread of the Earth's, and their right answers. Nothing comes from an inversion's prior."""

from dataclasses import dataclass, replace

import numpy as np

from processing.arrays import Floats
from processing.earth.model import LayeredModel
from processing.earth.rocks import density_from_vp, vs_from_vp
from processing.errors import InputError

MANTLE_VP_KM_S = 7.6  # the usual seismological definition of the Moho
_GRADIENT_STEP_KM = 1.3  # steps this thin act as a smooth gradient below 2 Hz
_FINE_LAYERS = 12
_LOWER_CRUST_SHARE = 0.35


@dataclass(frozen=True, eq=False)
class Truth:
    """The right answers. Depths count from the station, and `moho_km` is the middle of a `transition_km` gradient.

    `cover_km` is the sediment or ice on top. `main_layers` counts the crust's layers before fine layering is added.
    A `noise` site shows nothing of its model, so its Moho is NaN.
    """

    site: str
    model: LayeredModel
    moho_km: float
    transition_km: float = 0.0
    cover_km: float = 0.0
    main_layers: int = 1
    low_velocity_zone: bool = False

    @property
    def crust_vp_km_s(self) -> float:
        """Moho depth over the vertical P time to it, cover included."""
        return self.moho_km / self._time_s(self.moho_km, self.model.vp_km_s)

    @property
    def crust_vp_vs(self) -> float:
        """The ratio of the vertical S and P times to the Moho."""
        return self._time_s(self.moho_km, self.model.vs_km_s) / self._time_s(self.moho_km, self.model.vp_km_s)

    @property
    def cover_twoway_s(self) -> float:
        """Vertical two-way P time through the sediment or ice."""
        return 2 * self._time_s(self.cover_km, self.model.vp_km_s)

    def _time_s(self, depth_km: float, speed_km_s: Floats) -> float:
        thickness_km = self.model.thickness_km
        above_km = np.clip(depth_km - (np.cumsum(thickness_km) - thickness_km), 0, thickness_km)
        return float((above_km / speed_km_s).sum())


@dataclass(frozen=True)
class Bulk:
    """Moho depth, and the mean Vp and Vp/Vs of the crystalline crust."""

    moho_km: float
    vp_km_s: float
    vp_vs: float


def draw_bulk(rng: np.random.Generator, site: str) -> Bulk:
    if site == "oceanic":
        return Bulk(rng.uniform(7, 16), rng.normal(6.55, 0.15), rng.normal(1.83, 0.04))
    if site == "thick":
        return Bulk(rng.uniform(62, 76), rng.normal(6.25, 0.15), rng.normal(1.76, 0.04))
    while not 22 <= (moho_km := rng.normal(38, 8)) <= 58:
        pass
    # Thick continental crust tends to be faster, since much of the extra is mafic lower crust.
    return Bulk(moho_km, rng.normal(6.4 + 0.008 * (moho_km - 38), 0.15), rng.normal(1.755, 0.045))


def draw_crust(rng: np.random.Generator, site: str, bulk: Bulk) -> Truth:
    """Cover, main layers with finer ones inside them, a sharp or gradual Moho, and a faintly layered mantle."""
    cover = _ice(rng) if site == "ice" else _sediment(rng, _sediment_km(rng, site))
    cover_km = cover[:, 0].sum()
    crystalline_km = bulk.moho_km - cover_km
    transition_km = 0.0 if rng.random() < 0.4 else min(1 + rng.exponential(3), 10, crystalline_km / 3)
    count = int(rng.integers(2, 4 if site == "oceanic" else 10))
    slow_zone = count > 2 and site != "oceanic" and rng.random() < (0.6 if site == "thick" else 0.25)
    main = _main_layers(rng, replace(bulk, moho_km=crystalline_km), count, slow_zone)
    if site == "layered":
        main, count, slow_zone = _fast_lower_crust(rng, bulk, cover_km), 2, False
    main[:, 0] *= 1 - transition_km / 2 / crystalline_km
    crust, mantle = _finely_layered(rng, main), _mantle(rng)
    steps = int(np.ceil(transition_km / _GRADIENT_STEP_KM))
    gradient = crust[-1] + (np.arange(steps)[:, None] + 0.5) / max(steps, 1) * (mantle[0] - crust[-1])
    gradient[:, 0] = transition_km / max(steps, 1)
    model = LayeredModel(*np.vstack([cover, crust, gradient, mantle]).T)
    moho_km = np.nan if site == "noise" else bulk.moho_km
    return Truth(site, model, float(moho_km), float(transition_km), float(cover_km), count, bool(slow_zone))


def given_crust(model: LayeredModel, site: str = "continent") -> Truth:
    """A user's model. Its Moho is the top of the first layer of mantle speed, or else of the half-space."""
    crust = np.logical_and.accumulate(model.vp_km_s < MANTLE_VP_KM_S)
    moho_km = float(model.thickness_km[crust].sum())
    if not moho_km:
        raise InputError(
            f"The model has no crust. Put a layer with Vp below {MANTLE_VP_KM_S} km/s over the half-space."
        )
    cover_km = float(model.thickness_km[np.logical_and.accumulate(model.vp_km_s < 5)].sum())
    return Truth(site, model, np.nan if site == "noise" else moho_km, 0.0, cover_km, int(crust[:-1].sum()))


def _sediment_km(rng: np.random.Generator, site: str) -> float:
    if site == "basin":
        return rng.uniform(2, 8)
    return 0.0 if rng.random() < 0.5 else float(np.exp(rng.uniform(np.log(0.05), np.log(2.5))))


def _sediment(rng: np.random.Generator, total_km: float) -> Floats:
    """Rows of thickness, Vp, Vs and density that compact with depth. Old basins are fast from the top."""
    shares = np.array([0.15, 0.35, 0.5] if total_km > 1 else [1.0] if total_km else [])
    thickness_km = total_km * shares
    surface_vp = rng.uniform(1.9, 4.4)
    vp = 5.5 - (5.5 - surface_vp) * np.exp(-(np.cumsum(thickness_km) - thickness_km / 2) / rng.uniform(2.5, 6))
    return np.column_stack([thickness_km, vp, vs_from_vp(vp) * rng.uniform(0.92, 1.04), density_from_vp(vp)])


def _ice(rng: np.random.Generator) -> Floats:
    return np.array([[rng.uniform(1, 4), rng.uniform(3.8, 3.95), rng.uniform(1.88, 1.98), 0.917]])


def _main_layers(rng: np.random.Generator, bulk: Bulk, count: int, slow_zone: bool) -> Floats:
    share = rng.dirichlet(np.full(count, 3.0))
    height = np.cumsum(share) - share / 2 - 0.5
    vp = rng.uniform(0.6, 1.5) * height + np.sort(rng.normal(0, 0.06, count)) + rng.normal(0, 0.05, count)
    ratio = rng.uniform(0, 0.12) * height + rng.normal(0, 0.025, count)
    if slow_zone:
        zone = rng.integers(1, count - 1)
        vp[zone] = vp[zone - 1] - rng.uniform(0.15, 0.5)
        ratio[zone] += rng.uniform(-0.02, 0.08)
    vp = np.minimum(vp + bulk.vp_km_s - share @ vp, 7.4)
    ratio = np.maximum(ratio + bulk.vp_vs - share @ ratio, 1.58)
    return np.column_stack([bulk.moho_km * share, vp, vp / ratio, density_from_vp(vp) + rng.normal(0, 0.05, count)])


def _fast_lower_crust(rng: np.random.Generator, bulk: Bulk, cover_km: float) -> Floats:
    """Two layers. Vp rises by about 1.15 km/s between them and 0.9 km/s at the Moho, so the boundary echoes more."""
    lower_km = _LOWER_CRUST_SHARE * bulk.moho_km
    thickness_km = np.array([bulk.moho_km - cover_km - lower_km, lower_km])
    vp = bulk.vp_km_s + np.array([-_LOWER_CRUST_SHARE, 1 - _LOWER_CRUST_SHARE]) * rng.normal(1.15, 0.05)
    vp = np.minimum(vp, 7.4)
    return np.column_stack([thickness_km, vp, vp / bulk.vp_vs, density_from_vp(vp) + rng.normal(0, 0.02, 2)])


def _finely_layered(rng: np.random.Generator, main: Floats) -> Floats:
    parts = np.maximum(np.rint(_FINE_LAYERS * main[:, 0] / main[:, 0].sum()).astype(int), 1)
    fine = np.repeat(main, parts, axis=0)
    fine[:, 0] *= np.concatenate([rng.dirichlet(np.full(count, 2.0)) for count in parts])
    shared, own = rng.normal(size=(len(fine), 1)), rng.normal(size=(len(fine), 3))
    fine[:, 1:] *= 1 + rng.uniform(0.002, 0.018) * (shared * [1, 1, 0.5] + 0.4 * own)
    return fine


def _mantle(rng: np.random.Generator) -> Floats:
    vp = np.clip(rng.normal(8.08, 0.14), 7.7, 8.45) * (1 + rng.normal(0, 0.006, 3))
    density = np.full(3, rng.normal(3.33, 0.04))
    return np.column_stack([rng.uniform(4, 20, 3), vp, vp / rng.normal(1.78, 0.025), density])
