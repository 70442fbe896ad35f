"""`mohoscope daylight`."""

from processing.management.imaging_command import ImagingCommand


class Command(ImagingCommand):
    help = "Image the lithosphere below each station with correlograms, receiver functions and H-κ stacking."
    example = "mohoscope daylight waveforms/ --out results/"
    default_recipe = offers = "daylight"
