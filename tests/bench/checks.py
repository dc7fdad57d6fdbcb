"""What a key check costs: through the API, the gate, plain CGI and PostgreSQL."""
import re
import subprocess
import time
from functools import partial
from pathlib import Path

from harness.postgres import PROGRAMS, Cluster

from .load import alternate, judge, ratio, wrk

TUNED = "nothing that closes early"


def me(site, secrets, **options):
    return partial(wrk, site.url + "/v1/me", secrets, **options)


def judge_dropped_rows(site):
    scraper = site.client(site.create_key("--account-wide", "--scopes", "logs:read"))
    dropped = re.search(r"\nkeyward_log_rows_dropped_total (\d+)", scraper.get("/metrics").text)
    judge("log rows dropped", int(dropped[1]), at_most=0)


def api(stage):
    site, nothing, tuned = map(stage.serve, [stage.large, stage.nothing, stage.tuned_nothing])
    runs = alternate(stage.options, {
        TUNED: me(tuned, site.plain), "nothing": me(nothing, site.plain),
        "many keys": me(site, site.plain),
        "a rate limit on every key": me(site, site.limited), "one hot key": me(site, site.hot),
        "wrong keys": me(site, site.wrong, refused=True)})
    judge("/v1/me against nothing", ratio(runs, "many keys", "nothing"), at_least=0.7)
    judge("its p99 against nothing's", ratio(runs, "many keys", "nothing", 1), at_most=5)
    for name in list(runs)[3:]:
        judge(f"{name}, against nothing", ratio(runs, name, "nothing"), at_least=0.6)
    print(f"      /v1/me against {TUNED}: {ratio(runs, 'many keys', TUNED):.2f}")
    judge_dropped_rows(site)


def gate(stage):
    site, nothing, tuned = map(stage.serve, [stage.large, stage.nothing, stage.tuned_nothing])
    runs = alternate(stage.options, {TUNED: partial(wrk, tuned.gate, site.plain),
                                     "nothing": partial(wrk, nothing.gate, site.plain),
                                     "gate": partial(wrk, site.gate, site.plain)})
    judge("the gate against nothing", ratio(runs, "gate", "nothing"), at_least=0.7)
    judge("its p99 against nothing's", ratio(runs, "gate", "nothing", 1), at_most=5)
    print(f"      the gate against {TUNED}: {ratio(runs, 'gate', TUNED):.2f}")
    judge_dropped_rows(site)


def cgi(stage):
    site, nothing = (each.start(front="lighttpd-cgi") for each in (stage.large, stage.nothing))
    runs = alternate(stage.options, {"nothing": me(nothing, site.plain),
                                     "check": me(site, site.plain)})
    judge("cost of a CGI check against nothing", ratio(runs, "nothing", "check"), at_most=4)
    judge_dropped_rows(site)


def api_workers(site):
    found = subprocess.check_output(["pgrep", "-P", str(site.server.process.pid), "-f", "api.fcgi"])
    return [Path("/proc") / pid for pid in found.decode().split()]


def private_megabytes(worker):
    """Written pages that are the worker's alone: the system can share or drop the others."""
    return int(re.search(r"Anonymous: +(\d+)", (worker / "smaps_rollup").read_text())[1]) / 1000


def memory(stage):
    site = stage.serve(stage.large)
    served, samples = 0, []
    while served < stage.options.requests:
        served += me(site, site.limited if len(samples) % 2 else site.plain)(10)[2]
        samples.append(max(map(private_megabytes, api_workers(site))))
    print(f"  MB every 10 s over {served:,} requests:", *(f"{each:.1f}" for each in samples))
    half = len(samples) // 2
    judge("a worker's private MB", max(samples), at_most=20)
    judge("second half's peak against the first's", max(samples[half:]) / max(samples[:half + 1]),
          at_most=1.1)
    judge_dropped_rows(site)


def pgbench(url, connections, seconds):
    output = subprocess.check_output([PROGRAMS / "pgbench", "-nS", "-M", "prepared", "-c",
                                      str(connections), "-T", str(seconds), url], text=True)
    return float(re.search(r"tps = ([\d.]+)", output)[1]), 0


def postgres(stage):
    with Cluster(fsync="on", shared_buffers="1GB", max_wal_size="4GB") as cluster:
        url, reference = cluster.new_database(), cluster.new_database()
        (stage.large.data / "activity.db").unlink(missing_ok=True)
        start = time.monotonic()
        stage.large.run("migrate", "--to", url)
        print(f"  (migrated in {time.monotonic() - start:.0f} s)", flush=True)
        site = stage.installation("postgres", DATABASE_URL=url)
        cluster.run("pgbench", "-iq", "-s", max(stage.options.keys // 100_000, 1), reference)
        cluster.sql("VACUUM ANALYZE", url)
        cluster.sql("CHECKPOINT")
        time.sleep(2)
        stage.serve(site)
        runs = alternate(stage.options, {
            "pgbench": partial(pgbench, reference, len(api_workers(site))),
            "nothing": me(stage.serve(stage.nothing), stage.large.plain),
            "/v1/me": me(site, stage.large.plain)})
        judge("against pgbench -S -M prepared", ratio(runs, "/v1/me", "pgbench"), at_least=0.5)
        judge_dropped_rows(site)
        site.stop()
