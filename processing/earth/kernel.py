"""The names of `kernels/` that the published recipes use."""

from processing.earth.kernels.lanes import DENSITY, LANES, THICKNESS, VP, VS
from processing.earth.kernels.p_wave import RR, ZR_IMAGINARY, ZR_REAL, ZZ, surface_spectra

__all__ = ["DENSITY", "LANES", "RR", "THICKNESS", "VP", "VS", "ZR_IMAGINARY", "ZR_REAL", "ZZ", "surface_spectra"]
