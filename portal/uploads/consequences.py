"""What accepting a result or table would do: whom it credits, what it replaces, and which releases it enters."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass
from functools import cached_property
from pathlib import PurePosixPath

from django.db.models import Q, QuerySet

from portal.atlases.selection import Proposal, select, stations_in
from portal.ingest.corrections import Target, Work, with_earlier_runs
from portal.ingest.stations import joined_station
from portal.models import Atlas, Job, ReferencePoint, ReferenceSet, Result, Station, Upload
from portal.models.corrections import some_of
from portal.models.visibility import Review
from processing.errors import InputError
from processing.sphere import distance_km

# Two depths are at one point if their coordinates agree to about a kilometre.
_DECIMALS = 2


@dataclass(frozen=True)
class Overlap:
    """Accepted work of the same sender that `new` repeats, and that would be mapped beside it."""

    new: Work
    old: Work
    text: str


class Consequences:
    """For one upload, as things stand when it is made."""

    def __init__(self, upload: Upload) -> None:
        self.upload = upload
        self._sites: dict[int, list[tuple[tuple[float, float], str]]] = {}

    def replaced_by(self, row: Work) -> list[Work]:
        """The part of the earlier version, if the sender named one, for which this row stands."""
        if found := self._counterparts(row):
            return found
        # A lone result or table needs no likeness: its very name or place may have been the mistake.
        if len(self._earlier) == 1 and not any(map(self._counterparts, self._own)):
            return self._earlier
        return []

    def left_standing(self) -> list[Work]:
        """The part of the earlier version for which nothing in the upload stands."""
        replaced = {old for row in self._own for old in self.replaced_by(row)}
        return [old for old in self._earlier if old not in replaced]

    def proposal(self, rows: Sequence[Work]) -> Proposal:
        return Proposal(rows, [run for row in rows for old in self.replaced_by(row) for run in with_earlier_runs(old)])

    def overlaps(self, row: Work) -> list[Overlap]:
        """They name only the sender's own work, so the sender may see them."""
        if row.public:
            return []
        found = self._same_station(row) if isinstance(row, Result) else self._same_points(row)
        return [each for each in found if each.old not in self.replaced_by(row)]

    def cautions(self, row: Work) -> list[str]:
        """For curators only, since they can name other people's private work."""
        if row.public:
            return []
        found = list(filter(None, [self.prior_claim(row)]))
        if self._twinned(row) and row.twins().filter(review=Review.RETRACTED).exists():
            found.append("The very same was sent by someone else, and has been retracted.")
        found += [f"It replaces {old.label}{_depth(old)}." for old in self.replaced_by(row)]
        found += [each.text for each in self.overlaps(row)]
        return [*found, *self._at_its_station(row)] if isinstance(row, Result) else found

    def upload_cautions(self) -> list[str]:
        found = []
        if staying := [old.label for old in self.left_standing()]:
            found.append(f"Nothing here replaces {some_of(staying)}, of the earlier version. Retract what should go.")
        if self._unfinished_before.filter(job__state__in=(Job.State.QUEUED, Job.State.RUNNING)).exists():
            found.append("An earlier upload of this kind is still being checked. If it holds the same, it came first.")
        return found

    def prior_claim(self, row: Work) -> str | None:
        """Credit goes to whoever sent it first, in whichever order the workers came to the uploads."""
        twins = row.twins() if self._twinned(row) else row.twins().none()
        if twins.accepted().exists():
            return "The very same is already public, under its own credit."
        sent = self.upload.created
        earlier = Q(entry__upload__created__lt=sent) | Q(entry=None, created__lt=sent)
        if first := twins.filter(earlier, review=Review.PENDING).order_by("entry__upload__created").first():
            return f"{first.owner} sent the very same earlier. Decide on that upload first."
        if rival := self._rival:
            return f"{rival.owner} sent the same files earlier, and they are not worked through yet. Wait for that."
        return None

    def outlook(self, rows: Sequence[Work]) -> list[str]:
        """Which releases the rows enter once they are accepted, in sentences."""
        results, tables = ([row for row in rows if isinstance(row, model)] for model in (Result, ReferenceSet))
        proposal, lines = self.proposal(rows), []
        covered: set[Work] = set()
        taken: set[Work] = set()
        within: dict[int, set[int]] = {table.pk: set() for table in tables}
        for atlas in Atlas.objects.all():
            points = ReferencePoint.objects.filter(reference__in=tables, reference__synthetic=atlas.synthetic)
            inside: set[int] = set()
            for table_id, point_id in points.in_box(*astuple(atlas.region)).values_list("reference", "pk"):
                inside.add(table_id)
                within[table_id].add(point_id)
            mapped: list[Work] = [table for table in tables if table.pk in inside]
            listed: list[Work] = []
            stations = set(stations_in(atlas).filter(results__in=results).values_list("pk", flat=True))
            here = [result for result in results if result.station_id in stations]
            covered.update(mapped, here)
            if here:
                try:
                    selection = select(atlas, proposal)
                except InputError as error:
                    lines.append(f"{atlas.title} cannot be published now. {error}")
                    taken.update(here)
                    continue
                gridded, held = set(selection.gridded), set(selection.results)
                mapped += [result for result in here if result in gridded]
                listed += [result for result in here if result in held and result not in gridded]
            taken.update(mapped, listed)
            lines += _sentence(f"The next release of {atlas.title} takes {{}}.", mapped)
            lines += _sentence(f"The next release of {atlas.title} lists {{}}, but its rule does not map that.", listed)
        passed_over = [row for row in rows if row in covered and row not in taken]
        lines += _sentence("No release takes {}: the rule chooses another result, or other methods.", passed_over)
        partly = [table for table in tables if 0 < len(within[table.pk]) < table.size]
        left = [
            f"{table.size - len(within[table.pk]):,} of the {table.size:,} depths in {table.label}" for table in partly
        ]
        left += dict.fromkeys(row.label for row in rows if row not in covered)
        return [*lines, f"No atlas covers {some_of(left)}, so no release takes that."] if left else lines

    def _twinned(self, row: Work) -> bool:
        return isinstance(row, ReferenceSet) or row.fingerprint in self._twinned_results

    # This and the next spare an upload of thousands of new stations a dozen queries for each.
    @cached_property
    def _twinned_results(self) -> set[str]:
        own = Result.objects.filter(entry__upload=self.upload)
        twins = Result.objects.filter(fingerprint__in=own.values("fingerprint")).exclude(pk__in=own)
        return set(twins.values_list("fingerprint", flat=True))

    @cached_property
    def _public_codes(self) -> set[str]:
        codes = Station.objects.filter(results__entry__upload=self.upload).values("code")
        return set(Result.objects.accepted().filter(station__code__in=codes).values_list("station__code", flat=True))

    @cached_property
    def _own(self) -> list[Work]:
        return [row for row in Target("upload", str(self.upload.pk)).rows() if row.review != Review.REJECTED]

    @cached_property
    def _earlier(self) -> list[Work]:
        """What stands today for the work that the upload replaces, which another version may have replaced first."""
        standing = []
        for row in Target.parse(self.upload.replaces).rows() if self.upload.replaces else ():
            latest = row.latest_version
            if latest.review == Review.ACCEPTED and latest.owner_id == self.upload.owner_id:
                standing.append(latest)
        own = set(self._own) if standing else set()
        return [row for row in dict.fromkeys(standing) if row not in own]

    @cached_property
    def _earlier_by_codes(self) -> dict[str, list[Result]]:
        by_codes: dict[str, list[Result]] = {}
        for old in self._earlier:
            if isinstance(old, Result):
                by_codes.setdefault(old.station.name, []).append(old)
        return by_codes

    def _counterparts(self, row: Work) -> list[Work]:
        if isinstance(row, Result):
            alike = self._earlier_by_codes.get(row.station.name, [])
            same_method = [old for old in alike if old.method == row.method]
            return [*([old for old in same_method if old.series == row.series] or same_method)]
        tables = [old for old in self._earlier if isinstance(old, ReferenceSet)]
        by_points = [old for old in tables if 2 * self._shared(old, row) > old.size]
        return [*([old for old in tables if _file_name(old) == _file_name(row)] or by_points)]

    def _same_station(self, row: Result) -> Iterator[Overlap]:
        if row.station.code not in self._public_codes:
            return
        station = joined_station(row.station)
        own = Result.objects.accepted().current().filter(owner=row.owner_id, station__network=station.network)
        for old in own.filter(station__code=station.code).exclude(station=station).with_stations():
            text = f"The sender already has {_where(old.station, station)}{_depth(old)}. Both would be public."
            yield Overlap(row, old, text)

    def _same_points(self, row: ReferenceSet) -> Iterator[Overlap]:
        for old in ReferenceSet.objects.accepted().filter(owner=row.owner_id, kind=row.kind).order_by("id"):
            if shared := self._shared(row, old):
                count = f"{shared:,} of these {row.size:,} points" if row.size > 1 else "this point"
                yield Overlap(row, old, f"The sender already has {count}, in {old.label}. Both would be public.")

    def _shared(self, table: ReferenceSet, other: ReferenceSet) -> int:
        """How many of the table's points the other has, by place or by name."""
        places, names = (set(each) for each in zip(*self._sites_of(other), strict=True))
        names.discard("")
        return sum(place in places or name in names for place, name in self._sites_of(table))

    def _sites_of(self, table: ReferenceSet) -> list[tuple[tuple[float, float], str]]:
        """A row's number is no name."""
        if table.pk not in self._sites:
            self._sites[table.pk] = [
                ((round(east, _DECIMALS), round(north, _DECIMALS)), name if re.search(r"[^\W\d]", name) else "")
                for east, north, name in table.points.values_list("longitude_deg", "latitude_deg", "name")
            ]
        return self._sites[table.pk]

    def _at_its_station(self, row: Result) -> Iterator[str]:
        if row.station.code not in self._public_codes:
            return
        station, gone = joined_station(row.station), [old.pk for old in self.proposal([row]).replaced]
        if station.owner_id:
            others = Result.objects.accepted().exclude(owner=row.owner_id)
            for twin in Station.objects.filter(network=station.network, code=station.code).having(others):
                yield f"The portal has {_where(twin, station)}. It would stay as it is."
        public = Result.objects.accepted().filter(station=station).exclude(pk__in=gone)
        if not (speaking := public.speaking().first()):
            return
        rerun = public.current().filter(series=row.series).first()
        contenders = {row.pk, *public.current().values_list("pk", flat=True)}
        contenders -= {min(rerun.pk, row.pk)} if rerun else set()
        winner = Result.objects.filter(pk__in=contenders).best_first().first()
        text = f"{station} already has a public result{_depth(speaking)}."
        if rerun and rerun.pk < row.pk:
            worse = f", although its own grade is {row.grade}" * (row.grade > rerun.grade)
            text += f" This is a later run of the sender's recipe, so it replaces that run{_depth(rerun)}{worse}."
        elif rerun:
            text += " The sender's later run of this recipe is public, so this one would count as replaced."
        if winner == speaking:
            yield f"{text} The public one would still speak for the station."
        else:
            yield f"{text} {'This one' if winner == row else f'Another{_depth(winner)}'} would speak for the station."

    @cached_property
    def _unfinished_before(self) -> QuerySet:
        upload = self.upload
        working = Job.objects.unfinished()
        earlier = Upload.objects.filter(kind=upload.kind, created__lt=upload.created).exclude(owner=upload.owner_id)
        return earlier.filter(Q(job__in=working) | Q(entries__job__in=working)).order_by("created")

    @cached_property
    def _rival(self) -> Upload | None:
        """An earlier upload of the same files or records, whose results cannot be compared yet."""
        work = self.upload.entries.exclude(prepared_fingerprint="").values("prepared_fingerprint")
        same = Q(files__sha256__in=self.upload.files.values("sha256")) | Q(entries__prepared_fingerprint__in=work)
        alike = self._unfinished_before.filter(recipe=self.upload.recipe, overrides=self.upload.overrides)
        return alike.filter(same).first()


def _sentence(pattern: str, rows: Sequence[Work]) -> list[str]:
    before, _, after = pattern.rpartition("{}")
    return [before + some_of(list(dict.fromkeys(row.label for row in rows))) + after] if rows else []


def _depth(row: Work) -> str:
    return f" ({row.moho_km:.1f} ± {row.moho_sd_km:.1f} km, grade {row.grade})" if isinstance(row, Result) else ""


def _where(twin: Station, station: Station) -> str:
    apart_km = distance_km(station.longitude_deg, station.latitude_deg, twin.longitude_deg, twin.latitude_deg)
    return f"{'a synthetic' if twin.synthetic else 'an observed'} station {twin} that lies {apart_km:,.0f} km away"


def _file_name(table: ReferenceSet) -> str:
    return PurePosixPath(table.entry.name).name if hasattr(table, "entry") else table.name
