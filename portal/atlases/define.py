"""Create atlases, and change their rules."""

import re
from typing import Any

from portal.models import Atlas
from processing.errors import InputError
from processing.mapping.lattice import Lattice
from processing.sphere import Region

_MAX_NODES = 300_000


def atlas_named(slug: str) -> Atlas:
    if atlas := Atlas.objects.filter(slug=slug).first():
        return atlas
    known = ", ".join(Atlas.objects.values_list("slug", flat=True)) or "none yet"
    cure = "Create it with `mohoscope atlas NAME --region W/E/S/N`."
    raise InputError(f"There is no atlas {slug!r} (there are: {known}). {cure}")


def check_slug(slug: str) -> None:
    if not re.fullmatch(r"[a-z0-9][a-z0-9-]{0,59}", slug):
        raise InputError(f"Atlas {slug!r}: use up to 60 small letters, digits and hyphens, as in new-zealand.")


def define_atlas(slug: str, region: Region | None = None, **columns: Any) -> Atlas:
    """What is not given stays as it was, but the usual grades follow the mapping. Releases keep their own rule."""
    check_slug(slug)
    atlas = Atlas.objects.filter(slug=slug).first() or Atlas(slug=slug, name=slug.replace("-", " ").title())
    if region:
        columns |= {f"{side}_deg": getattr(region, side) for side in ("west", "east", "south", "north")}
    elif atlas.pk is None:
        raise InputError(f"The new atlas {slug!r} needs a region, such as --region 112/154/-44/-10.")
    if atlas.pk and columns.get("synthetic", atlas.synthetic) != atlas.synthetic and atlas.releases.exists():
        raise InputError(
            f"Atlas {slug!r} has releases, so it cannot change between observed and synthetic. Make another."
        )
    if "mapping" in columns and columns["mapping"] not in Atlas.Mapping.values:
        raise InputError(f"Mapping {columns['mapping']!r}: choose {' or '.join(Atlas.Mapping.values)}.")
    if "mapping" in columns and atlas.grades == Atlas.USUAL_GRADES[atlas.mapping]:
        columns.setdefault("grades", Atlas.USUAL_GRADES[columns["mapping"]])
    for name, value in columns.items():
        setattr(atlas, name, value)
    _check(atlas)
    atlas.save()
    return atlas


def _check(atlas: Atlas) -> None:
    rows, columns = Lattice.over(atlas.region, atlas.spacing_deg).shape
    if rows * columns > _MAX_NODES:
        raise InputError(f"The grid would have {rows * columns:,} nodes, over {_MAX_NODES:,}. Use a wider spacing.")
    if not 0 <= atlas.tension <= 1:
        raise InputError(f"Tension {atlas.tension:g}: give a number from 0 to 1.")
    if not re.fullmatch("A?B?C?D?", atlas.grades) or not atlas.grades:
        raise InputError(f"Grades {atlas.grades!r}: give some of ABCD, in that order, such as AB.")
    if not 1 <= atlas.min_events <= 100_000:
        raise InputError(f"A minimum of {atlas.min_events} events: give a number from 1 to 100,000.")
    if not 0 < len(atlas.name) <= 200:
        raise InputError("An atlas needs a name of 1 to 200 characters.")
