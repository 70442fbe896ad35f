"""What a release says about itself: its citation, its credits and its limits."""

from collections import Counter
from datetime import datetime

from django.conf import settings
from django.template.defaultfilters import pluralize

from portal.atlases.gridding import MIN_MEASUREMENTS
from portal.atlases.methods import method_notes
from portal.atlases.selection import Intake
from portal.models import Atlas
from processing.mapping.grid import Provenance
from processing.version import __version__

SYNTHETIC_NOTICE = "SYNTHETIC: made from simulated stations on a made-up crust. It says nothing about the Earth."


def release_key(atlas: Atlas, number: int | None) -> str:
    return f"{atlas.slug}-v{number}" if number else f"{atlas.slug}-draft"


def provenance(atlas: Atlas, number: int | None, created: datetime, credits: list[str]) -> Provenance:
    key, publisher = release_key(atlas, number), settings.MOHOSCOPE_PUBLISHER
    title = f"{atlas.title}, release {number}" if number else f"{atlas.title}, draft"
    citation = f"{publisher} ({created.year}). {title}." if publisher else f"{title} ({created.year})."
    citation += f" Crustal model {key}, made with Mohoscope {__version__}."
    if settings.MOHOSCOPE_URL:
        citation += f" {settings.MOHOSCOPE_URL}/api/v1/releases/{key}/"
    return Provenance(
        title=title,
        citation=citation if number else f"{title}. A draft will be replaced: do not cite it.",
        credit=" ".join(credits),
        synthetic=atlas.synthetic,
        identifier=key,
        revision=f"r{number or 0}",
        year=str(created.year),
        institution=publisher,
        summary=atlas.description,
    )


def credits_for(intake: Intake) -> list[str]:
    sets = [*intake.point_sets, *filter(None, [intake.reference])]
    lines = [*intake.base.credits] if intake.base else []
    lines += [_credit(source.credit or source.name, source.citation, licence=source.licence) for source in sets]
    lines += [_credit(result.citation, licence=result.licence) for result in intake.results if result.citation]
    if networks := sorted({result.station.network for result in intake.listed if not result.station.synthetic}):
        lines.append(f"Recorded by the seismic network{pluralize(networks)} {', '.join(networks)}.")
    return list(dict.fromkeys(lines))


def _credit(*parts: str, licence: str) -> str:
    sentences = [*dict.fromkeys(parts), licence and f"Licence: {licence}"]
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences if sentence)


def notes_on(atlas: Atlas, intake: Intake, has_grid: bool) -> list[str]:
    notes = [SYNTHETIC_NOTICE] if atlas.synthetic else []
    notes += intake.left_out
    if intake.base and intake.stands_in:
        notes.append(
            f"The published depths are not loaded, so this builds on the map that {intake.base.key} made of them. "
            "Once they are loaded, all is mapped afresh, and stations of every grade learn from their neighbours."
        )
    elif intake.base and intake.base.grid and intake.base.grid.volumes:
        notes.append(f"Unless published Vp profiles are loaded, Vp builds on the map of them in {intake.base.key}.")
    listed, mapped = len(intake.listed), len(intake.mapped)
    if not has_grid:
        notes.append(f"This release has no grid: a map needs at least {MIN_MEASUREMENTS} good measurements.")
    if mapped < listed:
        letters = [letter for letter in atlas.grades if letter in "AB" or not intake.stands_in]
        rule = "any grade" if len(letters) == 4 else f"grade {' or '.join(letters)}"
        rule += f" and {atlas.min_events} or more earthquakes" if atlas.min_events > 1 else ""
        grades = sorted(Counter(result.grade for result in intake.listed).items())
        tally = ", ".join(f"{count} {letter}" for letter, count in grades)
        notes.append(
            f"{mapped} of {listed} stations met the rule of {rule} ({tally}). The rest are listed, not mapped."
        )
    knows_ocean = intake.stands_in or (intake.reference and "elevation" in intake.reference.layers)
    if has_grid and (intake.mapped or intake.points) and not (knows_ocean or atlas.synthetic):
        notes.append("Deep ocean is not masked, so do not trust this map off the coast. Loading CRUST1.0 masks it.")
    if atlas.mapping == Atlas.Mapping.SPLINE and any(result.grade in "CD" for result in intake.gridded):
        notes.append("This atlas also maps weak results, of grade C or D, whose depths may largely be the prior's.")
    return [*notes, *(method_notes(intake.mapped, intake.supporting) if has_grid else ())]
