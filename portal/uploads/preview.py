"""What accepting a contribution would do to each atlas's Moho: the next release, gridded and drawn both ways."""

import io
import threading
from collections.abc import Iterator, Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from django.db.models import Count, Sum

from portal.atlases.gridding import MIN_MEASUREMENTS, grid_of
from portal.atlases.selection import Intake, Proposal, rule_of, select, stations_in
from portal.ingest.origin import fingerprint
from portal.jobs.attempts import Attempt
from portal.models import Atlas, Entry, Job, MapChange, ReferencePoint, ReferenceSet, Result, Upload
from portal.models.uploads import reviewed_as
from portal.models.visibility import Review
from portal.pages.colours import Scale, palette
from portal.uploads.consequences import Consequences
from portal.uploads.receiving import queue_for, upload_of
from portal.uploads.review import announce
from processing.arrays import Floats
from processing.errors import InputError
from processing.mapping.grid import Grid, Provenance

# Each costs a gridding, so the entries after these are worked out when someone asks.
_AT_ONCE = 30
_NOTICEABLE_KM = 0.1
_MARGIN_NODES = 4
_MARKED = 2000
_KIND = "preview-upload"
PANELS = {"before": "Moho now", "after": "Moho if accepted", "change": "Change (positive is deeper)"}
_DRAWING = threading.Lock()  # matplotlib's fonts are shared between threads


def ask_for_preview(upload: Upload, entry: Entry | None = None) -> None:
    """After the upload's other jobs. Asking again while it waits adds nothing."""
    key = entry.key if entry else ""
    if not upload.jobs.filter(kind=_KIND, state=Job.State.QUEUED, parameters__entry=key).exists():
        waits = not entry and upload.entries.filter(outcome=Entry.Outcome.INVERT).exists()
        queue_for(upload, _KIND, f"Comparing {entry.name if entry else upload} with the map", waits, entry=key)


def baseline(upload: Upload) -> str:
    """Changes with what is public, with what the upload has pending, and with an atlas's rule."""
    rows = [
        Result.objects.accepted(),
        ReferenceSet.objects.accepted(),
        upload.entries.filter(reviewed_as(Review.PENDING)),
    ]
    totals = [each.aggregate(Count("id"), Sum("id")) for each in rows]
    return fingerprint(str(totals) + upload.replaces, [rule_of(atlas) for atlas in Atlas.objects.all()])


def previews_left(upload: Upload) -> bool:
    return upload.jobs.unfinished().filter(kind=_KIND).exists()


def preview_upload(attempt: Attempt) -> dict[str, Any]:
    """Parameters: `upload`, an id, and `entry`, a key or else empty for all that is pending."""
    upload, parameters = upload_of(attempt), attempt.job.parameters
    entries = upload.entries.select_related("result__station", "table")
    if parameters["entry"]:
        chosen = entries.filter(reviewed_as(Review.PENDING, Review.REJECTED), key=parameters["entry"])
        groups = [(entry, [entry]) for entry in chosen]
    else:
        # This job follows the upload's last check and inversion.
        with attempt.saving():
            announce(upload)
        pending = list(entries.filter(reviewed_as(Review.PENDING)))
        groups = [(None, pending), *((entry, [entry]) for entry in pending[:_AT_ONCE])]
    maps, stamp = _Maps(Consequences(upload)), baseline(upload)
    for done, (entry, members) in enumerate(groups):
        attempt.report(done / len(groups), "Gridding")
        changes = [MapChange(upload=upload, entry=entry, baseline=stamp, **each) for each in maps.changes(members)]
        with attempt.saving():
            upload.changes.filter(entry=entry).delete()
            MapChange.objects.bulk_create(changes)
    return {"upload": str(upload.pk)}


class _Maps:
    """Grids each atlas as it stands only once."""

    def __init__(self, ahead: Consequences) -> None:
        self._ahead = ahead
        self._now: dict[int, tuple[Intake, Grid | None]] = {}

    def changes(self, entries: Sequence[Entry]) -> Iterator[dict[str, Any]]:
        proposal = self._ahead.proposal([entry.contribution for entry in entries if entry.contribution])
        touched = [*proposal.added, *proposal.replaced]
        results, tables = ([row for row in touched if isinstance(row, model)] for model in (Result, ReferenceSet))
        outside = bool(entries)
        for atlas in Atlas.objects.all():
            if not (places := _places_in(atlas, results, tables)):
                continue
            outside = False
            try:
                yield {"atlas": atlas, **self._change(atlas, proposal, places)}
            except InputError as error:
                yield {"atlas": atlas, "arrays": None, "summary": f"This atlas can't be gridded now. {error}"}
        if outside:
            yield {"arrays": None, "summary": "No atlas of its kind covers this place, so no release would change."}

    def _change(self, atlas: Atlas, proposal: Proposal, places: Any) -> dict[str, Any]:
        if atlas.pk not in self._now:
            standing = select(atlas)
            self._now[atlas.pk] = standing, _moho_grid(atlas, standing)
        standing, before = self._now[atlas.pk]
        proposed = select(atlas, proposal)
        if (proposed.gridded, proposed.points) == (standing.gridded, standing.points):
            rule = f"grade {' or '.join(atlas.grades)} and {atlas.min_events} or more earthquakes"
            why = f"The map would not change: it takes each station's best result, by its methods, with {rule}."
            return {"arrays": None, "summary": why, "largest_km": 0.0}
        if not (after := _moho_grid(atlas, proposed)):
            return {"arrays": None, "summary": f"There would be no map yet: one needs {MIN_MEASUREMENTS} measurements."}
        new_km = after.layer("moho")
        return _compared(after, before.layer("moho") if before else np.full_like(new_km, np.nan), np.array(places))


