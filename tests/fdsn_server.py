"""A loopback FDSN server over a folder of miniSEED, `stations.xml` and `events.csv`, with faults on demand.

It is built on ObsPy alone, so it shares no code with what it tests.
"""

import csv
import hashlib
import io
import threading
import time
from collections import defaultdict
from contextlib import contextmanager
from fnmatch import fnmatch
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit
from urllib.request import parse_http_list, parse_keqv_list

import obspy
from obspy import UTCDateTime
from obspy.core.event import Catalog, Event, Magnitude, Origin

RESTRICTED = 403, {}, b"Error 403: Forbidden\n\nRestricted data\n\nService version:\n1.1.0\n"


class FdsnServer(ThreadingHTTPServer):
    """`faults[service]` lists what to do to the next requests, and `always[station]` what to do to its waveforms.

    A fault is a status, (status, headers, body), "cut", "cut quietly", "junk", or None for nothing. `requests[service]`
    lists the queries, a bulk one as a list of them, and `headers` each request's headers. With a `login`, waveforms
    are only given at queryauth, by digest.
    """

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.folder = folder
        self.inventory = obspy.read_inventory(folder / "stations.xml", format="STATIONXML")
        with (folder / "events.csv").open() as file:
            self.events = list(csv.DictReader(file))
        self.faults, self.requests, self.always, self.headers = defaultdict(list), defaultdict(list), {}, []
        self.most_seconds = self.most_events = float("inf")
        self.delay_s = self.open = self.most_open = 0
        self.takes_bulk, self.login, self.moved_to = True, None, None
        self.lock = threading.Lock()

    def keep(self, network, *stations):
        """Serve only these stations, as a network of this code."""
        self.inventory[0].code = network
        self.inventory[0].stations = [each for each in self.inventory[0] if each.code in stations]

    def station(self, query):
        names = ("network", "station", "starttime", "endtime", "minlatitude", "maxlatitude")
        kinds = {"time": UTCDateTime, "tude": float}
        wanted = {
            name: kinds.get(name[-4:], str)(query[name])
            for name in (*names, "minlongitude", "maxlongitude")
            if name in query
        }
        found, patterns = self.inventory.select(**wanted), query.get("channel", "*").split(",")
        for network in found:
            for station in network:
                station.channels = [each for each in station if any(fnmatch(each.code, one) for one in patterns)]
            network.stations = [station for station in network if station.channels]
        return _written(found, "STATIONXML", level=query["level"]) if any(map(len, found)) else 204

    def event(self, query):
        start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
        rows = [row for row in self.events if start <= UTCDateTime(row["time"]) <= end]
        rows = [row for row in rows if float(row["mag"]) >= float(query["minmagnitude"])]
        if len(rows) > self.most_events:
            return 400
        return _written(Catalog([_event(row) for row in rows]), "QUAKEML") if rows else 204

    def dataselect(self, queries):
        stream, seconds = obspy.Stream(), 0
        for query in queries if isinstance(queries, list) else [queries]:
            start, end = UTCDateTime(query["starttime"]), UTCDateTime(query["endtime"])
            held = _waveforms(self.folder, query["station"])
            for channel in query["channel"].split(","):
                seconds += end - start
                for trace in held.select(location=query["location"].replace("--", ""), channel=channel):
                    if trace.stats.starttime < end and trace.stats.endtime > start:
                        stream += (piece := trace.slice(start, end))
                        piece.stats.network = query["network"]
        if seconds > self.most_seconds:
            return 413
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
        self.answer(dict(parse_qsl(urlsplit(self.path).query)))

    def do_POST(self):
        lines = self.rfile.read(int(self.headers["Content-Length"])).decode().splitlines()
        if not self.server.takes_bulk:
            return self.send(405)
        names = "network", "station", "location", "channel", "starttime", "endtime"
        return self.answer([dict(zip(names, line.split(), strict=True)) for line in lines])

    def answer(self, query):
        server, service = self.server, self.path.split("/")[2]
        server.headers.append(self.headers)
        if server.moved_to:
            return self.send(302, {"Location": server.moved_to + self.path})
        if server.login and service == "dataselect":
            if "queryauth" not in self.path:
                return self.send(*RESTRICTED)
            if not self.is_signed():
                return self.send(401, {"WWW-Authenticate": 'Digest realm="FDSN", nonce="abc", qop="auth"'})
        with server.lock:
            server.requests[service].append(query)
            server.open += 1
            server.most_open = max(server.most_open, server.open)
            fault = server.faults[service].pop(0) if server.faults[service] else None
        if service == "dataselect":
            fault = server.always.get((query[0] if isinstance(query, list) else query)["station"], fault)
            fault = fault(query if isinstance(query, list) else [query]) if callable(fault) else fault
        time.sleep(server.delay_s)
        with server.lock:  # libmseed is not thread-safe
            reply = fault if isinstance(fault, int | tuple) else getattr(server, service)(query)
            server.open -= 1
        if not isinstance(reply, bytes):
            return self.send(*reply) if isinstance(reply, tuple) else self.send(reply)
        if fault == "junk":
            return self.send(200, {}, reply + b"Error: the stream broke off")
        return self.send(200, {}, reply, len(reply) // 2 + 37 if fault else None, fault != "cut quietly")

    def is_signed(self):
        def md5(*parts):
            return hashlib.md5(":".join(parts).encode()).hexdigest()

        sent = parse_keqv_list(parse_http_list(self.headers.get("Authorization", "").removeprefix("Digest ")))
        (user, password), middle = self.server.login, [sent.get(key, "") for key in ("nonce", "nc", "cnonce", "qop")]
        return sent.get("response") == md5(md5(user, "FDSN", password), *middle, md5(self.command, self.path))

    def send(self, status, headers=(), body=b"", cut_at=None, with_length=True):
        self.send_response(status)
        for header in {**dict(headers), **({"Content-Length": len(body)} if with_length else {})}.items():
            self.send_header(*header)
        self.end_headers()
        self.wfile.write(body[:cut_at])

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
