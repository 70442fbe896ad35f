"""A station's P and S waves, inverted together."""

from dataclasses import dataclass, replace
from typing import Any

from processing.errors import InputError
from processing.methods.coda.inversion import invert_records
from processing.methods.vdss.joint.term import SoundingTerm
from processing.methods.vdss.recipe import JointRecipe
from processing.methods.vdss.sounding import usable_records
from processing.records import StationRecords
from processing.results.result import StationResult
from processing.waveforms.reading import read_records
from processing.waveforms.sources import StationSource

_NO_S = "No S wave was usable for sounding, so this is the inversion of the P waves alone."


@dataclass(frozen=True, eq=False, repr=False)
class JointRecords(StationRecords):
    """`records` are the P windows."""

    s_wave: StationRecords | None = None


def read_joint(source: StationSource, recipe: JointRecipe) -> JointRecords:
    return JointRecords(**vars(read_records(source, recipe.records)), s_wave=read_records(source, recipe.vdss.records))


def invert_jointly(records: StationRecords, recipe: JointRecipe, seed: int = 0, **given: Any) -> StationResult:
    """If the S waves are missing or can't be used, the P waves are inverted alone, with a warning."""
    s_wave = records.s_wave if isinstance(records, JointRecords) else None
    try:
        usable = usable_records(s_wave or StationRecords(records.station, ()), recipe.vdss).records
    except InputError:
        result = invert_records(records, recipe, seed, **given)
        return replace(result, grade=replace(result.grade, warnings=(*result.grade.warnings, _NO_S)))
    return invert_records(records, recipe, seed, terms=[SoundingTerm(usable, recipe)], **given)
