"""The database: all that pages and queries need. Whole files are in `portal.storage`."""

import portal.database.changes  # noqa: F401  (so that every process that can write moves the stamp)
from portal.models.accounts import Address, Letter, Tally, Token
from portal.models.atlases import Atlas, Member, Release, ReleaseFile
from portal.models.corrections import Correction, Revision
from portal.models.grids import StoredGrid
from portal.models.jobs import Job
from portal.models.picks import Pick
from portal.models.references import Domain, ReferencePoint, ReferenceSet
from portal.models.results import Correlogram, Density, Image, MapEvidence, Result, ResultDetail
from portal.models.stations import Station
from portal.models.uploads import Entry, MapChange, Upload, UploadFile

__all__ = [
    "Address",
    "Atlas",
    "Correction",
    "Correlogram",
    "Density",
    "Domain",
    "Entry",
    "Image",
    "Job",
    "Letter",
    "MapChange",
    "MapEvidence",
    "Member",
    "Pick",
    "ReferencePoint",
    "ReferenceSet",
    "Release",
    "ReleaseFile",
    "Result",
    "ResultDetail",
    "Revision",
    "Station",
    "StoredGrid",
    "Tally",
    "Token",
    "Upload",
    "UploadFile",
]
