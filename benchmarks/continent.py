"""A continent of synthetic stations, from waveform files through Celery, Redis and PostGIS to a release.

    python -m benchmarks.continent simulate DIR [--stations 1200]
    python -m benchmarks.continent run DIR [--alone 80] [--minutes 60]

Both steps carry on where they were stopped. One worker inverts the first `--alone` stations, and two do the rest.
As root, DIR must be a folder that the user postgres can reach.
"""

import argparse
import json
import re
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from benchmarks.continent_report import ATLASES, CONTINENT, EVENTS, report
from benchmarks.peer import pyrf96_seconds
from tests.deployment import Deployment
from tests.services import Postgis, Redis

VERTICAL = ("--set", "components=ZZ")


@dataclass
class Ledger:
    """What the sittings so far have measured. A phase is [workers, start, end], in POSIX seconds."""

    submitting_s: float = 0.0
    submitted: bool = False
    phases: list[list[float]] = field(default_factory=list)
    peak_bytes: int = 0
    peer_s: list[float] = field(default_factory=list)


def side_by_side(commands: list[list[Any]], environment: dict[str, str] | None = None) -> None:
    script = Path(sys.executable).with_name("mohoscope")
    running = [subprocess.Popen([script, *map(str, command)], env=environment) for command in commands]
    if any([process.wait() for process in running]):  # noqa: C419 (all must end first)
        sys.exit(1)


def simulate(folder: Path, stations: int) -> None:
    common = ["simulate", "--events", EVENTS, "--components", "Z", "--region", CONTINENT.region, "--out", folder]
    halves = (0, stations // 2), (stations // 2, stations - stations // 2)
    side_by_side([[*common, "--first", first, "--stations", count] for first, count in halves if count])


def peak_bytes(worker: subprocess.Popen) -> int:
    if worker.poll() is not None:
        sys.exit(f"A worker ended with status {worker.returncode}. See the log in the benchmark's folder.")
    return 1024 * sum(map(int, re.findall(r"VmHWM:\s*(\d+)", Path(f"/proc/{worker.pid}/status").read_text())))


class Sitting:
    def __init__(self, portal: Deployment, path: Path, minutes: float) -> None:
        self.portal, self.path, self.deadline = portal, path, time.time() + 60 * minutes
        self.ledger = Ledger(**json.loads(path.read_text())) if path.exists() else Ledger()
        self.workers: list[subprocess.Popen] = []

    def save(self) -> None:
        self.path.with_suffix(".part").write_text(json.dumps(asdict(self.ledger)))
        self.path.with_suffix(".part").replace(self.path)

    def submit(self, stations: list[Path], settings: list[str]) -> None:
        """Two processes index and store half of the files each, so both cores are charged."""
        start, halves = time.time(), filter(None, (stations[::2], stations[1::2]))
        changes = [f"--set={each}" for each in settings]
        side_by_side([["submit", *half, *VERTICAL, *changes, "--no-wait"] for half in halves], self.portal.environment)
        self.ledger.submitting_s, self.ledger.submitted = 2 * (time.time() - start), True
        self.save()

    def work(self, workers: int, finished: Callable[[], bool]) -> None:
        from portal.models import Job

        if finished() or time.time() > self.deadline:
            return
        self.ledger.phases.append(phase := [workers, time.time(), time.time()])
        self.workers += [self.portal.start("worker") for _ in range(workers - len(self.workers))]
        shown = 0.0
        while not finished() and phase[2] < self.deadline:
            time.sleep(1)
            phase[2] = time.time()
            self.ledger.peak_bytes = max(self.ledger.peak_bytes, *map(peak_bytes, self.workers))
            self.save()
            if phase[2] > shown + 30:
                shown = phase[2]
                print(f"{workers} at work, {Job.objects.unfinished().count()} jobs left", file=sys.stderr, flush=True)

    def run(self, stations: list[Path], alone: int, settings: list[str]) -> None:
        from portal.atlases.define import define_atlas
        from portal.jobs.queue import deliver_afresh, enqueue
        from portal.models import Job
        from portal.surveys.inversions import KIND

        if not self.ledger.submitted:
            self.submit(stations, settings)
        inversions = Job.objects.filter(kind=KIND)
        for slug, mapping in ATLASES.items():
            define_atlas(slug, CONTINENT.region, synthetic=True, mapping=mapping)
            enqueue("publish", f"Publishing {slug}", {"atlas": slug}, key=slug, batch=inversions[0].batch, waits=True)
        deliver_afresh()
        self.work(1, lambda: inversions.unfinished().count() <= max(len(stations) - alone, 0))
        self.work(2, lambda: not Job.objects.unfinished().exists())


def run(folder: Path, options: argparse.Namespace) -> None:
    if not (stations := sorted((folder / "waveforms").glob("SY.*"))):
        sys.exit(f"{folder} has no stations yet. Run the simulate step first.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with (
        Postgis(folder / "postgis") as postgis,
        Redis() as redis,
        Deployment(folder / "portal", postgis.create("continent"), redis.url) as portal,
    ):
        sitting = Sitting(portal, folder / "ledger.json", options.minutes)
        portal.migrate()
        # Compiling happens once for an installation, so it is not timed.
        portal.run("mohoscope", "invert", stations[0], *VERTICAL, "--set=sampler.max_evaluations=100000", "--no-figure")
        portal.adopt()
        sitting.ledger.peer_s.append(pyrf96_seconds())
        with suppress(KeyboardInterrupt):
            sitting.run(stations, options.alone, options.set)
        portal.stop(*sitting.workers)
        sitting.ledger.peer_s.append(pyrf96_seconds())
        sitting.save()
        report(sitting.ledger)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("step", choices=("simulate", "run"))
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--stations", type=int, default=1200, help="to simulate")
    parser.add_argument("--alone", type=int, default=80, help="the stations that one worker does alone")
    parser.add_argument(
        "--minutes", type=float, default=float("inf"), help="stop after this long, and report what is done"
    )
    parser.add_argument(
        "--set", action="append", default=[], metavar="KEY=VALUE", help="for the first sitting's recipe"
    )
    options = parser.parse_args()
    if options.step == "simulate":
        simulate(options.folder / "waveforms", options.stations)
    else:
        run(options.folder.absolute(), options)


if __name__ == "__main__":
    main()
