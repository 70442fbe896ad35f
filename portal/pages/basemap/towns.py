"""Remake static/data/towns.json from Natural Earth's populated places (public domain), as Debian carries them.

apt-get download libmagics++-data && dpkg -x libmagics++-data_*.deb magics
python -m portal.pages.basemap.towns magics/usr/share/magics/10m/ne_10m_populated_places_simple static/data/towns.json
"""

import argparse
import json
from pathlib import Path
from typing import Any

import shapefile


def _legible(*spellings: str) -> str:
    """The source has ? for the letters that its encoding lacks."""
    return next((" ".join(text.split()) for text in spellings if text and "?" not in text), "")


def towns(source: Path) -> dict[str, Any]:
    """Rows of name, longitude, latitude, rank and the region's index, with the most prominent (rank 0) first."""
    with shapefile.Reader(source, encoding="cp1252", encodingErrors="ignore") as reader:
        places = [(each.record, each.shape.points[0]) for each in reader.iterShapeRecords()]
    places.sort(key=lambda place: (place[0].scalerank, -place[0].pop_max))
    regions: dict[str, int] = {}
    rows = []
    for town, (longitude, latitude) in places:
        state = _legible(town.adm1name).replace(",", "")
        region = regions.setdefault(", ".join(filter(None, (state, town.adm0name))), len(regions))
        if name := _legible(town.name, town.nameascii):
            rows.append([name, round(longitude, 2), round(latitude, 2), town.scalerank, region])
    return {"source": "Natural Earth 1:10m populated places, public domain", "regions": list(regions), "towns": rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for name in ("shapefile", "out"):
        parser.add_argument(name, type=Path)
    options = parser.parse_args()
    text = json.dumps(towns(options.shapefile), separators=(",", ":"), ensure_ascii=False)
    options.out.write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
