import json
from argparse import ArgumentParser
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from processing.errors import InputError
from processing.management.map_command import MapCommand, check_out, moho_range, reference_grid, write_map
from processing.management.options import chosen_region

if TYPE_CHECKING:
    from processing.mapping.grid import Provenance
    from processing.mapping.inference.stations import MappedStation
    from processing.references.sets import PointSet
    from processing.results.result import StationResult

_TABLES = {".csv", ".tsv", ".txt", ".dat", ".xyz"}


class Command(MapCommand):
    help = "Map the crust from all stations at once, so that each learns from its neighbours"
    example = "mohoscope map results depths.csv --region 112/154/-44/-10 --out moho.nc"

    def add_arguments(self, parser: ArgumentParser) -> None:
        parser.add_argument(
            "paths", type=Path, nargs="+", metavar="PATH", help="result files, folders of them, and tables of depths"
        )
        super().add_arguments(parser)
        parser.add_argument(
            "--reference", type=Path, metavar="GRID", help="a Moho grid, or CRUST1.0's folder, as the map's mean"
        )
        parser.add_argument("--json", action="store_true", help="print one JSON object for each station")

    def handle(self, *args: Any, **options: Any) -> None:
        from processing.files.netcdf import file_kind
        from processing.mapping.field import Gridder
        from processing.mapping.lattice import Lattice
        from processing.methods.neighbours import map_stations
        from processing.references.points import read_points

        region, out, paths = chosen_region(options["region"]), options["out"], options["paths"]
        Gridder(Lattice.over(region, options["spacing"]), None, options["reach"])  # refuse these before the long read
        check_out(out, [*paths, *filter(None, [options["reference"]])], "an input")
        if out.is_file() and (kind := file_kind(out)):
            raise InputError(f"{out} is a {kind} file, and would be lost. Give --out another name.")
        files, table_paths = _sorted_out(paths)
        tables = [read_points(path, region=region) for path in table_paths]
        self.show_notes([note for table in tables for note in (table.columns, *table.notes)])
        if unnamed := _tables_within(paths, [out, *table_paths]):
            self.show_notes([f"Tables in folders are read only if named: {len(unnamed):,}, such as {unnamed[0]}."])
        self.stations_read: set[str] = set()
        made = map_stations(
            self._results(files, named=set(paths), needed=not tables),
            region,
            [point for table in tables for point in table.estimates()],
            spacing_deg=options["spacing"],
            reach_km=options["reach"],
            reference=reference_grid(options["reference"]),
            provenance=_about(tables, bool(files)),
        )
        grid, lines = made.grid, list(made.grid.notes)
        if outside := sorted(self.stations_read - {each.station.id for each in made.stations}):
            lines.append(f"Stations left out as too far outside the region: {len(outside):,}, such as {outside[0]}.")
        lines += [*_grades(made.stations), moho_range(grid, "moho_true_sd"), write_map(grid, options["region"], out)]
        if grid.volumes:
            lines.append(
                write_map(grid.only(*grid.volumes), options["region"], out.with_name(f"{out.stem}-velocity.nc"))
            )
        if grid.provenance.synthetic:
            lines.insert(0, "SYNTHETIC: this map is made from simulated data.")
        if not options["json"]:
            self.stdout.write("\n".join(lines))
            return
        self.stderr.write("\n".join(lines), str)
        for station in made.stations:
            self.stdout.write(json.dumps(station.as_json()))

    def _results(self, files: Sequence[Path], named: set[Path], needed: bool) -> Iterator["StationResult"]:
        """A folder may also hold stacks and maps, which are passed over. A damaged result is an error anywhere."""
        from tqdm import tqdm

        from processing.files.netcdf import is_other_kind
        from processing.results.result_file import KIND, read_models

        others = []
        for path in tqdm(files, "Reading", unit="file", leave=False, disable=None):
            try:
                result = read_models(path)
            except InputError:
                if path in named or not is_other_kind(path, KIND):
                    raise
                others.append(path)
            else:
                self.stations_read.add(result.station.id)
                yield result
        if others:
            self.stderr.write(f"Files passed over, as they are no results: {len(others):,}, such as {others[0]}.", str)
        if needed and not self.stations_read:
            raise InputError("There is no result file to map. Give the folder that `mohoscope invert` wrote.")


def _sorted_out(paths: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The netCDF files, named or in folders, and the other files named. Each comes once."""
    files: dict[Path, Path] = {}
    tables: dict[Path, Path] = {}
    for path in paths:
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        if path.is_dir():
            found = [each for each in sorted(path.rglob("*.nc")) if each.is_file()]
            shown = [each for each in found if not any(part[0] == "." for part in each.relative_to(path).parts)]
            if not shown:
                raise InputError(f"{path} holds no result file (.nc). Run `mohoscope invert` first, or name a table.")
            files |= {each.resolve(): each for each in shown}
        else:
            with path.open("rb") as file:
                is_netcdf = file.read(4) == b"\x89HDF" or path.suffix.lower() == ".nc"
            (files if is_netcdf else tables)[path.resolve()] = path
    return list(files.values()), list(tables.values())


def _tables_within(paths: Sequence[Path], known: Sequence[Path]) -> list[Path]:
    named = {each.resolve() for each in known}
    inside = (each for path in paths if path.is_dir() for each in sorted(path.iterdir()))
    return [each for each in inside if each.suffix.lower() in _TABLES and each.resolve() not in named]


def _about(tables: Sequence["PointSet"], with_stations: bool) -> "Provenance":
    from processing.mapping.grid import Provenance

    credits = [table.provenance for table in tables]
    sources = ["station results"] * with_stations + [each.title for each in credits]
    citation, credit, licence = (
        "; ".join(dict.fromkeys(filter(None, (getattr(each, name) for each in credits))))
        for name in ("citation", "credit", "licence")
    )
    synthetic = any(each.synthetic for each in credits)
    return Provenance(f"Moho depth mapped from {' and '.join(sources)}", citation, credit, licence, synthetic)


def _grades(stations: Sequence["MappedStation"]) -> Iterator[str]:
    def tally(letters: Iterator[str]) -> str:
        return ", ".join(f"{count:,} {letter}" for letter, count in sorted(Counter(letters).items()))

    if stations:
        alone, together = tally(each.grade_alone for each in stations), tally(each.grade.letter for each in stations)
        yield f"Grades with neighbours: {together}. Alone: {alone}."
    if count := sum(len(each.modes) > 1 for each in stations):
        yield f"Stations with rival depths: {count:,}. --json lists them."
