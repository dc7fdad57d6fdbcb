"""Work that goes on in the background of a test, against the test's own server."""
import collections
import contextlib
import re
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

from harness.waiting import eventually


@contextlib.contextmanager
def meanwhile(*tasks):
    """Repeats each task on a thread of its own until the block ends. Raises what they raised."""
    ended = threading.Event()

    def repeat(task):
        while not ended.is_set():
            task()

    with ThreadPoolExecutor(len(tasks)) as pool:
        runs = [pool.submit(repeat, task) for task in tasks]
        try:
            yield runs
        finally:
            ended.set()
            for run in runs:
                run.result()


def check_in_a_burst(url, secret, count):
    """Pipelined, so that the server is the busy one. Returns the statuses."""
    url = urlsplit(url)
    request = f"GET {url.path}/v1/me HTTP/1.1\r\nHost: {url.netloc}\r\nApi-Key: {secret}\r\n"
    with socket.create_connection((url.hostname, url.port), timeout=120) as connection:
        connection.sendall((f"{request}\r\n" * (count - 1) + f"{request}Connection: close\r\n\r\n")
                           .encode())
        replies = connection.makefile("rb").read()
    statuses = [int(status) for status in re.findall(rb"HTTP/1\.1 (\d+) ", replies)]
    assert len(statuses) == count, replies[-500:]
    return statuses


@contextlib.contextmanager
def flood_of_checks(site, key, connections=8):
    """Every one of them must pass. Yields their count by status."""
    seen = collections.Counter()
    lock = threading.Lock()

    def burst():
        statuses = check_in_a_burst(site.url, key["secret"], 20)
        with lock:
            seen.update(statuses)

    with meanwhile(*[burst] * connections):
        eventually(lambda: seen)
        yield seen
    assert set(seen) == {200}, seen
