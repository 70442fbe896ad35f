"""Remake all that the demo ships. DATA holds waveforms/ and reference/."""

import argparse
import io
import json
import shlex
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator, Mapping
from dataclasses import replace
from hashlib import sha256
from pathlib import Path

from portal.demo import shipped
from portal.demo.shipped import Facts, Showpiece, Source
from processing import map_stations
from processing.errors import InputError
from processing.mapping.grid import Grid
from processing.mapping.inference.crust_map import CrustMap
from processing.mapping.model import build_model, difference_note
from processing.references.read import find_references
from processing.references.sets import GridSet, PointSet
from processing.results.result import StationResult
from processing.results.result_file import read_result, write_result
from processing.results.thinning import rounded, thinned

# Stations that the front page may offer keep more draws.
_TRUSTED_DRAWS = 800
_GRID_BITS = 11
# All of the mainland is within this of a published depth.
_REACH_KM = 350
_EXAMPLE_STACKS = "oplo"


def _run(data: Path, out: Path, *words: str) -> None:
    """From beside DATA, so that no result names a folder of this machine."""
    command = [word.replace(f"{shipped.DATA}/", "", 1) for word in words]
    print(f"mohoscope {shlex.join(words)}", file=sys.stderr)
    program = [sys.executable, "-c", "from portal.cli import main; main()"]
    if subprocess.run([*program, *command, "--out", out.resolve()], cwd=data, stdout=subprocess.DEVNULL).returncode:
        raise InputError(f"That command failed. Check that {data} holds its inputs.")


def _results(folder: Path) -> Iterator[StationResult]:
    if not (paths := sorted(folder.glob("*.nc"))):
        raise InputError(f"{folder} holds no result file. Give the --out folder of `mohoscope invert`.")
    for result in map(read_result, paths):
        rejections = tuple(replace(each, source=Path(each.source).name) for each in result.rejections)
        yield replace(result, rejections=rejections)


def _pack(source: Source, results: Path, out: Path) -> dict[str, str]:
    """One archive for them all, since most of a small netCDF file is the same in the next. Returns the checksums."""
    checksums = {}
    with tempfile.TemporaryDirectory() as scratch, tarfile.open(source.archive(out), "w:xz") as archive:
        for result in _results(results):
            draws = max(source.draws, _TRUSTED_DRAWS * (result.grade.letter in "AB"))
            path = Path(scratch) / f"{result.station.id}.{result.recipe_name}.nc"
            write_result(thinned(result, draws), path)
            content, member = path.read_bytes(), tarfile.TarInfo(path.name)
            member.size, checksums[path.name] = len(content), sha256(content).hexdigest()
            archive.addfile(member, io.BytesIO(content))
    return checksums


def _published_map(atlas: Showpiece, reference: Path) -> tuple[CrustMap, Facts]:
    """The difference to CRUST1.0 is left out, since CRUST1.0 could be read back from it."""
    sets = {each.name: each for each in find_references(reference).sets}
    depths, profiles, crust1 = (sets.get(name) for name in ("seiscrust", "seiscrust-vp-profiles", "crust1"))
    if not (isinstance(depths, PointSet) and isinstance(profiles, PointSet) and isinstance(crust1, GridSet)):
        raise InputError(f"{reference} needs SeisCRUST's depths, its folder of Vp profiles, and CRUST1.0.")
    mohos, speeds = depths.estimates(atlas.region), profiles.estimates(atlas.region)
    moho = map_stations([], atlas.region, mohos, reach_km=_REACH_KM, reference=crust1.grid).grid
    vp = build_model(speeds, atlas.region, moho.provenance, reference=crust1.grid.only("elevation"))
    layers = {name: moho.layers[name] for name in moho.surfaces if name != "difference"}
    layers |= {name: vp.layers[name] for name in vp.volumes}
    notes = (
        *(note for note in moho.notes if note != difference_note(crust1.grid)),
        f"Vp is gridded from {len(speeds)} published profiles, none of them Mohoscope's.",
    )
    credits = (
        f"Moho depths and {len(speeds)} Vp profiles: {depths.provenance.credit}",
        depths.provenance.citation,
        f"The Moho far from them, and ground elevations: {crust1.provenance.credit}",
    )
    grid = Grid(moho.lattice, layers, moho.provenance, vp.depths_km, moho.datum, notes)
    return CrustMap(grid, ()), Facts((), len(mohos), credits)


def _own_map(atlas: Showpiece, folders: Mapping[str, Path]) -> tuple[CrustMap, Facts]:
    """From the whole results, before they are thinned."""
    results = (result for source in atlas.sources for result in _results(folders[source.name]))
    crust = map_stations(results, atlas.region, spacing_deg=atlas.columns.get("spacing_deg", 0.5))
    note = "This map was made from the whole runs. The stations' files here hold only some of their draws."
    return replace(crust, grid=replace(crust.grid, notes=(*crust.grid.notes, note))), Facts(crust.stations)


def remake(data: Path, work: Path, taken: Mapping[str, Path], out: Path = shipped.FOLDER) -> None:
    folders = {source.name: taken.get(source.name, work / source.name) for source in shipped.sources()}
    if unknown := taken.keys() - folders.keys():
        raise InputError(f"The demo has no source {min(unknown)!r}. It has: {', '.join(folders)}.")
    for source in shipped.sources():
        if source.name not in taken:
            _run(data, folders[source.name], *source.command, "--no-figure")
    out.mkdir(parents=True, exist_ok=True)
    for atlas in shipped.ATLASES:
        published = "point_sets" in atlas.columns
        crust, facts = _published_map(atlas, data / "reference") if published else _own_map(atlas, folders)
        layers = {name: rounded(values, _GRID_BITS) for name, values in crust.grid.layers.items()}
        shipped.write_map(atlas.slug, replace(crust.grid, layers=layers), facts, out)
    contents = {source.name: _pack(source, folders[source.name], out) for source in shipped.sources()}
    (out / "contents.json").write_text(json.dumps(contents, indent=1) + "\n")
    _run(data, out / _EXAMPLE_STACKS, "stack", f"{shipped.DATA}/waveforms/{_EXAMPLE_STACKS}")
    megabytes = sum(path.stat().st_size for path in out.rglob("*") if path.is_file()) / 1e6
    print(f"{sum(map(len, contents.values()))} results and {len(shipped.ATLASES)} maps: {megabytes:.1f} MB in {out}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m portal.demo.remake", description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    kept = "where the whole results are kept, so that a second run skips the stations that are done"
    parser.add_argument("--work", type=Path, default=Path("results/demo"), metavar="DIR", help=kept)
    take = "results that a source's command has already made, such as baiyun=results/baiyun; repeatable"
    parser.add_argument("--take", action="append", default=[], metavar="SOURCE=DIR", help=take)
    options = parser.parse_args()
    taken = {name: Path(folder) for name, _, folder in (each.partition("=") for each in options.take)}
    try:
        remake(options.data, options.work, taken)
    except InputError as error:
        parser.exit(1, f"Error: {error}\n")


if __name__ == "__main__":
    main()
