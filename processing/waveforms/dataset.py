"""A quick index of users' files, from their headers alone."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from processing.brief import Brief
from processing.errors import InputError
from processing.files.archives import Limits
from processing.records import Rejection
from processing.waveforms.catalogue import are_metres, distinct, read_catalogue
from processing.waveforms.dispersion_files import DispersionFile, curves_at, read_dispersion
from processing.waveforms.finding import Finder
from processing.waveforms.inventory import Epoch, Inventory, elevation_scale, may_be_kilometres, read_inventory, rescale
from processing.waveforms.metadata_files import files_around
from processing.waveforms.receiver_files import settle_receiver_functions
from processing.waveforms.segments import Segment, Unusable
from processing.waveforms.sensors import is_seismic, standard_channels
from processing.waveforms.sources import StationSource, locate, with_events

__all__ = ["Dataset", "StationSource", "scan"]

_NO_NETWORK, _NO_STATION = "XX", "UNNAMED"
_SHOWN = 5

PathLike = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Brief):
    """Sources by NET.STA. Use it in a `with` block, or `close` it, to remove what was unpacked from archives."""

    sources: dict[str, StationSource]
    skipped: tuple[Rejection, ...]
    notes: tuple[str, ...]
    close: Callable[[], None] = field(repr=False)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def scan(
    paths: PathLike | Iterable[PathLike],
    events: PathLike | None = None,
    stations: PathLike | None = None,
    limits: Limits | None = None,
    look_around: bool = False,
    dispersion: PathLike | Iterable[PathLike] | bool | None = None,
) -> Dataset:
    """Index recordings by station, without reading their samples.

    Raises InputError, saying what is missing, if no station has both waveforms and a position.

    Parameters
    ----------
    paths
        Files, folders and archives. Event and station files among them are found by their content.
    events
        QuakeML or a table, which replaces all other earthquakes.
    stations
        StationXML or a table, which overrides other metadata for the stations that it lists.
    limits
        How much an archive may unpack to.
    look_around
        Seek metadata that is still missing beside the files, and in the folder above.
    dispersion
        Files of curves or of maps of velocity. True takes any that lie among the paths.

    Returns
    -------
    Dataset
        `sources` by NET.STA, and what was `skipped`. Use it in a `with` block, which removes what was unpacked.
    """
    paths = [Path(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a waveform file, a folder or an archive.")
    named = [dispersion] if isinstance(dispersion, str | os.PathLike) else () if dispersion is True else dispersion
    curve_files = {os.path.realpath(path): read_dispersion(Path(path)) for path in named or ()}
    finder = Finder(limits)
    try:
        if events:
            finder.add_metadata(read_catalogue(Path(events), str(events)), Path(events), str(events))
        named_events = list(finder.events)
        if stations:
            finder.add_metadata(read_inventory(Path(stations), str(stations)), Path(stations), str(stations))
        for path in paths:
            finder.walk(str(path.absolute()), str(path))
            if str(path.absolute()) in finder.ignored:
                finder.notes.append(
                    f"{path} had no effect: it holds no waveforms, earthquakes or stations that we know."
                )
        if events and len(finder.events) > len(named_events):
            finder.notes.append(
                f"{events} replaces the other lists of earthquakes among the files, which had no effect."
            )
        if events:
            finder.events = named_events
        if look_around:
            _borrow_metadata(finder, paths)
        sources = _sources(finder, events_named=bool(events), stations_named=bool(stations))
        if not sources:
            raise InputError(_nothing_usable(paths, finder))
        if dispersion is True:
            sources = _with_dispersion(sources, finder.read_dispersion(), by_folder=True)
        else:
            sources = _with_dispersion(sources, list(curve_files.values()))
            unnamed = (name for path, name in finder.dispersion.items() if os.path.realpath(path) not in curve_files)
            finder.notes += [
                f"{name} holds dispersion, which was not used. Give it with --dispersion." for name in unnamed
            ]
        codes = {source.station.code for source in sources.values()}
        if stations and not any(epoch.station.code in codes for epoch in finder.inventories[0].epochs):
            finder.notes.append(f"{stations} had no effect: it lists none of the stations that have waveforms.")
    except BaseException:
        finder.close()
        raise
    return Dataset(sources, tuple(finder.skipped), tuple(finder.notes), finder.close)


def _with_dispersion(
    sources: dict[str, StationSource], files: Sequence[DispersionFile], by_folder: bool = False
) -> dict[str, StationSource]:
    """With `by_folder`, a curve that names no station serves only those in its own folder, if that holds any."""
    if not files:
        return sources
    served = [list(sources)] * len(files)
    for n, file in enumerate(files):
        if by_folder and file.is_for_any_station:
            folder = os.path.dirname(file.name) + os.sep  # noqa: PTH120
            inside = [
                name
                for name, source in sources.items()
                if any(each.name.startswith(folder) for each in (*source.segments, *source.receiver_functions))
            ]
            served[n] = inside or served[n]
    found = {}
    for name, source in sources.items():
        curves, notes = curves_at(
            source.station, [file for file, names in zip(files, served, strict=True) if name in names]
        )
        found[name] = replace(source, curves=curves, notes=(*source.notes, *notes))
    return found


def _borrow_metadata(finder: Finder, paths: Sequence[Path]) -> None:
    """Only what is lacking is taken, so that a stray file nearby can't change a set that was complete."""
    for files in files_around(paths):
        listed = {epoch.station.code for inventory in finder.inventories for epoch in inventory.epochs}
        unplaced = {
            code
            for (_, code), segments in finder.segments.items()
            if code not in listed and not any(each.sac and each.sac.site for each in segments)
        }
        headers = (each.sac for segments in finder.segments.values() for each in segments)
        lacks_events = finder.segments and not finder.events and not any(sac and sac.epicentre for sac in headers)
        if not (unplaced or lacks_events):
            return
        for file in files:
            with closing(Finder()) as other:
                other.walk(str(file), str(file))
            epochs = [epoch for each in other.inventories for epoch in each.epochs if epoch.station.code in unplaced]
            events = other.events if lacks_events else []
            if epochs or events:
                finder.events += events
                finder.inventories.append(Inventory(tuple(epochs)))
                what = " and ".join(["earthquakes"] * bool(events) + ["stations"] * bool(epochs))
                finder.notes += [f"The {what} were taken from {file}, outside the paths given.", *other.notes]
            if epochs or events or not (other.events or other.inventories):
                finder.skipped += other.skipped


