"""What the demo carries: results and maps that Mohoscope computed. `python -m portal.demo.remake` makes them."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from processing.mapping.formats.store import pack_grid, unpack_grid
from processing.mapping.grid import Grid
from processing.mapping.inference.crust_map import CrustMap
from processing.mapping.inference.stations import MappedStation
from processing.sphere import Region

FOLDER = Path(__file__).parent / "data"
AUSTRALIA = Region(110, 156, -45, -9)
# Stands for the folder of inputs in a command.
DATA = "DATA"


@dataclass(frozen=True)
class Source:
    """Real records. `name` is their folder among the waveforms, and that of their archive of results here.

    `options` are those of `mohoscope invert`, and `draws` is how many of each posterior's are shipped.
    """

    name: str
    network: str
    repository: str
    licence: str
    draws: int
    options: tuple[str, ...] = ()

    @property
    def credit(self) -> str:
        return (
            f"Computed from records of {self.network}, "
            f"as distributed in the GitHub repository {self.repository} ({self.licence})"
        )

    @property
    def command(self) -> tuple[str, ...]:
        return "invert", f"{DATA}/waveforms/{self.name}", *self.options

    def archive(self, folder: Path = FOLDER) -> Path:
        return folder / f"{self.name}.tar.xz"

    def checksums(self, folder: Path = FOLDER) -> dict[str, str]:
        """Each result file's SHA-256, by its name in the archive."""
        return json.loads((folder / "contents.json").read_text()).get(self.name, {})


@dataclass(frozen=True)
class Showpiece:
    """An atlas, with the sources of its stations. `columns` are the rest of its row."""

    slug: str
    region: Region
    sources: tuple[Source, ...]
    columns: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Facts:
    """What goes with a map's grid. `depths` counts the published ones that it was made from, which `credits` names."""

    stations: tuple[MappedStation, ...]
    depths: int = 0
    credits: tuple[str, ...] = ()


def write_map(slug: str, grid: Grid, facts: Facts, folder: Path) -> None:
    (folder / f"{slug}.grid").write_bytes(pack_grid(grid))
    (folder / f"{slug}.json").write_text(json.dumps(asdict(facts), separators=(",", ":")) + "\n")


def read_map(slug: str, folder: Path = FOLDER) -> tuple[CrustMap, Facts]:
    facts = TypeAdapter(Facts).validate_json((folder / f"{slug}.json").read_bytes())
    return CrustMap(unpack_grid((folder / f"{slug}.grid").read_bytes()), facts.stations), facts


_CRUST1 = "--crust1", f"{DATA}/reference/crust1"
_ARRAY = *_CRUST1, "--set", "sampler.max_evaluations=400000"
# One record leaves the posterior close to the prior, which a short run samples well.
_SHORT = *_CRUST1, "--set", "sampler.max_evaluations=150000"
_TOOLKIT = "PengfeiZuo001/DenseArrayToolkit", "MIT"

LONE_STATIONS = (
    Source("pab", "the Global Seismograph Network (IU)", "aolivarc/Rfun", "GPL-3", 2000),
    Source("ne33", "the temporary network 1A in north-east China", "cumtzjj/TsPCA", "MIT", 2000),
    Source(
        "snu",
        "the station SNU in Seoul, as the receiver functions and dispersion of Herrmann's CPS tutorial",
        "inlab-geo/cofi-examples",
        "BSD",
        2000,
        ("--dispersion", f"{DATA}/waveforms/snu/nnall.dsp"),
    ),
    Source("oplo", "the Netherlands network (NL)", "akinremisa/rfsed", "BSD-3", 2000),
)
_PALU = Source("australia-palu", "the networks AU, S, G, II, IU and ND", "lsmeng/MUSICBP", "MIT", 240, _SHORT)
_WARRAMUNGA = Source("warramunga", "the Warramunga array (AU)", "weijias-opensource/acc", "MIT", 240, _SHORT)
_KAAPVAAL = Source(
    "kaapvaal", "the temporary network XA in southern Africa, 1997", "sannecottaar/smurfpy", "GPL-3", 320, _ARRAY
)
_BAIYUN = Source("baiyun", "an array of geophones in Inner Mongolia, 2024", *_TOOLKIT, 320, _ARRAY)
_QAIDAM = Source("qaidam", "a line of geophones across the Qaidam basin, 2023", *_TOOLKIT, 320, _ARRAY)

ATLASES = (
    Showpiece(
        "australia",
        AUSTRALIA,
        (_PALU, _WARRAMUNGA),
        {
            "description": "Other people's measurements, as compiled in SeisCRUST and gridded by Mohoscope: the Moho "
            "from published depths, and Vp from published profiles. A station of one earthquake shows its record and "
            "fit, and shapes no map.",
            "point_sets": ["seiscrust"],
            "reference": "crust1",
            "min_events": 2,
        },
    ),
    Showpiece(
        "baiyun",
        Region(108.8, 111.7, 41, 42.5),
        (_BAIYUN,),
        {
            "description": "Mohoscope's own inversions of geophones on a grid in Inner Mongolia. Few are sure alone, "
            "but each learns from its neighbours.",
            "spacing_deg": 0.05,
        },
    ),
    Showpiece(
        "qaidam",
        Region(91.1, 95, 37.3, 39),
        (_QAIDAM,),
        {
            "description": "Mohoscope's own inversions of geophones along a line across the Qaidam basin, on the "
            "thick crust north of Tibet.",
            "spacing_deg": 0.1,
        },
    ),
    Showpiece(
        "southern-africa",
        Region(20, 35, -32, -16),
        (_KAAPVAAL,),
        {
            "description": "Mohoscope's own inversions of the 1997 Kaapvaal array. Each station has 12 earthquakes at "
            "most here, so many are weak alone."
        },
    ),
)


def sources() -> Iterator[Source]:
    yield from (source for atlas in ATLASES for source in atlas.sources)
    yield from LONE_STATIONS
