"""A station's noise, summed as it is read. What is kept has the same size for a day as for a decade."""

import statistics
from collections import Counter, deque
from dataclasses import dataclass, field

import numpy as np

from processing.arrays import Floats
from processing.methods.noise.autocorrelation import NoiseBand
from processing.methods.noise.recipe import NYQUIST_MARGIN, NoiseRecipe
from processing.methods.noise.windows import NoiseWindow, read_windows
from processing.records import Rejection
from processing.waveforms.segments import spell_time
from processing.waveforms.sources import StationSource

GROUPS = 16
_TURN_S = 600  # groups take turns of this length, so that each samples the whole recording
_RECENT_WINDOWS = 5
_DEAD_AMPLITUDE = 0.03

_WHY = {
    "short stretch": "lay between gaps too close together for a frame (windows.frame_s)",
    "filled gap": "held a flat run, a dead signal or values that are no numbers",
    "earthquake or other burst": "were much louder than usual (windows.max_amplitude)",
}


@dataclass
class NoiseSums:
    """`ripples` is (group, frequency), summed over each group's `frames`. Groups show how much is chance."""

    band: NoiseBand
    ripples: Floats
    frames: Floats
    cut: Floats  # by frequency, the frames from which a line was cut
    windows: int = 0
    first_s: float = np.inf
    last_s: float = -np.inf
    sensors: set[str] = field(default_factory=set)
    lost_s: Counter[str] = field(default_factory=Counter)
    rejections: list[Rejection] = field(default_factory=list)
    recent_levels: deque[float] = field(default_factory=lambda: deque(maxlen=_RECENT_WINDOWS))

    @property
    def duration_s(self) -> float:
        return float(self.frames.sum()) * self.band.frame_s / 2


def sum_noise(source: StationSource, recipe: NoiseRecipe) -> NoiseSums:
    correlation = recipe.correlation
    band = NoiseBand(correlation.band_hz, recipe.windows.frame_s, correlation.whitening_hz)
    count = len(band.frequency_hz)
    sums = NoiseSums(band, np.zeros((GROUPS, count)), np.zeros(GROUPS), np.zeros(count))
    for window in read_windows(source, 3600 * recipe.windows.length_h, NYQUIST_MARGIN * correlation.band_hz[1]):
        sums.rejections += window.faults
        for reason, seconds in _add(sums, window, recipe).items():
            if seconds >= 1:
                sums.lost_s[reason] += round(seconds)
                where = f"{source.station.id} {spell_time(window.start_s)}"
                sums.rejections.append(Rejection(reason, f"{seconds:.0f} s of this window {_WHY[reason]}.", where))
        window.stretches.clear()  # or they would live on while the next window is read
    return sums


def _add(sums: NoiseSums, window: NoiseWindow, recipe: NoiseRecipe) -> dict[str, float]:
    """Add a window's good frames, and return the seconds that were lost, by reason."""
    band, step_s = sums.band, sums.band.frame_s / 2
    framed = [band.frames(piece) for piece in window.stretches]
    short = (piece for piece, (starts, _) in zip(window.stretches, framed, strict=True) if not len(starts))
    lost_s = {"short stretch": sum(len(piece.samples) / piece.rate_hz for piece in short)}
    if not any(len(starts) for starts, _ in framed):
        return lost_s
    start_s, power = (np.concatenate(part) for part in zip(*framed, strict=True))
    amplitude = np.sqrt(np.nan_to_num(power @ band.weight, posinf=0))
    alive = amplitude > 0
    if alive.any():
        alive &= amplitude > _DEAD_AMPLITUDE * np.median(amplitude[alive])
    lost_s["filled gap"] = step_s * np.sum(~alive)
    if not alive.any():
        return lost_s
    if str(window.sensor) not in sums.sensors:
        sums.recent_levels.clear()
    sums.sensors.add(str(window.sensor))
    # A great earthquake's coda can fill a window, so earlier ones help to say what is usual.
    sums.recent_levels.append(float(np.median(amplitude[alive])))
    usual = min(sums.recent_levels[-1], statistics.median_low(sums.recent_levels))
    good = alive & (amplitude <= recipe.windows.max_amplitude * usual)
    lost_s["earthquake or other burst"] = step_s * np.sum(alive & ~good)
    if good.any():
        ripples, lines = band.ripples(power[good], recipe.correlation.line_sd)
        groups = (start_s[good] // _TURN_S % GROUPS).astype(int)
        sums.ripples += (groups == np.arange(GROUPS)[:, None]) @ ripples
        sums.frames += np.bincount(groups, minlength=GROUPS)
        sums.cut += good.sum() * lines
        sums.windows += 1
        sums.first_s, sums.last_s = min(sums.first_s, start_s[good][0]), start_s[good][-1] + band.frame_s
    return lost_s