def _sources(finder: Finder, events_named: bool, stations_named: bool) -> dict[str, StationSource]:
    epochs = _epochs_by_code(finder, stations_named)
    groups: dict[tuple[str, str], list[Segment]] = defaultdict(list)
    for (network, code), segments in finder.segments.items():
        records, deconvolved, notes = settle_receiver_functions(segments)
        finder.notes += notes
        if usable := [segment for segment in records if is_seismic(segment.channel)] + deconvolved:
            if not (code or records) and stations_named and len(epochs) == 1:
                code = next(iter(epochs))
                finder.notes.append(f"Receiver functions that name no station were taken to be those of {code}.")
            groups[_identify(network, code, epochs, finder.notes)] += usable
        else:
            detail = f"{segments[0].channel} is not a seismometer's channel. Give channels such as BHZ or HHZ."
            finder.skipped.append(Rejection("not a waveform", detail, segments[0].name))
    catalogue = distinct(finder.events)
    if len(catalogue) < len(finder.events):
        finder.notes.append(
            f"Repeated earthquakes in the catalogue were counted once ({len(finder.events) - len(catalogue)})."
        )
    times_s = [event.time.timestamp() for event in catalogue]
    headers = (segment.sac for segments in groups.values() for segment in segments if segment.sac)
    in_metres = are_metres(depth for _, depth in {(sac.epicentre, sac.depth) for sac in headers})
    _settle_sac_elevations(groups, finder.notes)

    sources = {}
    for (network, code), segments in sorted(groups.items()):
        listed = [epoch for epoch in epochs.get(code, ()) if epoch.station.network in (network, "")]
        others = {epoch.station.id for epoch in epochs.get(code, ())}
        if not listed and len(others) == 1 and not any(each.sac and each.sac.site for each in segments):
            listed = epochs[code]
            finder.notes.append(f"No metadata lists {network}.{code}, so that of {others.pop()} was used.")
        try:
            source = _located(network, code, segments, listed)
        except Unusable as fault:
            finder.skipped.append(Rejection(fault.reason, f"{network}.{code}: {fault.detail}", segments[0].name))
        else:
            sources[source.station.id] = with_events(source, catalogue, times_s, in_metres, not events_named)
    return sources


