"""When two results are the same run: by their numbers and settings, and never by their wording."""

import tomllib
from datetime import datetime
from typing import Any

from portal.ingest.origin import fingerprint
from portal.models import Result
from portal.storage import local_copy
from processing.results.result import StationResult
from processing.summary import Summary

# A result from noise has no earthquakes, and one that found nothing has only its prior's Moho. These tell them apart.
_RECORDING_FACTS = "start", "end", "hours_used", "sensors"


def result_fingerprint(result: StationResult) -> str:
    """That of the same run if the portal holds it, whoever sent it and whichever version stored it, or else a new one.

    Stored fingerprints are thus never worked out again, and the releases that were made from them stay up to date.
    """
    findings, settings = _findings(result), _settings(result.recipe_toml)
    own = fingerprint(findings, repr(sorted(settings.items())))
    alike = Result.objects.filter(
        station__network=result.station.network,
        station__code=result.station.code,
        moho_km=result.moho_km.median,
        moho_sd_km=result.moho_km.sd,
    )
    files = dict(alike.order_by("id").values_list("fingerprint", "file"))
    if own in files:
        return own
    for known, name in files.items():
        stored = _stored(name)
        if stored and _findings(stored) == findings and _agree(_settings(stored.recipe_toml), settings):
            return known
    return own


def _findings(result: StationResult) -> str:
    """The fields are named one by one, so that a field which is added later changes no identity."""
    site, imaging = result.station, result.imaging
    return fingerprint(
        [site.network, site.code, bool(site.synthetic), result.method, result.recipe_name, int(result.seed)],
        _numbers(site.latitude_deg, site.longitude_deg, site.elevation_m, site.network_start_year),
        [result.grade.letter, _depth(result.moho_km)],
        [_numbers(each.event.time, each.distance_deg, each.back_azimuth_deg) for each in result.arrivals],
        imaging and sorted(map(_depth, imaging.estimates.values())),
        imaging and [imaging.facts.get(name) for name in _RECORDING_FACTS],
    )


def _depth(km: Summary) -> list[str]:
    return _numbers(km.median, km.mean, km.sd, km.p05, km.p95)


def _numbers(*values: float | datetime | None) -> list[str]:
    """As text that is the same before and after a file has held them."""
    return [
        "" if each is None else f"{each.timestamp():.3f}" if isinstance(each, datetime) else repr(float(each))
        for each in values
    ]


def _settings(recipe_toml: str) -> dict[str, Any]:
    """By dotted key, so that neither comments nor order count."""
    try:
        return _flattened(tomllib.loads(recipe_toml))
    except (ValueError, RecursionError):
        return {"": recipe_toml}


def _flattened(value: Any, key: str = "") -> dict[str, Any]:
    if isinstance(value, dict):
        parts = {f"{key}.{name}": part for name, part in value.items()}
    elif isinstance(value, list):
        parts = {f"{key}[{index}]": part for index, part in enumerate(value)} | {f"{key}[]": len(value)}
    else:
        return {key: value}
    return {name: leaf for path, part in parts.items() for name, leaf in _flattened(part, path).items()}


def _agree(one: dict[str, Any], other: dict[str, Any]) -> bool:
    """A key that only one recipe has came with a later version. The findings are equal, so it changed nothing."""
    return all(one[key] == other[key] for key in one.keys() & other.keys())


def _stored(name: str) -> StationResult | None:
    """None if it has just been withdrawn."""
    from processing.results.result_file import read_result

    try:
        with local_copy(name) as path:
            return read_result(path)
    except FileNotFoundError:
        return None
