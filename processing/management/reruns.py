"""What a command does with a result that an earlier run left at the same path: use it again, or put it aside."""

import hashlib
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from processing.errors import InputError
from processing.methods.recipes import dotted
from processing.results.result import StationResult
from processing.results.result_file import read_result
from processing.version import __version__
from processing.waveforms.segments import Segment

_KEYS_NAMED = 3


def inputs_digest(*inputs: Any) -> str:
    """The same for the same samples, settings and software. Files that are not read whole count by size and date."""
    digest = hashlib.sha256(__version__.encode())
    for part in _parts(inputs):
        digest.update(b"%d:%b" % (len(part), part))
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, np.ndarray):
        yield from (repr(value.shape).encode(), value.tobytes())
    elif isinstance(value, Path):
        for file in sorted(value.rglob("*")) if value.is_dir() else [value] * value.exists():
            yield repr((file.name, file.stat().st_size, file.stat().st_mtime_ns)).encode()
    elif isinstance(value, Segment) and value.path:
        yield from _parts((Path(value.path), *value[1:]))
    elif is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in fields(value)])
    elif isinstance(value, Mapping):
        yield from _parts(tuple(value.items()))
    elif isinstance(value, list | tuple):
        yield b"%d" % len(value)
        for item in value:
            yield from _parts(item)
    else:
        yield repr(value).encode(errors="replace")


def earlier_result(path: Path) -> StationResult | None:
    try:
        return read_result(path) if path.exists() else None
    except InputError:
        return None


def put_aside(path: Path, earlier: StationResult, result: StationResult) -> list[str]:
    """Keep the file of a run with other settings or dispersion, and return the remark that says so."""
    before, now = (_settings(each) for each in (earlier, result))
    # A key that only one has was either left unset or unknown to an older version, so it counts only if it selects.
    keys = {*(before.keys() & now.keys()), *(key for key in before.keys() ^ now.keys() if key.startswith("records."))}
    changed = sorted(key for key in keys if before.get(key) != now.get(key))
    changed += ["dispersion curve"] * (fitted_waves(earlier) != fitted_waves(result))
    if not changed:
        return []
    kept = next(each for n in count(1) if not (each := path.with_name(f"{path.name}.{n}.bak")).exists())
    path.rename(kept)
    named = ", ".join(changed[:_KEYS_NAMED]) + (" and more" if len(changed) > _KEYS_NAMED else "")
    return [f"Note: {path} held a run with another {named}. It is now {kept.name}; --label gives a run its own files."]


def fitted_waves(result: StationResult) -> dict[str, list[float]]:
    """The surface-wave velocities that a result was fitted to."""
    arrays = result.imaging.arrays if result.imaging else {}
    observed = (name for name in arrays if name.startswith(("rayleigh_", "love_")) and name.endswith("_observed"))
    return {name: arrays[name].values.astype("f4").tolist() for name in observed}


def _settings(result: StationResult) -> dict[str, Any]:
    try:
        return dict(dotted(tomllib.loads(result.recipe_toml)))
    except ValueError:
        return {}
