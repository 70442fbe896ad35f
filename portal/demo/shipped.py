"""What the demo carries: stacks and one grid that Mohoscope computed. `make demo-data` remakes them."""

from dataclasses import dataclass
from pathlib import Path

from processing.sphere import Region

FOLDER = Path(__file__).parent / "data"
AUSTRALIA = Region(110, 156, -45, -9)
AUSTRALIA_GRID = FOLDER / "australia.grid"
AUSTRALIA_FACTS = FOLDER / "australia.json"


@dataclass(frozen=True)
class Source:
    """Real records. `name` is their folder among the waveforms, and that of their stacks here."""

    name: str
    network: str
    repository: str
    licence: str

    @property
    def credit(self) -> str:
        return (
            f"Computed from records of {self.network}, "
            f"as distributed in the GitHub repository {self.repository} ({self.licence})"
        )

    @property
    def stacks(self) -> list[Path]:
        return sorted((FOLDER / self.name).glob("*.stacks.nc"))


LONE_STATIONS = (
    Source("pab", "the Global Seismograph Network (IU)", "aolivarc/Rfun", "GPL-3"),
    Source("ne33", "the temporary network 1A in north-east China", "cumtzjj/TsPCA", "MIT"),
    Source("oplo", "the Netherlands network (NL)", "akinremisa/rfsed", "BSD-3"),
)
KAAPVAAL = Source("kaapvaal", "the temporary network XA in southern Africa, 1997", "sannecottaar/smurfpy", "GPL-3")
