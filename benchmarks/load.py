"""Many readers at once on loopback, while a worker inverts stations and publishes releases.

    python -m benchmarks.load [--seconds 60] [--readers 50] [--stations 1200] [--database embedded|postgis]

The embedded portal is served by waitress, as in the demo; PostGIS and Redis by gunicorn, as in production. On a slow
machine the readers go on until a new result and a new release have been saved. It exits 1 on any error.
"""

import argparse
import random
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import portal_scale
from tests.deployment import Deployment
from tests.services import Postgis, Redis, until

_ROUNDS = 40
# Visits in a hundred, by the routes' names.
_MIX = {"station page": 25, "point query": 30, "profile query": 10, "section": 5, "stations, first page": 8}
_MIX |= {"results, first page": 5, "the map's markers": 2, "map": 3, "release": 4, "download": 3, "jobs": 5}


def fill(stations: int) -> None:
    """A release, and a queue in which inversions and releases take turns."""
    from django.db import transaction

    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from portal.jobs.queue import enqueue

    original = portal_scale.inverted_station()
    with transaction.atomic():
        portal_scale.add_copies(original, range(1, stations))
    publish(define_atlas("scale", portal_scale.CONTINENT.region, synthetic=True))
    for index in range(1, _ROUNDS):
        enqueue("recovery-test", f"Inverting synthetic station {index}", {"index": index}, public=True)
        enqueue("publish", "Publishing", {"atlas": "scale"}, public=True)


def addresses(stations: int) -> dict[str, list[str]]:
    return {name: found for name, (_, found) in portal_scale.routes(stations, 100).items()} | {
        "map": ["/"],
        "release": [portal_scale.RELEASE],
        "download": ["/api/v1/releases/scale-v1/files/scale-v1-moho.tif"],
        "jobs": ["/api/v1/jobs/?state=running"],
    }


class Visit(NamedTuple):
    route: str
    seconds: float
    fault: str


def read(port: int, routes: dict[str, list[str]], stop: threading.Event, seed: int) -> list[Visit]:
    """A reader never pauses, and tries nothing twice."""
    choices, visits = random.Random(seed), []
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as connection:
        while not stop.is_set():
            (name,), start = choices.choices(list(_MIX), list(_MIX.values())), time.monotonic()
            try:
                connection.request("GET", choices.choice(routes[name]), headers={"Accept-Encoding": "gzip"})
                response = connection.getresponse()
                fault = "" if response.read() and response.status == 200 else f"{name}: {response.status}"
            except (OSError, HTTPException) as error:
                connection.close()
                fault = f"{name}: {error!r}"
            visits.append(Visit(name, time.monotonic() - start, fault))
    return visits


def written() -> Counter[str]:
    from portal.models import Release, Result

    return Counter(results=Result.objects.count(), releases=Release.objects.count())


def print_latencies(visits: list[Visit]) -> None:
    print(f"  {'route':<22}{'requests':>9}{'median ms':>11}{'p95 ms':>9}{'most ms':>9}")
    for name in (*_MIX, "all"):
        if times_ms := [1000 * visit.seconds for visit in visits if name in (visit.route, "all")]:
            median, p95, most = np.percentile(times_ms, [50, 95, 100])
            print(f"  {name:<22}{len(times_ms):>9,}{median:>11.0f}{p95:>9.0f}{most:>9.0f}")


def measure(portal: Deployment, options: argparse.Namespace) -> bool:
    from portal.models import Job

    routes, stop = addresses(options.stations), threading.Event()
    for name in _MIX:
        portal.http.get(portal.url + routes[name][0]).raise_for_status()
    portal.start("worker")
    until(Job.objects.filter(state=Job.State.DONE).exists, "the worker's first job")
    before, start = written(), time.monotonic()
    with ThreadPoolExecutor(options.readers) as pool:
        readers = pool.map(partial(read, portal.port, routes, stop), range(options.readers))
        try:
            time.sleep(options.seconds)
            with suppress(TimeoutError):
                until(lambda: len(written() - before) == 2, "a new result and a new release")
            new = written() - before
        finally:
            stop.set()
        visits = [visit for reader in readers for visit in reader]
    seconds = time.monotonic() - start
    errors, log = Counter(visit.fault for visit in visits if visit.fault), portal.log.read_text()
    in_log = {words: log.count(words) for words in ("database is locked", "Traceback")}
    troubled = Job.objects.filter(attempts__gt=1).count() + Job.objects.filter(state=Job.State.FAILED).count()
    print(f"{options.database}: {options.readers} readers for {seconds:.0f} s, on {options.stations:,} stations")
    print(f"  {len(visits) / seconds:.0f} requests a second")
    print(f"  meanwhile {new['results']} inversions were saved and {new['releases']} releases published")
    print(f"  errors: {errors.total()} {dict(errors) or ''}; in the log: {in_log}; jobs that faltered: {troubled}")
    print_latencies(visits)
    if any(in_log.values()):
        print(log[-5000:], file=sys.stderr)
    return len(new) == 2 and not (errors or troubled or any(in_log.values()))


def run(options: argparse.Namespace) -> bool:
    with ExitStack() as stack:
        home, services = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mohoscope-load-"))), []
        if options.database == "postgis":
            services = [stack.enter_context(Postgis(durable=True)).create("load"), stack.enter_context(Redis()).url]
        portal = stack.enter_context(Deployment(home, *services))
        portal.migrate()
        portal.adopt()
        fill(options.stations)
        waitress = ["waitress-serve", f"--listen=127.0.0.1:{portal.port}", "--threads=6", "portal.wsgi:application"]
        portal.serve(None if services else waitress)
        return measure(portal, options)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--readers", type=int, default=50)
    parser.add_argument("--stations", type=int, default=1200)
    parser.add_argument("--database", choices=("embedded", "postgis"), help="default: one after the other")
    options = parser.parse_args()
    if options.database:
        sys.exit(not run(options))
    # Django takes its settings once in a process.
    again = [sys.executable, "-m", "benchmarks.load", *sys.argv[1:], "--database"]
    sys.exit(max(subprocess.call([*again, name]) != 0 for name in ("embedded", "postgis")))


if __name__ == "__main__":
    main()
