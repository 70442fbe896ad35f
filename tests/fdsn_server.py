"""A loopback FDSN server over a folder of miniSEED, `stations.xml` and `events.csv`, with faults on demand.

It is built on ObsPy alone, so it shares no code with what it tests.
"""

import csv
import io
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import obspy
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin


class FdsnServer(ThreadingHTTPServer):
    """`faults[service]` lists what to do to the next requests: a status, "cut", "cut quietly", or None for nothing."""

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.folder = folder
        self.inventory = obspy.read_inventory(folder / "stations.xml", format="STATIONXML")
        with (folder / "events.csv").open() as file:
            self.events = list(csv.DictReader(file))
        self.faults, self.requests = defaultdict(list), defaultdict(list)
        self.most_seconds = self.most_events = float("inf")
        self.delay_s = self.open = self.most_open = 0
        self.lock = threading.Lock()

    def station(self, query):
        names = ("network", "station", "starttime", "endtime", "minlatitude", "maxlatitude")
        kinds = {"time": UTCDateTime, "tude": float}
        wanted = {
            name: kinds.get(name[-4:], str)(query[name])
            for name in (*names, "minlongitude", "maxlongitude")
            if name in query
        }
        patterns = query.get("channel", "*").split(",")
        found = [each for pattern in patterns if (each := self.inventory.select(channel=pattern, **wanted))]
        return _written(found[0], "STATIONXML", level=query["level"]) if found else 204

    def event(self, query):
        start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
        rows = [row for row in self.events if start <= UTCDateTime(row["time"]) <= end]
        rows = [row for row in rows if float(row["mag"]) >= float(query["minmagnitude"])]
        if len(rows) > self.most_events:
            return 400
        return _written(Catalog([_event(row) for row in rows]), "QUAKEML") if rows else 204

    def dataselect(self, query):
        start, end, channels = (
            UTCDateTime(query["starttime"]),
            UTCDateTime(query["endtime"]),
            query["channel"].split(","),
        )
        if (end - start) * len(channels) > self.most_seconds:
            return 413
        codes = query["network"], query["station"], query["location"].replace("--", "")
        stream = obspy.Stream()
        for channel in channels:
            stream += _waveforms(self.folder, query["station"]).select(*codes, channel).slice(start, end)
        return _written(stream, "MSEED", reclen=512) if stream else 204


@cache
def _waveforms(folder, station):
    paths = [path for path in folder.rglob("*.mseed") if station in str(path.relative_to(folder))]
    return sum((obspy.read(io.BytesIO(path.read_bytes()), "MSEED") for path in paths), obspy.Stream())


def _event(row):
    origin = Origin(time=UTCDateTime(row["time"]), latitude=row["latitude"], longitude=row["longitude"])
    origin.depth = 1000 * float(row["depth"])
    return Event(origins=[origin], magnitudes=[Magnitude(mag=row["mag"])])


def _written(thing, form, **options):
    content = io.BytesIO()
    thing.write(content, format=form, **options)
    return content.getvalue()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = dict(parse_qsl(urlsplit(self.path).query))
        server, service = self.server, self.path.split("/")[2]
        with server.lock:
            server.requests[service].append(query)
            server.open += 1
            server.most_open = max(server.most_open, server.open)
            fault = server.faults[service].pop(0) if server.faults[service] else None
        time.sleep(server.delay_s)
        with server.lock:  # libmseed is not thread-safe
            reply = fault if isinstance(fault, int) else getattr(server, service)(query)
            server.open -= 1
        status, body = (reply, b"") if isinstance(reply, int) else (200, reply)
        self.send_response(status)
        if fault != "cut quietly":
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body[: len(body) // 2 + 37] if isinstance(fault, str) else body)

    def log_message(self, *_):
        pass


@contextmanager
def serving(folder):
    with FdsnServer(folder) as server:
        thread = threading.Thread(target=server.serve_forever, args=(0.02,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
