"""Other people's data, each set with its name, credit and licence."""

from dataclasses import dataclass

from shapely.geometry.base import BaseGeometry

from processing.brief import Brief
from processing.mapping.estimates import Estimate, Profile
from processing.mapping.grid import Grid, Provenance
from processing.records import Station
from processing.sphere import Region


@dataclass(frozen=True, eq=False)
class ReferencePoint(Estimate):
    """One published Moho depth. `study` is a short key such as Clitheroe2000, and `citation` its full form."""

    vp_vs: float | None = None
    method: str = ""
    study: str = ""
    citation: str = ""
    name: str = ""
    vp_profile: Profile | None = None

    def __post_init__(self) -> None:
        if self.vp_profile:
            object.__setattr__(self, "profiles", {**self.profiles, "vp": self.vp_profile})

    def estimate(self) -> Estimate:
        return self


@dataclass(frozen=True, eq=False, repr=False)
class PointSet(Brief):
    """`notes` state each choice that reading made, and each row that it skipped. `skipped` has the latter alone.

    `columns` is a sentence that says which column of a table served as what.
    """

    name: str
    provenance: Provenance
    points: tuple[ReferencePoint, ...]
    notes: tuple[str, ...] = ()
    skipped: tuple[str, ...] = ()
    columns: str = ""

    def estimates(self, region: Region | None = None) -> list[Estimate]:
        if region is None:
            return list(self.points)
        inside = region.contains([p.longitude_deg for p in self.points], [p.latitude_deg for p in self.points])
        return [point for point, kept in zip(self.points, inside, strict=True) if kept]


@dataclass(frozen=True, eq=False)
class GridSet:
    name: str
    grid: Grid

    @property
    def provenance(self) -> Provenance:
        return self.grid.provenance

    @property
    def notes(self) -> tuple[str, ...]:
        return self.grid.notes


@dataclass(frozen=True)
class Domain:
    """A geological province, as a polygon or multipolygon in longitude and latitude."""

    name: str
    code: str
    kind: str
    geometry: BaseGeometry


@dataclass(frozen=True)
class DomainSet:
    name: str
    provenance: Provenance
    domains: tuple[Domain, ...]


@dataclass(frozen=True)
class StationSet:
    name: str
    provenance: Provenance
    stations: tuple[Station, ...]
    notes: tuple[str, ...] = ()


ReferenceSet = PointSet | GridSet | DomainSet | StationSet
