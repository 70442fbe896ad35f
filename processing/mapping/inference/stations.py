"""A station's Moho with its neighbours, and the grade of that."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from processing.arrays import Floats
from processing.brief import Brief
from processing.mapping.inference.curves import modes_of, summary_of
from processing.mapping.inference.evidence import Evidence
from processing.records import Station
from processing.results.report import quantity_json
from processing.results.result import Grade, Letter
from processing.summary import Mode, Summary

# The same limits as for a station alone.
_SD_FOR_A_KM, _SD_FOR_B_KM = 2.0, 3.5
_WIDTH_FOR_C = 0.7
_RIVAL_FOR_A, _RIVAL_FOR_B = 0.1, 0.25
_SILENT = 0.8  # neighbours that leave this share of the sd have said next to nothing


@dataclass(frozen=True, repr=False)
class MappedStation(Brief):
    """A station on a map. Depths count from the station.

    Attributes
    ----------
    moho_km, grade, modes
        The Moho given the station and its neighbours, how far to trust it, and its rival depths, heaviest first.
    moho_alone_km, grade_alone
        What the station's own result says.
    """

    station: Station
    moho_km: Summary
    grade: Grade
    modes: tuple[Mode, ...]
    moho_alone_km: Summary
    grade_alone: Letter

    def as_json(self) -> dict[str, Any]:
        """The object that `mohoscope map --json` prints."""
        return {
            "station": self.station.id,
            **{name: value for name, value in asdict(self.station).items() if name.endswith("_deg")},
            "synthetic": self.station.synthetic,
            "moho_km": quantity_json(self.moho_km),
            "grade": self.grade.letter,
            "grade_reasons": list(self.grade.reasons),
            "modes": [{"moho_km": quantity_json(each.moho_km), "weight": round(each.weight, 4)} for each in self.modes],
            "moho_alone_km": quantity_json(self.moho_alone_km),
            "grade_alone": self.grade_alone,
        }


@dataclass(frozen=True)
class Support:
    """What a station's depth rests on.

    `others` is the Moho that all else gives there, and `blind_km` the sd with no data at all. `agreement` is how much
    likelier the station's data are under `others` than under its prior. The rest are as in `Belief`.
    """

    others: Summary
    blind_km: float
    agreement: float
    rough: float
    flat: float
    deeper: float


def mapped_station(evidence: Evidence, probability: Floats, support: Support) -> MappedStation:
    moho_km, modes = summary_of(probability), modes_of(probability)
    caps = sorted(_caps(evidence, moho_km, modes, support), key=lambda cap: cap[0], reverse=True)
    letter = caps[0][0]
    reasons = tuple(text for cap, text in caps if cap != "A" or letter in "AB")
    return MappedStation(evidence.station, moho_km, Grade(letter, reasons), modes, evidence.moho_km, evidence.grade)


def _caps(own: Evidence, moho_km: Summary, modes: tuple[Mode, ...], support: Support) -> Iterator[tuple[Letter, str]]:
    """Each check caps the grade and says why."""
    prior, alone = own.prior_km, own.moho_km
    if moho_km.sd > _SD_FOR_B_KM and moho_km.p95 - moho_km.p05 > _WIDTH_FOR_C * (prior.p95 - prior.p05):
        yield (
            "D",
            f"Even with its neighbours, the Moho may lie anywhere from {moho_km.p05:.0f} to {moho_km.p95:.0f} km.",
        )
    else:
        letter: Letter = "A" if moho_km.sd <= _SD_FOR_A_KM else "B" if moho_km.sd <= _SD_FOR_B_KM else "C"
        yield (
            letter,
            f"With its neighbours the Moho is known to ± {moho_km.sd:.1f} km, and alone to ± {alone.sd:.1f} km.",
        )
    if len(modes) > 1:
        weight = sum(mode.weight for mode in modes[1:])
        named = " or ".join(f"{mode.moho_km.median:.0f} km ({100 * mode.weight:.0f} %)" for mode in modes)
        letter = "A" if weight <= _RIVAL_FOR_A else "B" if weight <= _RIVAL_FOR_B else "C"
        yield letter, f"The region allows more than one Moho: {named}."
    if support.others.sd > _SILENT * support.blind_km:
        yield own.grade, f"Its neighbours add little, so the grade is no better than its own, {own.grade}."
        return
    if support.agreement < 0.3:
        yield (
            "C" if own.grade in "AB" else "B",
            f"Its own records speak against the {support.others.median:.0f} km that its neighbours give.",
        )
    elif own.grade == "D":
        yield "B", "Its own records say little, so the depth is mostly that of its neighbours."
    if support.rough > 0.3:
        yield "B", "Depths nearby disagree, as they would at a step in the Moho."
    if support.deeper > 0.1:
        yield "C", "The array sees two boundaries, and can't tell which is the Moho."
    if support.flat > 0.5 and own.grade not in "AB":
        yield "B", "The array gives much the same depth throughout, as echoes of its shared earthquakes also would."
    if moho_km.median > prior.p95 + 0.25 * prior.sd or moho_km.median < prior.p05 - 0.25 * prior.sd:
        yield "C", "The depth is at the edge of what the station's prior allows. Invert it with a prior for the place."
