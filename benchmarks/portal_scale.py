"""Does the portal keep up as stations are added?

    python -m benchmarks.portal_scale [--stations 1200 12000] [--requests 100] [--no-browser]

One synthetic station is simulated and inverted, and its result is copied across Australia with the depths of a made-up
Moho. The stations whose pages are timed get every density and correlogram. All of it lives in a temporary folder.
"""

import argparse
import os
import shutil
import tempfile
import threading
import time
from collections.abc import Iterable
from typing import Any

import numpy as np
import requests

from processing.simulation.continent import Continent
from processing.sphere import Region

CONTINENT = Continent(Region(112, 154, -44, -10))
RELEASE = "/api/v1/releases/scale-latest/"
FULL_STATIONS = 100
MAP_READY = "#content[aria-busy=false]"


def inverted_station() -> Any:
    from portal.ingest.results import save_result
    from processing.methods.dispatch import run_station
    from processing.methods.recipes import load_recipe
    from processing.simulation.station import synthetic_station

    recipe = load_recipe("default")
    records, _ = synthetic_station(0, 0, recipe.records, continent=CONTINENT)
    return save_result(run_station(records, recipe))[0]


def copied(row: Any, **changes: Any) -> Any:
    return type(row)(**{name: value for name, value in vars(row).items() if name[0] != "_"} | {"id": None} | changes)


def add_copies(original: Any, numbers: range) -> None:
    from portal.models import Result, ResultDetail, Station
    from portal.models.places import place

    places = np.array([CONTINENT.place(number) for number in numbers])
    depths = CONTINENT.moho_km(*places.T) + np.random.default_rng(numbers.start).normal(0, 1, len(numbers))
    stations = Station.objects.bulk_create(
        copied(original.station, key=f"SY.C{number}", code=f"C{number}", **place(*where))
        for number, where in zip(numbers, places, strict=True)
    )
    columns = "moho_km", "moho_mean_km", "moho_p05_km", "moho_p95_km"
    results = Result.objects.bulk_create(
        copied(
            original,
            station_id=station.pk,
            fingerprint=station.key,
            grade="B",
            **{name: getattr(original, name) + depth - original.moho_km for name in columns},
        )
        for station, depth in zip(stations, depths, strict=True)
    )
    detail = {name: getattr(original.detail, name) for name in ("report", "recipe_toml", "profiles")}
    ResultDetail.objects.bulk_create((ResultDetail(result=result, **detail) for result in results), 200)
    for part in (*original.correlograms.all(), *original.densities.all()):
        full = results[: max(FULL_STATIONS + 1 - numbers.start, 0)]
        type(part).objects.bulk_create(copied(part, result_id=result.pk) for result in full)


def routes(stations: int, repeats: int) -> dict[str, tuple[int, list[str]]]:
    """By name, the rows that an answer holds and the addresses to time."""
    places = np.random.default_rng(0).uniform([-40, 116], [-14, 150], (repeats, 2))
    points = [f"?latitude={latitude:.3f}&longitude={longitude:.3f}" for latitude, longitude in places]
    few = max(repeats // 20, 2)
    return {
        "station page": (1, [f"/stations/SY.C{1 + n % min(FULL_STATIONS, stations - 1)}/" for n in range(repeats)]),
        "point query": (1, [f"{RELEASE}point/{point}" for point in points]),
        "profile query": (1, [f"{RELEASE}profile/{point}" for point in points]),
        "section": (200, [f"{RELEASE}section/?start=116,-32&end=150,-24"] * few),
        "stations, first page": (100, ["/api/v1/stations/"] * few),
        "stations, last page": (100, [f"/api/v1/stations/?page={max(stations // 100, 1)}"] * few),
        "stations, 1,000 a page": (min(stations, 1000), ["/api/v1/stations/?page_size=1000"] * few),
        "stations, all as CSV": (stations, ["/api/v1/stations/?format=csv"] * few),
        "results, first page": (100, ["/api/v1/results/"] * few),
        "the map's markers": (stations, ["/_map/stations?synthetic=true&release=scale-latest"] * few),
    }


def count_queries(address: str) -> int:
    from django.db import connection, reset_queries
    from django.test import Client
    from django.test.utils import CaptureQueriesContext

    reset_queries()
    with CaptureQueriesContext(connection) as queries:
        Client(headers={"Host": "localhost"}).get(address)
    return len(queries)


def milliseconds(root: str, addresses: Iterable[str]) -> list[float]:
    times = []
    with requests.Session() as session:
        session.trust_env = False
        for address in addresses:
            start = time.perf_counter()
            session.get(root + address).raise_for_status()
            times.append(1000 * (time.perf_counter() - start))
    return times


def seconds_until_usable(root: str) -> list[float]:
    """Three visits with an empty browser cache, each until the coloured layer and the stations are drawn."""
    from playwright.sync_api import sync_playwright

    times = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(3):
            with browser.new_context() as visitor:
                page = visitor.new_page()
                page.goto(root, wait_until="commit")
                page.wait_for_selector(MAP_READY, state="attached")
                times.append(page.evaluate("performance.now()") / 1000)
    return times


def measure(root: str, stations: int, repeats: int) -> None:
    print(f"  {'route':<24}{'queries':>8}{'median ms':>11}{'p95 ms':>9}{'ms a row':>10}")
    for name, (rows, addresses) in routes(stations, repeats).items():
        median, p95 = np.percentile(milliseconds(root, [addresses[0], *addresses])[1:], [50, 95])
        per_row = f"{median / rows:.3f}" if rows > 1 else ""
        print(f"  {name:<24}{count_queries(addresses[0]):>8}{median:>11.1f}{p95:>9.1f}{per_row:>10}", flush=True)


def run(options: argparse.Namespace) -> None:
    import waitress
    from django.core.wsgi import get_wsgi_application
    from django.db import transaction

    server = waitress.create_server(get_wsgi_application(), host="127.0.0.1", port=0, threads=6)
    threading.Thread(target=server.run, daemon=True).start()
    root = f"http://127.0.0.1:{server.effective_port}"

    from portal.atlases.define import define_atlas
    from portal.atlases.publish import publish
    from portal.database.schema import ensure_schema

    ensure_schema()
    atlas, original, present = define_atlas("scale", CONTINENT.region, synthetic=True), inverted_station(), 1
    for stations in sorted(set(options.stations)):
        with transaction.atomic():
            add_copies(original, range(present, stations))
        present, start = stations, time.perf_counter()
        publish(atlas)
        print(f"{stations:,} synthetic stations, published in {time.perf_counter() - start:.1f} s", flush=True)
        measure(root, stations, options.requests)
        if options.browser:
            print("  map usable after", ", ".join(f"{seconds:.2f}" for seconds in seconds_until_usable(root)), "s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--stations", type=int, nargs="+", default=[1200, 12000])
    parser.add_argument("--requests", type=int, default=100, help="how many station pages and point queries to time")
    parser.add_argument("--no-browser", dest="browser", action="store_false")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="mohoscope-scale-") as home:
        os.environ.update(MOHOSCOPE_HOME=home, DATABASE_URL="", REDIS_URL="", DJANGO_SETTINGS_MODULE="portal.settings")
        run(options)


if __name__ == "__main__":
    main()
