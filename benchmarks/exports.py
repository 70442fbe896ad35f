"""Does the portal go on answering while twelve of the costliest exports are asked for at once?

    python -m benchmarks.exports [--database embedded|postgis] [--nodes 290000]

The release is a made-up grid of the largest size that an atlas may have, with every 3-D layer. Each export is another
file, as large as the portal allows, in each format in turn. It exits 1 if /healthz or a point query takes over 1 s, if
a web process passes 1 GB, or if an export ends in anything but a file or a polite "try again".
"""

import argparse
import math
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import requests

from benchmarks.load import DATABASES, deployed, on_each_database
from processing.mapping.estimates import DEPTHS_KM
from processing.mapping.grid import Grid, Provenance
from processing.mapping.lattice import Lattice
from processing.sphere import Region

_REGION = Region(112, 154, -44, -10)
_VOLUMES = "vp", "vp_sd", "vs", "vs_sd", "vp_vs", "vp_vs_sd"
_RELEASE = "/api/v1/releases/large-v1/"
_PROBES = "/healthz", f"{_RELEASE}point/?latitude=-25&longitude=134"


def publish_made_up(nodes: int) -> Lattice:
    from django.utils import timezone

    from portal.atlases.define import define_atlas
    from portal.models import Release, StoredGrid

    lattice = Lattice.over(_REGION, round(math.sqrt(42 * 34 / nodes), 4))
    waves = np.outer(np.sin(lattice.latitudes_deg), np.cos(lattice.longitudes_deg)).astype(np.float32)
    volume = (6 + DEPTHS_KM / 40).astype(np.float32)[:, None, None] + 0.2 * waves
    layers = {"moho": 40 + 5 * waves, "moho_sd": 3 + waves} | dict.fromkeys(_VOLUMES, volume)
    grid = Grid(lattice, layers, Provenance("A made-up grid", synthetic=True), DEPTHS_KM)
    columns = {"stored_grid": StoredGrid.objects.store(grid), "layers": [*layers], "rule": {"region": str(_REGION)}}
    atlas = define_atlas("large", _REGION, synthetic=True)
    Release.objects.create(atlas=atlas, number=1, key="large-v1", created=timezone.now(), **columns)
    return lattice


def costliest(lattice: Lattice) -> list[str]:
    from django.conf import settings

    queries = []
    for number, name in enumerate(3 * ("geotiff", "geocsv", "netcdf", "xyz")):
        layers = _VOLUMES[number // 4 :][:3]
        numbers_a_row = lattice.columns * len(DEPTHS_KM) * (len(layers) + 3 * (name in ("geocsv", "xyz")))
        rows = min(settings.EXPORT_NUMBERS // numbers_a_row, lattice.rows)
        box = f"112/154/-44/{lattice.latitudes_deg[rows - 1]}"
        queries.append(f"{_RELEASE}grid/?format={name}&layers={','.join(layers)}&region={box}")
    return queries


def get(address: str) -> tuple[int, int, float]:
    """The status, the bytes and the seconds."""
    start_s = time.monotonic()
    with requests.Session() as session:
        session.trust_env = False
        reply = session.get(address, stream=True)
        return reply.status_code, sum(map(len, reply.iter_content(1 << 20))), time.monotonic() - start_s


def peak_mb(pid: int) -> float:
    """Of the process, or of the largest of its children."""
    fields = dict(line.split(":", 1) for line in Path(f"/proc/{pid}/status").read_text().splitlines())
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return max([int(fields["VmHWM"].split()[0]) * 1024 / 1e6, *map(peak_mb, map(int, children))])


def run(options: argparse.Namespace) -> bool:
    with deployed(options.database) as portal:
        lattice = publish_made_up(options.nodes)
        alone = ["mohoscope", "serve", "--workers", "0", "--port", str(portal.port)]
        portal.serve(alone if options.database == "embedded" else None)
        with ThreadPoolExecutor(12) as pool:
            # Until each web process has unpacked the grid, which it does once.
            first_s = max(seconds for *_, seconds in pool.map(get, 24 * [portal.url + _PROBES[1]]))
            for _ in range(3):
                list(pool.map(get, 24 * [portal.url + _PROBES[1]]))
            exports = [pool.submit(get, portal.url + query) for query in costliest(lattice)]
            probes: dict[str, list[tuple[int, int, float]]] = {address: [] for address in _PROBES}
            while not all(export.done() for export in exports):
                for address, replies in probes.items():
                    replies.append(get(portal.url + address))
                time.sleep(0.2)
        ended, memory_mb = [export.result() for export in exports], peak_mb(portal.processes[0].pid)
    slowest_s = [max(seconds for *_, seconds in replies) for replies in probes.values()]
    statuses = Counter(status for status, *_ in ended)
    print(f"{options.database}: 12 exports at once of a grid of {lattice.rows * lattice.columns:,} nodes")
    print(f"  {statuses[200]} files of up to {max(size for _, size, _ in ended) / 1e6:.0f} MB", end="")
    print(f" within {max(seconds for *_, seconds in ended):.0f} s; {statuses[429]} told to try again")
    print(f"  slowest /healthz {slowest_s[0]:.2f} s, slowest point query {slowest_s[1]:.2f} s")
    print(f"  largest web process {memory_mb:.0f} MB; the first query of the grid had taken {first_s:.1f} s")
    answered = all(status == 200 for replies in probes.values() for status, *_ in replies)
    return answered and set(statuses) <= {200, 429} and max(slowest_s) < 1 and memory_mb < 1000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--nodes", type=int, default=290_000)
    parser.add_argument("--database", choices=DATABASES, help="default: one after the other")
    options = parser.parse_args()
    sys.exit(not run(options) if options.database else on_each_database("benchmarks.exports"))


if __name__ == "__main__":
    main()
