"""A real upstream that records what reaches it, and Keyward's gate in front of it."""
import re
import threading
from collections import namedtuple
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from harness import fronts
from harness.client import Client
from harness.waiting import eventually

Arrival = namedtuple("Arrival", "method target headers body")


class Recorder(BaseHTTPRequestHandler):
    """Answers 200, or the status that X-Answer asks for."""

    def read_body(self):
        if self.headers["Transfer-Encoding"] != "chunked":
            return self.rfile.read(int(self.headers["Content-Length"] or 0))
        chunks = []
        while size := int(self.rfile.readline(), 16):
            chunks.append(self.rfile.read(size))
            self.rfile.readline()
        self.rfile.readline()
        return b"".join(chunks)

    def record(self):
        arrival = Arrival(self.command, self.path, self.headers, self.read_body())
        self.server.arrivals.append(arrival)
        self.send_response(int(self.headers["X-Answer"] or 200))
        self.send_header("Content-Type", "text/plain")
        self.send_header("Content-Length", len(b"upstream"))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(b"upstream")

    do_GET = do_HEAD = do_OPTIONS = do_POST = do_PUT = do_PATCH = do_DELETE = record

    def log_message(self, *_):
        pass


class Upstream(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Recorder)
        self.arrivals = []
        self.url = f"http://127.0.0.1:{self.server_port}"


@pytest.fixture
def upstream():
    with Upstream() as server:
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


class Guard:
    """An installation whose web server protects an upstream."""

    def __init__(self, front, site, upstream, arguments, options):
        self.site = site
        self.arrivals = upstream.arrivals
        if front == "serve":
            site.start("--protect", upstream.url, "--protect-listen", "127.0.0.1:0", *arguments)
            self.url = re.search(r"The gate at (\S+)/ protects", site.server.announcement)[1]
        else:
            site.server = fronts.start(front, site, *arguments, protect=upstream.url, **options)
            self.url = site.server.gate_url
        self.root = site.client(site.create_key("--account-wide", "--scope", "full_access"))

    def key(self, **fields):
        return self.root.create_key(**{"projectId": "default", **fields})

    def client(self, key=None, **headers):
        return Client(self.url, self.site.client(key, **headers).headers, self.site.server.context)

    def log(self, count):
        """The gate's rows of the API log, oldest first, once there are `count` of them."""
        found = {}  # since asking adds rows too

        def rows():
            page = self.root.get("/v1/logs", limit=200).expect(200)["data"]
            for row in page:
                found.setdefault(row["requestId"], row)
            own = [row for _, row in sorted(found.items()) if row["source"] == "gate"]
            return len(own) >= count and own
        return eventually(rows)


@pytest.fixture
def new_guard(upstream, new_installation):
    """`arguments` go to `keyward config` or `keyward serve`, and `options` to the Front."""
    def make(front, *arguments, settings=None, **options):
        return Guard(front, new_installation(**settings or {}), upstream, arguments, options)
    return make