def _located(network: str, code: str, segments: Sequence[Segment], epochs: Sequence[Epoch]) -> StationSource:
    """Receiver functions help to place a station, and are then kept apart from its records."""
    records, listed = standard_channels([each for each in segments if not each.is_deconvolved], epochs)
    source = locate(network, code, [*records, *(each for each in segments if each.is_deconvolved)], listed)
    return replace(
        source,
        segments=tuple(each for each in source.segments if not each.is_deconvolved),
        receiver_functions=tuple(each for each in source.segments if each.is_deconvolved),
    )


def _settle_sac_elevations(groups: dict[tuple[str, str], list[Segment]], notes: list[str]) -> None:
    """Some programs write `stel` in km. One unit holds for the whole set."""
    elevations = {each.sac.site[2] for segments in groups.values() for each in segments if each.sac and each.sac.site}
    if not may_be_kilometres(elevations):
        return
    scale, note = elevation_scale(elevations, "SAC headers", "Set stel in metres, or give a table (--stations).")
    notes.append(note)
    for segments in groups.values():
        for n, segment in enumerate(segments):
            if segment.sac and (site := segment.sac.site):
                segments[n] = segment._replace(sac=segment.sac._replace(site=(*site[:2], rescale(site[2], scale))))


def _epochs_by_code(finder: Finder, first_is_named: bool) -> dict[str, list[Epoch]]:
    """A named file overrides the places that others give; their channels' directions still hold at the same place."""
    epochs: dict[str, list[Epoch]] = defaultdict(list)
    named = (
        {(each.station.network, each.station.code): each for each in finder.inventories[0].epochs}
        if first_is_named
        else {}
    )
    for number, inventory in enumerate(finder.inventories):
        for epoch in inventory.epochs:
            code = epoch.station.code
            override = number and (named.get((epoch.station.network, code)) or named.get(("", code)))
            if not override:
                epochs[code].append(epoch)
            elif epoch.channel and not override.channel:
                epochs[code].append(epoch._replace(station=override.station))
    # Downloads often come with a copy of the metadata for each earthquake, and each record is tried on each epoch.
    return {code: list(dict.fromkeys(listed)) for code, listed in epochs.items()}


def _identify(network: str, code: str, epochs: dict[str, list[Epoch]], notes: list[str]) -> tuple[str, str]:
    if network and code:
        return network, code
    networks = {epoch.station.network for epoch in epochs.get(code, ())} - {""}
    network = network or (networks.pop() if len(networks) == 1 else _NO_NETWORK)
    notes.append(f"Records that lack a network or station code are listed as {network}.{code or _NO_STATION}.")
    return network, code or _NO_STATION


def _nothing_usable(paths: list[Path], finder: Finder) -> str:
    where = ", ".join(map(str, paths[:_SHOWN])) or "the paths given"
    nothing = f"No SAC or miniSEED waveforms in {where}, and no usable table of receiver functions."
    lines = [f"No usable station in {where}." if finder.segments else nothing]
    lines += [f"  {fault}" for fault in finder.skipped[-_SHOWN:]]
    if len(finder.skipped) > _SHOWN:
        lines.append(f"  and {len(finder.skipped) - _SHOWN} more.")
    if finder.saw_stacks and not finder.segments:
        lines[0] += " Only `mohoscope invert` takes stack files: unpack them, and name them or their own folder."
    elif not finder.skipped:
        lines[0] += " Give the files, or a folder or archive that holds them."
    return "\n".join(lines)
