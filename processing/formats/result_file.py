"""A station result as one self-describing netCDF-4 file."""

from os import PathLike
from pathlib import Path

from processing.formats.imaging_groups import read_imaging, write_imaging
from processing.formats.inversion_groups import read_inversion, write_inversion
from processing.formats.netcdf import put, reading, set_attributes, writing
from processing.formats.provenance import read_provenance, read_texts, write_provenance
from processing.formats.summaries import put_summaries, read_summaries
from processing.methods.result import GRADE_MEANINGS, Grade, StationResult

KIND = "result"
FORMAT_VERSION = 1
_TEXTS = ("method", "recipe_name", "recipe_toml", "software_version")


def write_result(result: StationResult, path: str | PathLike[str]) -> None:
    with writing(Path(path), KIND, FORMAT_VERSION) as root:
        set_attributes(root, {name: getattr(result, name) for name in (*_TEXTS, "seed")})
        root.depth_datum = "below the station"
        write_provenance(root, result.station, result.arrivals, result.rejections, result.notes)
        summary = root.createGroup("summary")
        summary.grade = result.grade.letter
        put_summaries(summary, "moho_km", "estimate", [result.moho_km])
        put(summary, "reasons", ("reason",), result.grade.reasons, str)
        put(summary, "warnings", ("warning",), result.grade.warnings, str)
        if result.inversion:
            write_inversion(root, result.inversion)
        if result.imaging:
            write_imaging(root, result.imaging)


def read_result(path: str | PathLike[str]) -> StationResult:
    """Samples come back in single precision, as they are stored."""
    with reading(Path(path), KIND, FORMAT_VERSION) as root:
        station, arrivals, rejections, notes = read_provenance(root)
        summary = root["summary"]
        if summary.grade not in GRADE_MEANINGS:
            raise ValueError("the grade is none of A, B, C and D")
        if not {"posterior", "imaging"} & set(root.groups):
            raise ValueError("it holds neither a posterior nor an image")
        return StationResult(
            station=station,
            seed=int(root.seed),
            arrivals=arrivals,
            rejections=rejections,
            notes=notes,
            moho_km=read_summaries(summary, "moho_km")[0],
            grade=Grade(summary.grade, read_texts(summary, "reasons"), read_texts(summary, "warnings")),
            inversion=read_inversion(root, len(arrivals)) if "posterior" in root.groups else None,
            imaging=read_imaging(root) if "imaging" in root.groups else None,
            **{name: str(root.getncattr(name)) for name in _TEXTS},
        )
