"""Sounding traces of one layer on a half-space, for a whole row of thicknesses at once.

With one layer, -Z over pseudo-S is exactly a ratio of two sums of four terms: the direct S, its precursor Sp, SsPmp,
and SsPms with SsSmp. Rocks and slowness fix the eight coefficients, and thickness only turns the terms' phases.
"""

import numpy as np

from processing.arrays import Complexes, Floats
from processing.compiled import compiled, inlined
from processing.earth.response import wave_matrices
from processing.earth.rocks import density_from_vp
from processing.methods.vdss.recipe import Deconvolution
from processing.methods.vdss.traces import Traces, pseudo_s_weights

MANTLE_VP_VS = 1.79  # ak135's


def layer_terms(rocks: Floats, slowness_s_km: float, settings: Deconvolution) -> tuple[Complexes, Floats]:
    """Coefficients as (rock, above or below the line, term), and the three later terms' delays for each km.

    Rows of `rocks` are the crust's Vp, its Vp/Vs, and the mantle's Vp.
    """
    vp, vp_vs, pn = rocks.T
    vertical_s_km, crust = wave_matrices(vp + 0j, vp / vp_vs + 0j, density_from_vp(vp), slowness_s_km)
    _, mantle = wave_matrices(pn + 0j, pn / MANTLE_VP_VS + 0j, density_from_vp(pn), slowness_s_km)
    surface = -np.linalg.solve(crust[:, 2:, 2:], crust[:, 2:, :2])
    radial, down = np.moveaxis(crust[:, :2, :2] + crust[:, :2, 2:] @ surface, 1, 0)
    across = np.linalg.solve(mantle, crust)
    transmit = np.linalg.inv(across[:, :2, :2])
    moho = -transmit @ across[:, :2, 2:]
    to_p, to_s = transmit[:, :, 1].T
    via_p, via_s = (moho[:, 0] * to_s[:, None] - moho[:, 1] * to_p[:, None]).T
    none = np.zeros_like(to_p)
    upcoming = np.array(
        [
            [none, to_p, via_p * surface[:, 0, 1], via_s * surface[:, 1, 1]],
            [to_s, none, -via_p * surface[:, 0, 0], -via_s * surface[:, 1, 0]],
        ]
    )
    on_z, on_r = pseudo_s_weights(slowness_s_km, settings)
    motion = np.stack([down, on_r * radial - on_z * down], axis=1)
    eta_p, eta_s = vertical_s_km.real.T
    delays_s_km = np.column_stack([eta_p - eta_s, 2 * eta_p, eta_p + eta_s])
    return np.einsum("rcw,wtr->rct", motion, upcoming, order="C"), delays_s_km


def to_traces(traces: Traces, row: int, lag_s: Floats) -> Floats:
    """The (lag, 2 × frequency) operator from real and imaginary parts of a prediction to what trace `row` would see."""
    phase = 2 * np.pi * np.outer(lag_s, traces.frequency_hz)
    return np.hstack([np.cos(phase) * traces.resolution[row], -np.sin(phase) * traces.resolution[row]])


@compiled
def layer_spectra(terms: Complexes, delays_s_km: Floats, thickness_km: Floats, step_hz: float, out: Floats) -> None:
    """Fill `out`, which is (rock, 2 × frequency, thickness). Thicknesses are evenly spaced, and fill the SIMD lanes."""
    count, lanes = out.shape[1] // 2, len(thickness_km)
    turn, phasor = np.empty((6, lanes), np.float32), np.empty((6, lanes), np.float32)
    spacing_km = thickness_km[1] - thickness_km[0] if lanes > 1 else 0.0
    for rock in range(len(terms)):
        for term in range(3):
            per_km = -2j * np.pi * step_hz * delays_s_km[rock, term]
            value, step = np.exp(per_km * thickness_km[0]), np.exp(per_km * spacing_km)
            for lane in range(lanes):
                turn[2 * term, lane] = phasor[2 * term, lane] = value.real
                turn[2 * term + 1, lane] = phasor[2 * term + 1, lane] = value.imag
                value *= step
        for n in range(count):
            _divide(terms[rock], phasor, out[rock, n], out[rock, count + n])
            for row in range(0, 6, 2):
                _rotate(phasor[row], phasor[row + 1], turn[row], turn[row + 1])


@inlined
def _rotate(real: Floats, imaginary: Floats, cosine: Floats, sine: Floats) -> None:
    for lane in range(len(real)):
        x, y = real[lane], imaginary[lane]
        real[lane], imaginary[lane] = x * cosine[lane] - y * sine[lane], x * sine[lane] + y * cosine[lane]


@inlined
def _divide(terms: Complexes, phasor: Floats, real: Floats, imaginary: Floats) -> None:
    n0, n1, n2, n3 = terms[0, 0], terms[0, 1], terms[0, 2], terms[0, 3]
    d0, d1, d2, d3 = terms[1, 0], terms[1, 1], terms[1, 2], terms[1, 3]
    for lane in range(len(real)):
        a = np.complex64(complex(phasor[0, lane], phasor[1, lane]))
        b = np.complex64(complex(phasor[2, lane], phasor[3, lane]))
        c = np.complex64(complex(phasor[4, lane], phasor[5, lane]))
        above, below = n0 + n1 * a + n2 * b + n3 * c, d0 + d1 * a + d2 * b + d3 * c
        product = above * below.conjugate()
        scale = np.float32(1) / (below.real * below.real + below.imag * below.imag)
        real[lane], imaginary[lane] = product.real * scale, product.imag * scale


def spectra_of(terms: Complexes, delays_s_km: Floats, thickness_km: Floats, frequency_hz: Floats) -> Floats:
    """Real and then imaginary parts, as (rock, 2 × frequency, thickness). Frequencies are multiples of the first."""
    out = np.empty((len(terms), 2 * len(frequency_hz), len(thickness_km)), np.float32)
    layer_spectra(terms.astype(np.complex64), delays_s_km, thickness_km, frequency_hz[0], out)
    return out
