"""What a node does while the schema is being migrated."""
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.postgres import PROGRAMS
from harness.waiting import eventually

pytestmark = pytest.mark.once


def test_a_request_may_migrate_for_longer_than_its_time_limits(cluster, database, node):
    cluster.sql("CREATE SEQUENCE indexes; GRANT ALL ON indexes TO keyward;"
                "CREATE FUNCTION dawdle() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN"
                " IF nextval('indexes') = 1 THEN PERFORM pg_sleep(4); END IF; END $$;"
                "CREATE EVENT TRIGGER slow ON ddl_command_end WHEN TAG IN ('CREATE INDEX')"
                " EXECUTE FUNCTION dawdle()", database)
    reply = subprocess.run([node.build / "keyward-api.fcgi"], capture_output=True, text=True,
                           env={**node.env, "REQUEST_METHOD": "GET", "REQUEST_URI": "/v1/health",
                                "PATH_INFO": "/v1/health"}, stdin=subprocess.DEVNULL, timeout=60)
    assert "Status: 200" in reply.stdout, reply.stderr
    assert cluster.sql("SELECT last_value > 1 FROM indexes", database) == "t"


def test_a_check_that_waited_for_a_migration_does_not_pass(cluster, database, node):
    client = node.start().client(node.create_key())
    for _ in range(20):
        client.get("/v1/me").expect(200)
    eventually(lambda: cluster.sql("SELECT COUNT(*) FROM api_log", database) == "20")
    with subprocess.Popen([PROGRAMS / "psql", "-XAtq", database], text=True, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as migration, ThreadPoolExecutor() as pool:
        print("BEGIN; LOCK TABLE keyward_versions; ALTER TABLE api_keys ADD stricter BIGINT;"
              "UPDATE keyward_versions SET version = 99 WHERE part = 'keys'; SELECT 'begun';",
              file=migration.stdin, flush=True)
        assert migration.stdout.readline() == "begun\n"
        check = pool.submit(client.get, "/v1/me")
        eventually(lambda: check.done() or cluster.sql(
            "SELECT 1 FROM pg_stat_activity WHERE wait_event_type = 'Lock'"))
        migration.communicate("COMMIT;")
        assert check.result().refusal == (503, "unavailable")
    assert "the keys schema is version 99" in node.log.read_text()


def test_a_migration_takes_the_lock_that_makes_checks_wait(cluster, database, node):
    """A new database's last migration, like any later one, finds the table of versions there."""
    cluster.sql("CREATE TABLE held (name TEXT); GRANT ALL ON held TO keyward;"
                "CREATE FUNCTION note() RETURNS event_trigger LANGUAGE plpgsql AS $$ BEGIN"
                " DELETE FROM held; INSERT INTO held SELECT relation::regclass FROM pg_locks"
                " WHERE pid = pg_backend_pid() AND mode = 'AccessExclusiveLock'; END $$;"
                "CREATE EVENT TRIGGER noting ON ddl_command_end EXECUTE FUNCTION note()", database)
    node.run("project", "list")
    assert {"api_log", "keyward_versions"} <= set(
        cluster.sql("SELECT name FROM held", database).split())
