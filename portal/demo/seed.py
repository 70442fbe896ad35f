"""Give a portal the demo's results and atlases, and queue its synthetic test. Doing it again adds nothing."""

import multiprocessing
import signal
import sys
import tarfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import django
from django.db import connections, transaction

from portal.atlases.define import define_atlas
from portal.atlases.gridding import with_neighbours
from portal.atlases.publish import publish_grid
from portal.atlases.selection import Intake, stations_in
from portal.demo import recovery, shipped
from portal.demo.shipped import Showpiece, Source
from portal.ingest.origin import Origin, fingerprint
from portal.ingest.references import store_reference
from portal.ingest.results import load_result_file
from portal.jobs.queue import enqueue
from portal.models import Atlas, ReferenceSet, Result
from portal.storage import scratch_folder
from processing.version import __version__

_TEST = "australia-synthetic"
_FIRST_STATIONS = 12

_Load = tuple[Path, str]


def seed(processes: int = 1, tell: Callable[[str], Any] = lambda _: None, folder: Path = shipped.FOLDER) -> None:
    """Nothing is computed: the results and maps are read from `folder`, by so many processes at once."""
    missing = {source: _missing(source, folder) for source in shipped.sources()}
    if count := sum(map(len, missing.values())):
        tell(f"Loading {count} precomputed results, which is done only once.")
    with scratch_folder() as scratch, _loader(processes if count else 1) as load:
        # All are under way at once, and each atlas is published as soon as its own are in.
        loading = {source: load(_unpacked(source, names, folder, scratch)) for source, names in missing.items()}
        for atlas in shipped.ATLASES:
            for source in atlas.sources:
                list(loading[source])
            _publish_shipped(atlas, folder)
        for rest in loading.values():
            list(rest)
    with transaction.atomic():
        _queue_test()


def regrid_with_published_depths() -> None:
    """Once the published depths are loaded, a new release can show those behind each place."""
    for atlas in shipped.ATLASES:
        named = [*atlas.columns.get("point_sets", ()), atlas.columns.get("reference")]
        loaded = ReferenceSet.objects.accepted().filter(slug__in=named).order_by("slug")
        if len(loaded) == len(named):
            _queue_release(atlas.slug, [each.fingerprint for each in loaded])


def _missing(source: Source, folder: Path) -> set[str]:
    checksums = source.checksums(folder)
    held = set(Result.objects.filter(sha256__in=checksums.values()).values_list("sha256", flat=True))
    return {name for name, sha256 in checksums.items() if sha256 not in held}


def _unpacked(source: Source, names: set[str], folder: Path, scratch: Path) -> Iterator[_Load]:
    if not names:
        return
    with tarfile.open(source.archive(folder), "r|xz") as archive:
        for member in archive:
            if member.name in names and (stream := archive.extractfile(member)):
                path = scratch / f"{source.name}.{member.name}"
                path.write_bytes(stream.read())
                yield path, source.credit


def _load(file: _Load) -> None:
    path, credit = file
    load_result_file(path, Origin(citation=credit))
    path.unlink()


@contextmanager
def _loader(processes: int) -> Iterator[Callable[[Iterator[_Load]], Iterator[None]]]:
    """A function that starts loading files, and returns an iterator that ends when they are in."""
    if processes == 1:
        yield lambda files: map(_load, files)
        return
    connections.close_all()
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    with context.Pool(processes, django.setup if sys.platform != "linux" else _leave_signals_to_the_parent) as pool:
        yield lambda files: pool.imap_unordered(_load, files)


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


def _publish_shipped(shown: Showpiece, folder: Path) -> None:
    checksums = [sha256 for source in shown.sources for sha256 in source.checksums(folder).values()]
    results = Result.objects.candidates().filter(sha256__in=checksums)
    if not _awaits_release(shown, checksums):
        return
    crust, facts = shipped.read_map(shown.slug, folder)
    atlas = define_atlas(shown.slug, shown.region, mapping=Atlas.Mapping.FIELD, **shown.columns)
    listed = tuple(results.filter(station__in=stations_in(atlas)).with_stations().order_by("station__key"))
    intake = Intake(listed, tuple(result for result in listed if result.events_used >= atlas.min_events))
    keys = {result.station.name: result.station.key for result in listed}
    stations = {keys[each.station.id]: with_neighbours(each) for each in crust.stations if each.station.id in keys}
    publish_grid(atlas, crust.grid, list(facts.credits), facts.depths, intake, stations)


def _awaits_release(shown: Showpiece, checksums: list[str]) -> bool:
    """Not if the shipped map is out already, nor if the atlas has become somebody's own."""
    if not (atlas := Atlas.objects.filter(slug=shown.slug).first()):
        return True
    released = Result.objects.filter(releases__atlas=atlas)
    others = released.exclude(citation__in=[source.credit for source in shown.sources])
    holds_more = others.exists() or ReferenceSet.objects.filter(releases__atlas=atlas).exists()
    return atlas.region == shown.region and not (holds_more or released.filter(sha256__in=checksums).exists())


def _queue_test() -> None:
    """It is published in three steps, so that its map soon has something to show."""
    test = Atlas.objects.filter(slug=_TEST).first()
    if not test:
        store_reference(recovery.true_moho())
        about = (
            f"A test, not the Earth: {recovery.STATIONS} simulated stations on a made-up crust, inverted as real ones "
            "are. The difference layer is the true Moho minus the recovered one."
        )
        rule: dict[str, Any] = {"synthetic": True, "networks": [recovery.NETWORK], "reference": recovery.TRUTH}
        define_atlas(_TEST, shipped.AUSTRALIA, name="Australia: synthetic recovery test", description=about, **rule)
    elif test.networks == ["SY"]:  # as an earlier demo left it
        define_atlas(_TEST, networks=[recovery.NETWORK])
    first = 0
    for last in (_FIRST_STATIONS, recovery.STATIONS // 2, recovery.STATIONS):
        for index in range(first, last):
            label = f"Inverting synthetic station {index + 1} of {recovery.STATIONS}"
            _queue("recovery-test", label, {"index": index}, recovery.NETWORK, batch=_TEST)
        _queue_release(_TEST, [recovery.NETWORK, last])
        first = last


def _queue_release(slug: str, inputs: Any) -> None:
    label = f"Publishing {Atlas.objects.get(slug=slug).title}"
    _queue("publish", label, {"atlas": slug}, inputs, batch=slug, waits=True)


def _queue(kind: str, label: str, parameters: dict[str, Any], inputs: Any, **columns: Any) -> None:
    """A new version of Mohoscope does the work again."""
    key = f"demo:{fingerprint(kind, parameters, inputs, __version__)}"
    enqueue(kind, label, parameters, key=key, public=True, **columns)
