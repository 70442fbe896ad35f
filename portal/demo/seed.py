"""Give a portal the demo's atlases, and queue the work that fills them. Doing it again adds nothing."""

import json
from typing import Any

from django.db import transaction

from portal.atlases.define import define_atlas
from portal.atlases.publish import publish_grid
from portal.demo import recovery, shipped
from portal.ingest.origin import fingerprint
from portal.ingest.references import store_reference
from portal.jobs.queue import enqueue
from portal.models import Atlas, ReferenceSet
from portal.storage import store_file
from processing.mapping.formats.store import unpack_grid
from processing.sphere import Region
from processing.version import __version__

_AUSTRALIA, _AFRICA, _TEST = "australia", "southern-africa", "australia-synthetic"
_PUBLISHED = "seiscrust", "crust1"
_FIRST_STATIONS = 12


@transaction.atomic
def seed() -> None:
    """PAB comes first, and a little of the recovery test early, so that every view soon has something to show."""
    _define_atlases()
    for source in shipped.LONE_STATIONS:
        _queue_stacks(source)
    _regrid_australia()
    _queue_recovery(range(_FIRST_STATIONS))
    _publish(_AFRICA, _queue_stacks(shipped.KAAPVAAL, batch=_AFRICA))
    _queue_recovery(range(_FIRST_STATIONS, recovery.STATIONS // 2))
    _queue_recovery(range(recovery.STATIONS // 2, recovery.STATIONS))


def _regrid_australia() -> None:
    """Once the published depths are loaded, a new release can show those behind each place."""
    loaded = ReferenceSet.objects.accepted().filter(slug__in=_PUBLISHED).order_by("slug")
    if len(loaded) == len(_PUBLISHED):
        _publish(_AUSTRALIA, [each.fingerprint for each in loaded])


def _define_atlases() -> None:
    known = set(Atlas.objects.values_list("slug", flat=True))
    if _AUSTRALIA not in known:
        about = "The Moho that Mohoscope gridded from other people's published depths, as compiled in SeisCRUST."
        rule: dict[str, Any] = {"point_sets": [_PUBLISHED[0]], "reference": _PUBLISHED[1]}
        atlas = define_atlas(_AUSTRALIA, shipped.AUSTRALIA, description=about, **rule)
        facts = json.loads(shipped.AUSTRALIA_FACTS.read_text())
        publish_grid(atlas, unpack_grid(shipped.AUSTRALIA_GRID.read_bytes()), facts["credits"], facts["depths"])
    if _AFRICA not in known:
        about = (
            "Real stations of the 1997 Kaapvaal array. Each has 12 earthquakes at most here, so many results are weak."
        )
        define_atlas(_AFRICA, Region(20, 35, -32, -16), description=about)
    if _TEST not in known:
        store_reference(recovery.true_moho())
        about = (
            f"A test, not the Earth: {recovery.STATIONS} simulated stations on a made-up crust, inverted as real ones "
            "are. The difference layer is the true Moho minus the recovered one."
        )
        rule = {"synthetic": True, "networks": ["SY"], "reference": recovery.TRUTH}
        define_atlas(_TEST, shipped.AUSTRALIA, name="Australia: synthetic recovery test", description=about, **rule)


def _queue_stacks(source: shipped.Source, batch: str = "") -> list[str]:
    stored = {path.name.removesuffix(".stacks.nc"): store_file(path).name for path in source.stacks}
    for station, name in stored.items():
        _queue("invert", f"Inverting {station}", {"stacks": name, "citation": source.credit}, batch=batch)
    return list(stored.values())


def _queue_recovery(indices: range) -> None:
    for index in indices:
        label = f"Inverting synthetic station {index + 1} of {recovery.STATIONS}"
        _queue("recovery-test", label, {"index": index}, batch=_TEST)
    _publish(_TEST, indices.stop)


def _publish(slug: str, inputs: Any) -> None:
    _queue(
        "publish", f"Publishing {Atlas.objects.get(slug=slug).title}", {"atlas": slug}, inputs, batch=slug, waits=True
    )


def _queue(kind: str, label: str, parameters: dict[str, Any], inputs: Any = None, **columns: Any) -> None:
    """A new version of Mohoscope does the work again."""
    key = f"demo:{fingerprint(kind, parameters, inputs, __version__)}"
    enqueue(kind, label, parameters, key=key, public=True, **columns)
