"""What a release changes, against the one before it."""

from collections.abc import Iterator
from typing import Any

from portal.atlases.selection import Intake, rule_of
from portal.models import Atlas, Correction, ReferenceSet, Release, Result, Revision
from portal.models.corrections import as_sentence, some_of
from portal.models.visibility import Review

_Work = Result | ReferenceSet

# In the order in which they are listed.
_HEADINGS = {
    "retracted": "Retracted",
    "replaced": "Taken out for a corrected version",
    "amended": "Credit or licence corrected",
    "updated": "Updated by a later run or review",
    "removed": "No longer chosen by the atlas's rule",
    "added": "Added",
}
KINDS = *_HEADINGS, "rule", "remade"


def changes_since(last: Release, atlas: Atlas, intake: Intake) -> list[dict[str, Any]]:
    """Each has a `kind`, the `names` and `targets` of the work, any `reason`, and all that as `text`."""
    groups: dict[tuple[str, str], list[_Work]] = {}
    for kind, reason, row in _differences(last, intake):
        groups.setdefault((kind, reason), []).append(row)
    changes = []
    for (kind, reason), rows in sorted(groups.items(), key=lambda group: KINDS.index(group[0][0])):
        names = list(dict.fromkeys(row.label for row in rows))
        text = f"{_HEADINGS[kind]}: {some_of(names)}." + (f" Reason: {as_sentence(reason)}" if reason else "")
        changes.append(_change(kind, text, reason, names, [row.target for row in rows]))
    rule, old = rule_of(atlas), {"mapping": str(Atlas.Mapping.SPLINE)} | last.rule
    if keys := [key for key in rule if key in old and rule[key] != old[key]]:
        parts = (f"{key} from {_setting(old[key])} to {_setting(rule[key])}" for key in keys)
        changes.append(_change("rule", f"The rule changed: {'; '.join(parts)}.", "", keys, []))
    return changes


def remade() -> dict[str, Any]:
    """For a release that differs from the last in none of its work."""
    text = "The same work under the same rule, with a new version of Mohoscope or a new description of the atlas."
    return _change("remade", text, "", [], [])


def _change(kind: str, text: str, reason: str, names: list[str], targets: list[str]) -> dict[str, Any]:
    return {"kind": kind, "text": text, "reason": reason, "names": names, "targets": targets}


def _setting(value: Any) -> str:
    return (", ".join(map(str, value)) if isinstance(value, list) else str(value)) or "none"


def _differences(last: Release, intake: Intake) -> Iterator[tuple[str, str, _Work]]:
    held = [*last.results.with_stations().order_by("id"), *last.point_sets.order_by("id"), last.reference]
    before = {row.target: row for row in filter(None, held)}
    now = {row.target: row for row in intake.sources}
    history: dict[str, list[Revision]] = {}
    for revision in last.revisions.select_related("correction", "table", "new_result", "new_table"):
        history.setdefault(revision.target, []).append(revision)
    added = {target: row for target, row in now.items() if target not in before}
    updates = {_series(row): target for target, row in added.items()}
    for target, row in before.items():
        revisions = history.get(target, [])
        if target in now:
            yield from (("amended", reason, now[target]) for reason in _amended(now[target], revisions))
        elif ending := _ending(row, revisions):
            yield row.review, ending.correction.reason, row
            if ending.successor:
                added.pop(ending.successor.latest_version.target, None)
        elif update := updates.get(_series(row)):
            yield "updated", "", now[update]
            added.pop(update, None)
        else:
            yield "removed", "", row
    yield from (("added", "", row) for row in added.values())


def _series(row: _Work) -> Any:
    """Shared by the rows that follow one another with no correction."""
    return (row.station_id, row.series) if isinstance(row, Result) else (row.owner_id, row.from_picks, row.loaded_as)


def _ending(row: _Work, revisions: list[Revision]) -> Revision | None:
    kind = {Review.RETRACTED: Correction.Kind.RETRACT, Review.REPLACED: Correction.Kind.REPLACE}.get(row.review)
    return next((each for each in reversed(revisions) if each.correction.kind == kind), None)


def _amended(row: _Work, revisions: list[Revision]) -> list[str]:
    """The reasons, unless the amendments have undone one another."""
    amendments = [each for each in revisions if each.before]
    released = {field: text for each in reversed(amendments) for field, text in each.before.items()}
    differs = any(getattr(row, field) != text for field, text in released.items())
    return list(dict.fromkeys(each.correction.reason for each in amendments)) if differs else []
