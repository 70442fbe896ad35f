"""The simulator's choices, free of heavy imports so that the command's help can list them."""

SITES = {
    "continent": "a Moho at 22-58 km, half of them under up to 2.5 km of sediment",
    "basin": "the same, under 2-8 km of sediment that scatters strongly",
    "oceanic": "an island with a Moho at 7-16 km and loud microseisms",
    "thick": "a plateau with a Moho at 62-76 km",
    "ice": "1-4 km of ice, in 30 s records at 40 Hz that start 3-6 s before P",
    "noise": "clear arrivals that hold no echo of any layer",
}
COMPONENTS = ("Z", "ZNE")
MAX_INDEX = 99_999  # a station code has five characters
