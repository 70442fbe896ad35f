"""The simulator's choices, free of heavy imports so that the command's help can list them."""

SITES = {
    "continent": "a Moho at 22-58 km, half of them under up to 2.5 km of sediment",
    "basin": "the same, under 2-8 km of sediment that scatters strongly",
    "oceanic": "an island with a Moho at 7-16 km and loud microseisms",
    "thick": "a plateau with a Moho at 62-76 km",
    "ice": "1-4 km of ice, in 30 s records at 40 Hz that start 3-6 s before P",
    "layered": "a continent with a boundary inside the crust that is stronger than its Moho",
    "noise": "clear arrivals that hold no echo of any layer",
}
COMPONENTS = ("Z", "ZNE")
RECORDED_SHARE = 0.6  # of the earthquakes in range; a busy network loses the rest to noise and outages
USUAL_DEPTH_KM, RELIEF_KM = 40.0, 15.0  # of a region's Moho
MAX_INDEX = 99_999  # a station code has five characters
