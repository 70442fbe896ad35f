"""The table of methods. Importing it loads no compiled code."""

from dataclasses import replace

from processing.methods.coda.method import CODA
from processing.methods.daylight.method import DAYLIGHT
from processing.methods.description import Method, Stretch
from processing.methods.noise.method import NOISE
from processing.methods.published.method import PUBLISHED
from processing.methods.vdss.method import JOINT, VDSS
from processing.results.result import StationResult

METHODS: dict[str, Method] = {method.name: method for method in (CODA, PUBLISHED, DAYLIGHT, VDSS, JOINT, NOISE)}


def method_named(name: str) -> Method:
    """A result from a later release may name a method that is unknown here. It is shown under its bare name."""
    return METHODS.get(name) or replace(CODA, name=name, title=name, panels=None)


def method_that_ran(result: StationResult) -> Method:
    """The one that `result` names, unless that found P waves alone where it wanted more."""
    method = method_named(result.method)
    if method.waves_used and method.with_p_alone and method.waves_used(result) == {"P"}:
        return METHODS[method.with_p_alone]
    return method


def stretches() -> dict[str, Stretch]:
    """All that can be fetched, by name."""
    return {stretch.name: stretch for method in METHODS.values() for stretch in method.stretches}