def _places_in(atlas: Atlas, results: list[Result], tables: list[ReferenceSet]) -> list[tuple[float, float]]:
    stations = stations_in(atlas).filter(results__in=results)
    points = ReferencePoint.objects.filter(reference__in=tables, reference__synthetic=atlas.synthetic)
    inside = stations, points.in_box(*astuple(atlas.region))
    return [place for rows in inside for place in rows.values_list("longitude_deg", "latitude_deg")[:_MARKED]]


def _moho_grid(atlas: Atlas, intake: Intake) -> Grid | None:
    return grid_of(atlas, intake, Provenance("Preview", synthetic=atlas.synthetic), velocities=False)


def _compared(after: Grid, old_km: Floats, places: Floats) -> dict[str, Any]:
    new_km, lattice = after.layer("moho"), after.lattice
    change_km = np.nan_to_num(new_km - old_km)
    moved, gained = abs(change_km) >= _NOTICEABLE_KM, np.isnan(old_km) & np.isfinite(new_km)
    largest_km = float(change_km.flat[abs(change_km).argmax()])
    if moved.any():
        summary = f"The Moho would move by {_NOTICEABLE_KM} km or more at {moved.sum():,} nodes. The largest change "
        summary += f"is {abs(largest_km):.1f} km {'deeper' if largest_km > 0 else 'shallower'}."
    elif np.isfinite(old_km).any():
        summary = f"No node of the map would move by {_NOTICEABLE_KM} km."
    else:
        summary = "The atlas would get its first map."
    if gained.any():
        summary += f" It would cover {gained.sum():,} nodes that are blank now."
    shown = moved | gained
    longitudes, latitudes = lattice.region.unwrap(places[:, 0]), places[:, 1]
    rows = _span(lattice.latitudes_deg, np.asarray(shown.any(axis=1)), latitudes)
    columns = _span(lattice.longitudes_deg, np.asarray(shown.any(axis=0)), longitudes)
    arrays = {
        "longitude_deg": lattice.longitudes_deg[columns],
        "latitude_deg": lattice.latitudes_deg[rows],
        "before_km": old_km[rows, columns],
        "after_km": new_km[rows, columns],
        "places_deg": np.column_stack([longitudes, latitudes]),
    }
    return {"summary": summary, "largest_km": largest_km, "arrays": arrays}


def _span(axis_deg: Floats, changed: np.ndarray, places_deg: Floats) -> slice:
    nodes = np.concatenate([np.flatnonzero(changed), np.searchsorted(axis_deg, places_deg)])
    return slice(max(nodes.min() - _MARGIN_NODES, 0), nodes.max() + _MARGIN_NODES + 1)


def change_png(change: MapChange, panel: str) -> bytes:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure

    arrays = change.arrays
    before_km, after_km = arrays["before_km"], arrays["after_km"]
    if panel == "change":
        reach_km = max(abs(change.largest_km), 0.5)
        values_km, scale = after_km - before_km, Scale("difference", -reach_km, reach_km)
    else:
        values_km, scale = arrays[f"{panel}_km"], Scale.spanning("moho", np.stack([before_km, after_km]), 2.0)
    longitudes, latitudes = arrays["longitude_deg"], arrays["latitude_deg"]
    with _DRAWING:
        figure = Figure(figsize=(3.8, 3.6), dpi=180, layout="constrained")
        axes = figure.subplots(subplot_kw={"facecolor": "#dfe2e4"})
        colours = ListedColormap(palette(scale.layer, 255) / 255)
        mesh = axes.pcolormesh(longitudes, latitudes, values_km, cmap=colours, vmin=scale.low, vmax=scale.high)
        places = arrays["places_deg"]
        size = 40 if len(places) < 30 else 6
        axes.scatter(places[:, 0], places[:, 1], size, "white", marker="^", edgecolors="black", linewidths=0.7)
        axes.set_aspect(1 / max(np.cos(np.radians(latitudes.mean())), 0.2))
        axes.xaxis.set_major_formatter(
            lambda east, _: f"{abs(east - 360 * (east > 180)):g}°{'WE'[int(0 <= east <= 180)]}"
        )
        axes.yaxis.set_major_formatter(lambda north, _: f"{abs(north):g}°{'S' if north < 0 else 'N'}")
        axes.locator_params(nbins=4)
        axes.tick_params(labelsize=8)
        bar = figure.colorbar(mesh, location="bottom", shrink=0.8, aspect=28)
        bar.set_label(f"{PANELS[panel]}, km{', synthetic' * change.atlas.synthetic}", size=9)
        bar.ax.tick_params(labelsize=8)
        figure.savefig(picture := io.BytesIO(), format="png")
    return picture.getvalue()
