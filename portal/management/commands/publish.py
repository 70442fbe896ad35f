import json
from argparse import ArgumentParser
from typing import Any

from processing.management.base import ProductCommand


class Command(ProductCommand):
    help = "Grid an atlas and cut a numbered release, with checksums and a citation."
    example = "mohoscope publish australia"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument("atlas", metavar="ATLAS", help="its short name; `mohoscope atlas` lists them")
        parser.add_argument("--draft", action="store_true", help="an unnumbered preview, which the next one replaces")
        parser.add_argument("--json", action="store_true", help="print the release as one JSON object")

    def handle(self, **options: Any) -> None:
        from portal.atlases.define import atlas_named
        from portal.atlases.publish import publish
        from portal.database.schema import ensure_schema

        ensure_schema()
        release, new = publish(atlas_named(options["atlas"]), options["draft"])
        checksums = {file.name: file.sha256 for file in release.files.all()}
        if options["json"]:
            names = "number", "citation", "stations_listed", "stations_mapped", "points_mapped", "notes", "changes"
            about = {name: getattr(release, name) for name in names}
            self.stdout.write(json.dumps({"release": release.key, "new": new, **about, "files": checksums}))
            return
        lines = [f"Published {release.key}." if new else f"Nothing has changed since {release.key}, which stands."]
        stations, depths = release.stations_mapped, release.points_mapped
        lines.append(
            f"Mapped: {stations} station{'s' * (stations != 1)} and {depths} published depth{'s' * (depths != 1)}."
        )
        lines += [change["text"] for change in release.changes if new]
        lines += [*release.notes, f"Files, at /api/v1/releases/{release.key}/files/:"]
        lines += [f"  {sha256[:12]}  {name}" for name, sha256 in checksums.items()]
        self.stdout.write("\n".join([*lines, release.citation if release.draft else f"Cite as: {release.citation}"]))
