"""The four correlograms and two receiver functions of each earthquake."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.fft import rfft, rfftfreq
from scipy.interpolate import make_interp_spline
from scipy.ndimage import uniform_filter1d

from processing.arrays import Floats
from processing.correlation.bootstrap import quiet_weights
from processing.correlation.deconvolution import water_level
from processing.correlation.delays import Leg, ThinLayers
from processing.correlation.spectra import at_lags, butterworth_gain, cut_window, fade_ends, fade_in, padded_size
from processing.methods.daylight.recipe import DaylightRecipe
from processing.records import Record

LONGEST_LAG_S = 100.0

_Z, _R = 0, 1
_END_TAPER_S = 3.0
_CLEAR_OF_DIRECT_S = 2.0
_VERTICAL_RATE_HZ = 20.0


@dataclass(frozen=True)
class Kind:
    """What a stack is made of: the wave whose window it uses, and the rows of its source and its response."""

    leg: Leg
    wave: Literal["P", "S"]
    rows: tuple[int, int]
    deconvolved: bool = False

    @property
    def is_precursor(self) -> bool:
        return self.wave == "S" and self.leg == "PS"


KINDS = {
    "pp": Kind("PP", "P", (_Z, _Z)),
    "ss": Kind("SS", "S", (_R, _R)),
    "ps": Kind("PS", "P", (_Z, _R)),
    "sp": Kind("PS", "S", (_R, _Z)),
    "ps_rf": Kind("PS", "P", (_Z, _R), deconvolved=True),
    "sp_rf": Kind("PS", "S", (_R, _Z), deconvolved=True),
}


@dataclass(frozen=True, eq=False)
class Gather:
    """(earthquake, lag) traces at their own slownesses.

    Sp is reversed in time and in sign, so that on it, as on Ps, a rise in speed with depth is a peak at positive lag.
    """

    lag_s: Floats
    slowness_s_km: Floats
    values: Floats

    @property
    def weight(self) -> Floats:
        return quiet_weights(self.values[:, self.lag_s > _CLEAR_OF_DIRECT_S])

    def vertical(self, leg: Leg, end_s: float) -> tuple[Floats, Floats]:
        """Times, and the traces as a vertical wave would give them in ak135."""
        time_s, speeds = np.arange(round(end_s * _VERTICAL_RATE_HZ) + 1) / _VERTICAL_RATE_HZ, ThinLayers.ak135()
        return time_s, np.array(
            [
                make_interp_spline(self.lag_s, row, k=5)(speeds.slant_time_s(leg, time_s, slowness_s_km))
                for row, slowness_s_km in zip(self.values, self.slowness_s_km, strict=True)
            ]
        )


def make_gathers(p_wave: Sequence[Record], s_wave: Sequence[Record], recipe: DaylightRecipe) -> dict[str, Gather]:
    """Those of KINDS that the records allow."""
    radial = [record for record in p_wave if record.r is not None]
    gathers = {}
    for name, kind in KINDS.items():
        if records := s_wave if kind.wave == "S" else radial if _R in kind.rows else p_wave:
            make: Callable[..., Floats] = receiver_function if kind.deconvolved else correlogram
            lag_s = np.arange(round(LONGEST_LAG_S * records[0].rate_hz)) / records[0].rate_hz
            sign = -1 if kind.is_precursor else 1
            values = sign * np.array([make(name, record, sign * lag_s, recipe) for record in records])
            gathers[name] = Gather(lag_s, np.array([record.arrival.slowness_s_km for record in records]), values)
    return gathers


def correlogram(name: str, record: Record, lag_s: Floats, recipe: DaylightRecipe) -> Floats:
    """Over the whole record, and scaled by the powers of its two components."""
    settings, kind = recipe.correlograms, KINDS[name]
    motion = _tapered(name, record, (-1e4, 1e4))
    size = padded_size(motion.shape[1], len(lag_s))
    frequency_hz = rfftfreq(size, 1 / record.rate_hz)
    spectra = rfft(motion, size) * butterworth_gain(frequency_hz, settings.before_hz)
    if settings.whitening_hz:
        steps = 2 * round(min(settings.whitening_hz / frequency_hz[1], size) / 2) + 1
        mean = uniform_filter1d(np.abs(spectra) ** 2, steps, mode="mirror")
        spectra /= np.sqrt(np.maximum(mean, 1e-8 * mean.max()) + 1e-300)
    gain = butterworth_gain(frequency_hz, settings.p_band_hz if kind.wave == "P" else settings.s_band_hz, order=4)
    power = 2 / size * np.abs(spectra) ** 2 @ gain
    trace = at_lags(gain * spectra[0].conj() * spectra[1], record.rate_hz, lag_s) / (np.sqrt(power).prod() or 1.0)
    return trace * fade_in(lag_s, settings.taper_s) if kind.leg != "PS" else trace


def receiver_function(name: str, record: Record, lag_s: Floats, recipe: DaylightRecipe) -> Floats:
    """R over Z for `ps_rf` and Z over R for `sp_rf`. A component over itself would peak at 1."""
    settings, from_p = recipe.receiver_functions, KINDS[name].wave == "P"
    motion = _tapered(name, record, settings.ps_window_s if from_p else settings.sp_window_s)
    size = padded_size(motion.shape[1], max(len(lag_s), motion.shape[1]))
    frequency_hz = rfftfreq(size, 1 / record.rate_hz)
    # The filter cancels in the ratio, but keeps long periods from setting the water level.
    source, response = rfft(motion, size) * butterworth_gain(frequency_hz, recipe.correlograms.before_hz)
    gauss_hz = settings.ps_gauss_hz if from_p else settings.sp_gauss_hz
    gain = np.exp(-0.5 * (frequency_hz / gauss_hz) ** 2)
    quotient = water_level(response, source, settings.water_level)
    height = at_lags(gain * quotient.resolution, record.rate_hz, np.zeros(1))[0]
    return at_lags(gain * quotient.spectrum, record.rate_hz, lag_s) / (height or 1.0)


def _tapered(name: str, record: Record, window_s: tuple[float, float]) -> Floats:
    """The source's row and the response's. The taper is kept short of the arrival in a record that starts late."""
    lead_s = -max(record.start_s, window_s[0])
    return fade_ends(
        cut_window(record, window_s)[list(KINDS[name].rows)], min(_END_TAPER_S, lead_s / 2) * record.rate_hz
    )
