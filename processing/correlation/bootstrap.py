"""How much a stack would differ with other earthquakes."""

import numpy as np

from processing.arrays import Floats

STATISTICS = ("p05", "stack", "p95")


def resampled_weights(weight: Floats, count: int, random: np.random.Generator) -> Floats:
    """(resample, trace) weights of traces drawn with replacement. Each row sums to 1."""
    drawn = weight * random.multinomial(len(weight), np.full(len(weight), 1 / len(weight)), count)
    return drawn / drawn.sum(axis=1, keepdims=True)


def stack_with_band(traces: Floats, weight: Floats, resampled: Floats) -> Floats:
    """The rows of STATISTICS, from (trace, sample). One trace has no band, so its bounds are NaN."""
    low, high = np.percentile(resampled @ traces, [5, 95], axis=0) * (1 if len(traces) > 1 else np.nan)
    return np.array([low, np.average(traces, axis=0, weights=weight), high])


def scrambled(trace: Floats, count: int, random: np.random.Generator) -> Floats:
    """Series with the trace's spectrum and random phases: wiggles like its own, at times that mean nothing."""
    spectrum = np.fft.rfft(trace - trace.mean())
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random((count, len(spectrum)))), len(trace))


def quiet_weights(traces: Floats) -> Floats:
    """Inverse powers with a mean of 1, so that a ringing trace counts for little and none counts for very much."""
    power = np.mean(traces**2, axis=-1)
    weight = 1 / (power + 0.5 * np.median(power) + 1e-30)
    return weight / weight.mean()


def halves_correlation(traces: Floats, weight: Floats) -> float:
    """The correlation to be expected between the stacks of two random halves of (trace, sample)."""
    share = weight / weight.sum()
    if len(traces) < 2:
        return 0.0
    stack = share @ traces
    noise = share**2 @ np.mean((traces - stack) ** 2, axis=1) * len(traces) / (len(traces) - 1)
    return float((np.mean(stack**2) - noise) / (np.mean(stack**2) + noise + 1e-30))
