"""The commands for a backup and a restore work as they are printed."""
import re
import subprocess

import pytest

from harness.postgres import PROGRAMS
from harness.waiting import eventually
from postgres.peers import MANUAL

pytestmark = pytest.mark.once


def from_the_manual(node):
    section = MANUAL.read_text().partition("## Backups")[2]
    return re.findall(r"```sh\n(.*?)```", section, re.DOTALL)[:2]


def from_the_command_line(node):
    advice = [node.run(name, "keys.backup", check=False).stderr for name in ("backup", "restore")]
    return [re.search(r"(?:psql|pg_\w+) .*?(?=\. )", text)[0] for text in advice]


@pytest.mark.parametrize("is_new", [True, False], ids=["into a new database", "in place"])
@pytest.mark.parametrize("commands, by_superuser", [
    (from_the_manual, True), (from_the_manual, False), (from_the_command_line, False)])
def test_a_dump_is_restored(cluster, database, node, new_node, scratch, commands, by_superuser,
                            is_new):
    def run(script, url):
        script = script.replace("FILE", "keys.dump").replace("DATABASE_URL", url)
        subprocess.run(["/bin/sh", "-ec", script], cwd=scratch, env={"PATH": str(PROGRAMS)},
                       check=True)

    target = cluster.new_database() if is_new else database
    if by_superuser:
        for url in {database, target}:
            cluster.sql("CREATE EXTENSION pg_trgm", url)
    backup, restore = commands(node)
    key = node.create_key()
    run(backup, database)
    later = node.create_key()
    run(restore, target)

    restored = new_node(target).start()
    restored.client(key).get("/v1/me").expect(200)
    assert restored.client(later).get("/v1/me").status == 401
    assert cluster.sql("SELECT to_regclass('key_search_by_words')", target)
    eventually(lambda: cluster.sql("SELECT COUNT(*) FROM api_log", target) == "2")
