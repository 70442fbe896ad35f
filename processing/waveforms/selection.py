"""The `[records]` section of a recipe: which records to keep, and how to cut them."""

from typing import Literal

from pydantic import Field, NonNegativeFloat

from processing.settings import PositiveRange, Range, Settings


class Selection(Settings):
    """Times count from the predicted arrival. Windows shrink to what a record holds, but never past `required_s`.

    A P window also ends at least `clear_of_s_wave_s` before S arrives.
    """

    phase: Literal["P", "S"] = "P"
    distance_deg: Range = (30.0, 90.0)
    min_magnitude: float = 0.0
    window_s: Range = (-5.0, 60.0)
    required_s: Range = (-2.0, 20.0)
    rate_hz: float = Field(default=10.0, gt=0, le=1000)
    min_signal_to_noise: NonNegativeFloat = 2.0
    signal_band_hz: PositiveRange = (0.5, 2.0)
    signal_window_s: Range = (-2.0, 10.0)
    noise_window_s: Range = (-50.0, -5.0)
    clear_of_s_wave_s: float = Field(default=0.0, ge=0, le=3600)
