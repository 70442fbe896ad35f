"""Many readers at once on loopback, while a worker inverts stations and publishes releases.

    python -m benchmarks.load [--seconds 60] [--readers 50] [--stations 1200] [--database embedded|postgis] [--peer DIR]

The embedded portal is served by waitress, as in the demo; PostGIS and Redis by gunicorn, as in production. On a slow
machine the readers go on until a new result and a new release have been saved. It exits 1 on any error.

`--peer` names another checkout, with its .venv. Its own benchmark runs first with the same options, and this one then
also exits 1 unless it serves `--times` as many requests a second.
"""

import argparse
import os
import random
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import portal_scale
from tests.deployment import Deployment
from tests.services import Postgis, Redis, until

DATABASES = "embedded", "postgis"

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
        enqueue("recovery-test", f"Inverting synthetic station {index}", {"index": index}, public=True, batch="load")
        enqueue("publish", "Publishing", {"atlas": "scale"}, public=True, batch="load", waits=True)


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


def measure(portal: Deployment, options: argparse.Namespace) -> tuple[float, bool]:
    """The requests a second, and whether all went well."""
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
    print(f"  {len(visits) / seconds:.1f} requests a second")
    print(f"  meanwhile {new['results']} inversions were saved and {new['releases']} releases published")
    print(f"  errors: {errors.total()} {dict(errors) or ''}; in the log: {in_log}; jobs that faltered: {troubled}")
    print_latencies(visits)
    if any(in_log.values()):
        print(log[-5000:], file=sys.stderr)
    return len(visits) / seconds, len(new) == 2 and not (errors or troubled or any(in_log.values()))


@contextmanager
def deployed(database: str) -> Iterator[Deployment]:
    """An empty portal in a temporary folder, whose models this process can use."""
    with ExitStack() as stack:
        home, services = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="mohoscope-load-"))), []
        if database == "postgis":
            services = [stack.enter_context(Postgis(durable=True)).create("load"), stack.enter_context(Redis()).url]
        portal = stack.enter_context(Deployment(home, *services))
        portal.migrate()
        portal.adopt()
        yield portal


def on_each_database(module: str) -> bool:
    """Whether it failed on either. Django takes its settings once in a process, so each gets its own."""
    again = [sys.executable, "-m", module, *sys.argv[1:], "--database"]
    return max(subprocess.call([*again, name]) != 0 for name in DATABASES)


def peer_rate(options: argparse.Namespace) -> float:
    python = options.peer.absolute() / ".venv/bin/python"
    if not python.exists():
        sys.exit(f"{options.peer} has no .venv. Run `make install` there.")
    same = [f"--{name}={getattr(options, name)}" for name in ("seconds", "readers", "stations", "database")]
    environment = os.environ | {"PYTHONPATH": str(options.peer.absolute()), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [str(python), "-m", "benchmarks.load", *same]
    printed = subprocess.run(command, cwd=options.peer, env=environment, stdout=subprocess.PIPE, text=True).stdout
    print(f"The peer, {options.peer}\n{printed}\nThis checkout", flush=True)
    if not (found := re.search(r"([\d.]+) requests a second", printed)):
        sys.exit("The peer's benchmark gave no rate.")
    return float(found[1])


def run(options: argparse.Namespace) -> bool:
    peer = peer_rate(options) if options.peer else None
    with deployed(options.database) as portal:
        fill(options.stations)
        waitress = ["waitress-serve", f"--listen=127.0.0.1:{portal.port}", "--threads=6", "portal.wsgi:application"]
        portal.serve(waitress if options.database == "embedded" else None)
        rate, sound = measure(portal, options)
    if peer:
        print(f"  {rate / peer:.1f} times the peer's requests a second; the aim is {options.times:g}")
    return sound and (not peer or rate >= options.times * peer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--readers", type=int, default=50)
    parser.add_argument("--stations", type=int, default=1200)
    parser.add_argument("--database", choices=DATABASES, help="default: one after the other")
    parser.add_argument("--peer", type=Path, metavar="DIR", help="another checkout to compare with")
    parser.add_argument("--times", type=float, default=3, help="how many times the peer's rate to ask for")
    options = parser.parse_args()
    sys.exit(not run(options) if options.database else on_each_database("benchmarks.load"))


if __name__ == "__main__":
    main()
