"""The files of a release. They are written once, so their checksums hold whatever the software later becomes."""

import json
from collections.abc import Iterator

from portal.atlases.gridding import AtlasMap
from portal.atlases.selection import Intake
from portal.atlases.tables import result_table
from portal.models import Release, ReleaseFile
from portal.storage import scratch_folder, store_file
from processing.mapping.grid import Grid
from processing.mapping.layers import LAYERS

_File = tuple[str, str, str, bytes]


def store_files(release: Release, intake: Intake, made: AtlasMap | None) -> list[ReleaseFile]:
    """Rows yet to be saved. Until they are, nothing leads to the stored files."""
    contents = [*(_grid_files(release.key, made.grid) if made else []), *_tables(release, intake, made)]
    files = [_store(release, *content) for content in contents]
    checksums = "".join(f"{file.sha256}  {file.name}\n" for file in files)
    return [*files, _store(release, "SHA256SUMS", "Checksums, for sha256sum -c", "text/plain", checksums.encode())]


def _store(release: Release, name: str, description: str, media_type: str, content: bytes) -> ReleaseFile:
    with scratch_folder() as folder:
        (folder / name).write_bytes(content)
        stored = store_file(folder / name)
    columns = {"file": stored.name, "sha256": stored.sha256, "size_bytes": stored.size_bytes}
    return ReleaseFile(release=release, name=name, description=description, media_type=media_type, **columns)


def _grid_files(key: str, grid: Grid) -> Iterator[_File]:
    from processing.mapping.formats.export import FORMATS, grid_bytes

    parts = [("moho", "Moho depth and the other maps", grid.surfaces, tuple(FORMATS))]
    if grid.volumes:
        titles = ", ".join(LAYERS[name].title for name in grid.volumes if not name.endswith(("_sd", "_narrowing")))
        parts.append(("velocity", f"{titles} in 3-D", grid.volumes, ("netcdf",)))
    for part, description, layers, formats in parts:
        for name in formats:
            kind = FORMATS[name]
            content = grid_bytes(grid.only(*layers), name)
            yield f"{key}-{part}{kind.suffix}", f"{description}, as {kind.title}", kind.media_type, content


def _tables(release: Release, intake: Intake, made: AtlasMap | None) -> Iterator[_File]:
    if intake.listed:
        mapped = {result.pk for result in intake.gridded if release.stations_mapped}
        text = result_table(intake.results, mapped, [release.citation, *release.notes], made.stations if made else None)
        yield (
            f"{release.key}-stations.csv",
            "Each station's result, with its file's checksum",
            "text/csv",
            text.encode(),
        )
    about = {name: getattr(release, name) for name in ("key", "title", "citation", "credits", "notes", "rule")}
    about["changes"] = release.changes
    about |= {"created": release.created.isoformat(), "synthetic": release.atlas.synthetic}
    about["point_sets"] = [{"slug": points.slug, "fingerprint": points.fingerprint} for points in intake.point_sets]
    yield (
        f"{release.key}.json",
        "Citation, credits, rule and changes",
        "application/json",
        json.dumps(about, indent=2).encode(),
    )
