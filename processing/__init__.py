"""The science of Mohoscope. It needs no Django set-up.

The names in `__all__` are the public API, described in docs/python.md. Everything else may change.
"""

from importlib import import_module
from typing import Any

from processing.version import __version__

# Imported on first use, so that a command's --help does not wait for numba and SciPy.
_HOMES = {
    "Continent": "simulation.continent",
    "InputError": "errors",
    "LayeredModel": "earth.model",
    "Login": "fdsn.fetching",
    "Pace": "fdsn.fetching",
    "Region": "sphere",
    "Request": "fdsn.fetching",
    "StationResult": "results.result",
    "build_model": "mapping.model",
    "envelope_of": "methods.noise.spatial",
    "fetch": "fdsn.fetching",
    "invert_stacks": "methods.dispatch",
    "load_recipe": "methods.recipes",
    "map_stations": "methods.neighbours",
    "methods_paragraph": "paper.paragraph",
    "plane_wave_response": "earth.response",
    "point_values": "mapping.queries",
    "read_for": "methods.dispatch",
    "read_points": "references.points",
    "read_records": "waveforms.reading",
    "read_result": "results.result_file",
    "read_stacks": "methods.coda.stack_file",
    "remove_shared_sources": "correlation.shared_sources",
    "representative_models": "paper.models",
    "result_json": "results.report",
    "run_noise": "methods.noise.station",
    "run_station": "methods.dispatch",
    "save_panel": "paper.single_panels",
    "save_station_figure": "methods.figure",
    "scan": "waveforms.dataset",
    "section": "mapping.queries",
    "select_records": "methods.selecting",
    "spatial_stacks": "methods.noise.spatial",
    "stack_station": "methods.coda.inversion",
    "station_table": "paper.table",
    "synthetic_station": "simulation.station",
    "write_result": "results.result_file",
    "write_stacks": "methods.coda.stack_file",
}
__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
