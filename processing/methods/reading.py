"""A station's records as its recipe needs them, for methods that use two waves as well as for those that use one."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from processing.recipes.recipe import Method, Recipe, method_named
from processing.waveforms.reading import read_records
from processing.waveforms.records import StationRecords
from processing.waveforms.sources import StationSource


@dataclass(frozen=True)
class TwoWaveMethod(Method):
    """`read(source, recipe)` gives records that hold S windows beside the P windows."""

    read: Callable[[StationSource, Any], StationRecords] = field(kw_only=True)


def read_for(source: StationSource, recipe: Recipe) -> StationRecords:
    method = method_named(recipe.method)
    return method.read(source, recipe) if isinstance(method, TwoWaveMethod) else read_records(source, recipe.records)
