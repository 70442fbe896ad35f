"""A station's whitened correlograms in one small netCDF-4 file, which can be inverted without the waveforms."""

from os import PathLike
from pathlib import Path

import numpy as np

from processing.correlation.gather import RESOLUTION, StationStacks
from processing.correlation.settings import Correlation
from processing.correlation.whitening import CHANNELS
from processing.files.netcdf import get, put, reading, writing
from processing.results.result_file import read_provenance, write_provenance

KIND = "stacks"
FORMAT_VERSION = 1


def write_stacks(stacks: StationStacks, path: str | PathLike[str]) -> None:
    with writing(Path(path), KIND, FORMAT_VERSION) as root:
        write_provenance(root, stacks.station, stacks.arrivals, stacks.rejections, stacks.notes)
        group = root.createGroup("correlograms")
        group.setncatts({"settings": stacks.settings.model_dump_json(), "resolution": RESOLUTION})
        put(group, "channel", ("channel",), CHANNELS, str)
        put(group, "lag_s", ("lag_s",), stacks.lag_s)
        put(group, "has_radial", ("event",), stacks.has_radial, "i1")
        counts = np.round(np.nan_to_num(stacks.echoes) / RESOLUTION)
        put(group, "counts", ("event", "channel", "lag_s"), counts, "i2")


def read_stacks(path: str | PathLike[str]) -> StationStacks:
    with reading(Path(path), KIND, FORMAT_VERSION) as root:
        station, arrivals, rejections, notes = read_provenance(root)
        group = root["correlograms"]
        settings = Correlation.model_validate_json(group.settings)
        if not 0 < (resolution := float(group.resolution)) < 1:
            raise ValueError("the resolution is no fraction")
        lag_s, echoes = get(group, "lag_s"), resolution * get(group, "counts")
        if not arrivals or echoes.shape != (len(arrivals), len(CHANNELS), len(settings.lag_s)):
            raise ValueError("the correlograms do not match the events and lags")
        if not np.allclose(lag_s, settings.lag_s) or not 0 < np.abs(echoes).max() < 10:
            raise ValueError("the lags or amplitudes are not those of whitened correlograms")
        echoes[get(group, "has_radial") == 0, 1:] = np.nan
        return StationStacks(station, arrivals, rejections, notes, settings, lag_s, echoes)
