"""What the continent benchmark cost, and how much of the true Moho came back. It reads the benchmark's database."""

from collections import Counter
from itertools import groupby, pairwise
from typing import Any

import numpy as np

from processing.mapping.layers import BAND_90
from processing.simulation.continent import Continent
from processing.simulation.station import Scenario, station_and_truth
from processing.sphere import Region

CONTINENT = Continent(Region(112, 154, -44, -10))
EVENTS = 60
ATLASES = {"continent": "field", "continent-spline": "spline"}


def report(ledger: Any) -> None:
    from portal.models import Job, ResultDetail
    from portal.surveys.inversions import KIND

    jobs = list(Job.objects.filter(kind=KIND).defer("parameters").order_by("worker", "finished"))
    states = Counter(job.state for job in jobs)
    print(f"{len(jobs):,} synthetic stations of {EVENTS} events, vertical only: {dict(states)}")
    if unfinished := Job.objects.unfinished().count():
        print(f"UNFINISHED: {unfinished} jobs are left. Run this again to carry on.")
    if done := [job for job in jobs if job.state == Job.State.DONE]:
        diagnostics = dict(ResultDetail.objects.values_list("result", "report__diagnostics"))
        _cost(ledger, len(jobs), [diagnostics[job.output["result"]] for job in done])
        _speed_up(ledger, done, diagnostics)
        _stations()
        _maps()


def _cost(ledger: Any, submitted: int, diagnostics: list[dict[str, Any]]) -> None:
    """A core is charged for all the time that it has a worker: starting, waiting and publishing too."""
    working_s = sum(workers * (end - start) for workers, start, end in ledger.phases)
    station_s, peer_s = working_s / len(diagnostics) + ledger.submitting_s / submitted, np.median(ledger.peer_s)
    sampling_s, evaluations = (
        np.mean([each[name] for each in diagnostics]) for name in ("sampling_seconds", "evaluations")
    )
    wall_s = ledger.submitting_s / 2 + sum(end - start for _, start, end in ledger.phases)
    print(f"Wall time {wall_s / 60:.1f} min. One pyrf96 call: {1e6 * peer_s:.0f} µs.")
    print(f"Per station and core: {station_s:.2f} s = {station_s / peer_s:,.0f} pyrf96 calls (target: under 12,000),")
    print(
        f"  of which {sampling_s:.2f} s sample {evaluations:,.0f} models "
        f"and {ledger.submitting_s / submitted:.2f} s submit."
    )
    print(f"Peak memory of a worker: {ledger.peak_bytes / 1e6:.0f} MB (target: under 1,000).")


def _speed_up(ledger: Any, done: list[Any], diagnostics: dict[int, Any]) -> None:
    """A turn runs from the end of a worker's last job to the end of this one, so it includes all waiting."""
    turns: dict[int, list[tuple[float, float]]] = {1: [], 2: []}
    for _, jobs in groupby(done, lambda job: job.worker):
        for before, job in pairwise(jobs):
            since, until = before.finished.timestamp(), job.finished.timestamp()
            for workers, start, end in ledger.phases:
                if start <= since and until <= end:
                    turns[workers].append((diagnostics[job.output["result"]]["evaluations"], until - since))
    if min(map(len, turns.values())) < 3:
        print("Too few stations for a speed-up.")
        return
    (work_1, time_1), (work_2, time_2) = (np.transpose(turns[workers]) for workers in (1, 2))
    # Stations differ in the models that they need, so the lone worker's times are fitted against that.
    fit = np.linalg.lstsq(np.vander(work_1 / work_1.mean(), 2), time_1)[0]
    alone_s = np.polyval(fit, work_2 / work_1.mean()).sum()
    print(f"One worker: {60 / time_1.mean():.1f} stations a minute, over {len(time_1)}.", end=" ")
    print(f"Two: {120 / time_2.mean():.1f}, over {len(time_2)}.")
    print(
        f"Speed-up {2 * time_1.mean() / time_2.mean():.2f}; "
        f"for equal work {2 * alone_s / time_2.sum():.2f} (target: 1.8)."
    )


def _errors(error_km: np.ndarray, held: np.ndarray) -> str:
    spread = f"bias {error_km.mean():+.2f}, median |error| {np.median(abs(error_km)):.2f}"
    return f"{spread}, rms {np.sqrt(np.mean(error_km**2)):.2f} km; the 90 % band holds {held.mean():.1%}"


def _stations() -> None:
    from portal.models import Result

    scenario = Scenario(EVENTS, "Z", continent=CONTINENT)
    names = "station__code", "grade", "converged", "moho_km", "moho_p05_km", "moho_p95_km"
    codes, grades, converged, median, low, high = map(np.array, zip(*Result.objects.values_list(*names), strict=True))
    true_km = np.array([station_and_truth(CONTINENT.seed, int(code[1:]), scenario)[1].moho_km for code in codes])
    held = (low <= true_km) & (true_km <= high)
    print(f"Stations, of which {converged.mean():.1%} converged:")
    for name in ("A", "B", "C", "D", "ABCD"):
        if (chosen := np.isin(grades, list(name))).any():
            print(f"  {name:<5}{chosen.sum():>5}  {_errors((median - true_km)[chosen], held[chosen])}")


def _maps() -> None:
    from portal.models import Release

    for slug, mapping in ATLASES.items():
        release = Release.objects.named(f"{slug}-latest")
        if not (grid := release and release.grid):
            print(f"Map by the {mapping}: none.")
            continue
        longitudes, latitudes = grid.lattice.nodes()
        true_km, mapped = CONTINENT.moho_km(latitudes, longitudes), np.isfinite(grid.layer("moho"))
        error_km, band_km = (grid.layer("moho") - true_km)[mapped], BAND_90 * grid.layer("moho_sd")[mapped]
        print(f"Map by the {mapping}: {release.stations_mapped} stations cover {mapped.mean():.0%} of the nodes;")
        print(f"  {_errors(error_km, abs(error_km) <= band_km)} and is ± {np.median(band_km):.1f} km.")
        print(f"  The true Moho varies there by {true_km[mapped].std():.1f} km (sd).")
