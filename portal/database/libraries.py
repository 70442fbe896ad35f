"""Where GeoDjango finds GDAL and GEOS on a machine that has only Python wheels."""

import re
from importlib import import_module
from pathlib import Path


def bundled_library(package: str, library: str) -> str | None:
    """The copy of `library` that `package` carries, or None for a conda or distribution build, which Django finds."""
    # The import comes first because it loads the libraries that this one links to.
    site = Path(import_module(package).__path__[0])
    bundled = sorted([*site.parent.glob(f"{package}.libs/*"), *site.glob(".dylibs/*")])
    return next((str(path) for path in bundled if re.match(rf"(lib)?{library}[-.]", path.name)), None)
