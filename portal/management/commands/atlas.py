from argparse import SUPPRESS, ArgumentParser, BooleanOptionalAction
from collections.abc import Iterator
from functools import partial
from typing import Any

from processing.management.base import ProductCommand
from processing.management.options import chosen_region

_GRADES = "those mapped (default: all for the field, AB for the spline)"


def _names(text: str) -> list[str]:
    return text.replace(",", " ").split()


class Command(ProductCommand):
    help = "Create an atlas or change its rule; with no name, list the atlases."
    example = "mohoscope atlas new-zealand --region 165/-175/-48/-33"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("slug", nargs="?", metavar="ATLAS", help="a short name for URLs and files")
        add = partial(parser.add_argument, default=SUPPRESS)
        add("--region", metavar="W/E/S/N", help="in degrees; it may cross 180")
        add("--name", help="the name that people see")
        add("--description", metavar="TEXT")
        add("--synthetic", action=BooleanOptionalAction, help="take synthetic stations only, in place of observed ones")
        add("--spacing", dest="spacing_deg", type=float, metavar="DEG", help="of the grid (default 0.5)")
        add(
            "--mapping",
            choices=("field", "spline"),
            help="field: all stations as one inference (default for a new atlas); spline: the papers' spline",
        )
        add("--tension", type=float, help="of the spline, from 0 to 1 (default 0.45)")
        add("--networks", type=_names, metavar="AU,S1", help="only these (default: any)")
        add("--methods", type=_names, metavar="NAME,...", help="only these (default: any)")
        add("--grades", type=lambda text: "".join(sorted(_names(text.upper()))), help=_GRADES)
        add("--min-events", type=int, metavar="N", help="earthquakes that a mapped station needs (default 1)")
        add("--points", dest="point_sets", type=_names, metavar="SET,...", help="loaded sets of depths to grid too")
        add("--reference", metavar="SET", help="a loaded grid to map the difference from (default: crust1, if loaded)")

    def handle(self, slug: str | None, **options: Any) -> None:
        from portal.atlases.define import atlas_named, define_atlas
        from portal.atlases.selection import rule_of
        from portal.database.schema import ensure_schema
        from portal.models import Atlas
        from processing.errors import InputError

        ensure_schema()
        changes = {field.name: options[field.name] for field in Atlas._meta.fields if field.name in options}
        if "region" in options:
            changes["region"] = chosen_region(options["region"])
        if slug:
            atlases = [define_atlas(slug, **changes) if changes else atlas_named(slug)]
        elif changes:
            raise InputError(f"Name the atlas to create or change, as in `{self.example}`.")
        elif not (atlases := list(Atlas.objects.all())):
            self.stdout.write(f"There is no atlas yet. Create one, as in `{self.example}`.")
        for slip in _slips(changes):
            self.stderr.write(f"Note: {slip}", str)
        if "tension" in changes and atlases[0].mapping == Atlas.Mapping.FIELD:
            self.stderr.write("Note: the tension is not used, unless you also give --mapping spline.", str)
        for atlas in atlases:
            latest = atlas.releases.published().first()
            self.stdout.write(
                f"{atlas.slug}: {atlas.title}; {f'latest release {latest.key}' if latest else 'no release yet'}"
            )
            for name, value in rule_of(atlas).items():
                if value not in ("", []):
                    self.stdout.write(f"  {name:<12} {', '.join(value) if isinstance(value, list) else value}")


def _slips(changes: dict[str, Any]) -> Iterator[str]:
    """None is refused, since a rule may be written before its inputs are loaded."""
    from portal.models import ReferenceSet
    from processing.methods.registry import METHODS

    if unknown := sorted(set(changes.get("methods", ())) - set(METHODS)):
        yield f"no result has the method {', '.join(unknown)}. The methods are {', '.join(METHODS)}."
    named = {"points": changes.get("point_sets", ()), "grid": filter(None, [changes.get("reference")])}
    for kind, slugs in named.items():
        loaded = ReferenceSet.objects.accepted().current().filter(kind=kind).values_list("slug", flat=True)
        if absent := sorted(set(slugs) - set(loaded)):
            known = ", ".join(loaded.filter(owner=None).order_by("slug")) or "none yet"
            yield f"load the {kind} {', '.join(absent)} before you publish (there are: {known})."
