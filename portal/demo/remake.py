"""Remake what the demo ships: python -m portal.demo.remake DATA, where DATA holds waveforms/ and reference/."""

import argparse
import json
import shutil
from dataclasses import replace
from pathlib import Path

from portal.demo import shipped
from processing.mapping.formats.store import pack_grid
from processing.mapping.model import build_model
from processing.methods.coda.inversion import stack_station
from processing.methods.coda.stack_file import write_stacks
from processing.methods.recipes import load_recipe
from processing.references.read import find_references
from processing.references.sets import GridSet, PointSet
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records


def remake_stacks(waveforms: Path, out: Path) -> None:
    recipe = load_recipe("default")
    with scan([waveforms]) as dataset:
        stations = [read_records(source, recipe.records) for source in dataset.sources.values()]
    shutil.rmtree(out, ignore_errors=True)
    for records in stations:
        print(f"{records.station.id}: {len(records.records)} earthquakes")
        if records.records:
            # Shipped files name no folder of the machine that made them.
            rejections = tuple(replace(each, source=Path(each.source).name) for each in records.rejections)
            stacks = stack_station(replace(records, rejections=rejections), recipe)
            write_stacks(stacks, out / f"{records.station.id}.stacks.nc")


def remake_grid(reference: Path) -> None:
    """CRUST1.0 lends its elevations. The difference to it is left out, since CRUST1.0 could be read back from that."""
    sets = {each.name: each for each in find_references(reference).sets}
    depths, crust1 = sets.get("seiscrust"), sets.get("crust1")
    if not (isinstance(depths, PointSet) and isinstance(crust1, GridSet)):
        raise SystemExit(f"{reference} needs SeisCRUST and CRUST1.0: `mohoscope download` fetches them.")
    estimates = depths.estimates(shipped.AUSTRALIA)
    grid = build_model(estimates, shipped.AUSTRALIA, depths.provenance, reference=crust1.grid.only("elevation"))
    shipped.AUSTRALIA_GRID.write_bytes(pack_grid(grid))
    credits = [depths.provenance.credit, depths.provenance.citation, f"Ground elevations: {crust1.provenance.credit}"]
    shipped.AUSTRALIA_FACTS.write_text(json.dumps({"depths": len(estimates), "credits": credits}, indent=2) + "\n")
    print(f"Australia: {len(estimates):,} published depths")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data
    remake_grid(data / "reference")
    for source in (*shipped.LONE_STATIONS, shipped.KAAPVAAL):
        remake_stacks(data / "waveforms" / source.name, shipped.FOLDER / source.name)


if __name__ == "__main__":
    main()
