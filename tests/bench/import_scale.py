"""Measures a large import: its time, its peak memory, and key checks while it runs.

    python3 tests/bench/import_scale.py [--rows 1000000] [--format csv|jsonl|json] [--build build]

Exits 1 if a key is missing, a check fails, or the import takes 100 MB of memory or more.
Set KEYWARD_DATABASE_URL to an empty database to measure PostgreSQL.
"""
import argparse
import hashlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from harness.installation import Installation  # noqa: E402

MOST_MEGABYTES = 100
CHECK_PAUSE = 0.01


def secret_of(number):
    return "old_" + hashlib.sha256(str(number).encode()).hexdigest()[:40]


def write_file(path, rows, form):
    with path.open("w") as out:
        out.write({"csv": "name,secret,ownerId\n", "json": "[", "jsonl": ""}[form])
        for number in range(rows):
            row = {"name": f"customer {number}", "secret": secret_of(number),
                   "ownerId": f"user_{number}"}
            joint = "," if form == "json" and number else ""
            out.write(joint + (",".join(row.values()) if form == "csv" else json.dumps(row)) + "\n")
        out.write("]" if form == "json" else "")


class Checker(threading.Thread):
    """Uses one key again and again, and keeps each reply's status and time."""

    def __init__(self, client):
        super().__init__(daemon=True)
        self.client = client
        self.results = []
        self.stopping = threading.Event()

    def run(self):
        while not self.stopping.wait(CHECK_PAUSE):
            start = time.monotonic()
            try:
                status = self.client.get("/v1/me").status
            except OSError:
                status = None
            self.results.append((time.monotonic() - start, status))


def run_import(site, path):
    """Returns the seconds in all, those of writing (if the import told of it), and the usage."""
    start, checked = time.monotonic(), None
    process = subprocess.Popen([site.build / "keyward", "key", "import", path], env=site.env,
                               stderr=subprocess.PIPE, text=True)
    for line in process.stderr:
        if "writing" in line:
            checked = time.monotonic()
        elif not line.endswith(" rows\n"):
            print(line, end="", file=sys.stderr)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("the import failed")
    end = time.monotonic()
    return end - start, checked and end - checked, usage


def measure(site, path, rows):
    checker = Checker(site.client(site.create_key()))
    checker.start()
    seconds, writing, usage = run_import(site, path)
    checker.stopping.set()
    checker.join()

    megabytes = usage.ru_maxrss * 1024 / 1e6
    times = sorted(taken * 1000 for taken, _ in checker.results) or [0]
    failed = sum(status != 200 for _, status in checker.results)
    samples = {*range(0, rows, max(rows // 200, 1)), rows - 1}
    missing = sum(site.client(secret_of(number)).get("/v1/me").status != 200 for number in samples)
    print(f"file: {rows} rows, {path.stat().st_size / 1e6:.0f} MB")
    part = f", of which writing {writing:.1f} s" if writing else ""
    print(f"time: {seconds:.1f} s{part}; processor {usage.ru_utime + usage.ru_stime:.1f} s")
    print(f"peak memory: {megabytes:.0f} MB")
    print(f"checks meanwhile: {len(checker.results)}, {failed} failed; "
          f"median {times[len(times) // 2]:.1f} ms, p99 {times[len(times) * 99 // 100]:.1f} ms, "
          f"slowest {times[-1]:.0f} ms")
    print(f"imported keys tried: {len(samples)}, {missing} refused")
    return megabytes < MOST_MEGABYTES and not failed and not missing


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--format", choices=["csv", "jsonl", "json"], default="csv")
    parser.add_argument("--build", type=Path, default="build")
    options = parser.parse_args()
    url = os.environ.get("KEYWARD_DATABASE_URL")
    with tempfile.TemporaryDirectory(prefix="keyward-bench-") as folder:
        os.chmod(folder, 0o755)
        path = Path(folder) / f"keys.{options.format}"
        write_file(path, options.rows, options.format)
        site = Installation(options.build.resolve(), Path(folder) / "site", "serve",
                            {"DATABASE_URL": url} if url else {}).start()
        try:
            return 0 if measure(site, path, options.rows) else 1
        finally:
            site.stop()


if __name__ == "__main__":
    sys.exit(main())
