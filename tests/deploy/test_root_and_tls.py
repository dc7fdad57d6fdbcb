"""Root acts as the data folder's owner, and still reaches PostgreSQL over TLS."""
import os
import pwd
import shutil
import subprocess

import pytest

from harness.postgres import Cluster

pytestmark = pytest.mark.once


@pytest.fixture
def certificate(scratch):
    certificate, key = scratch / "server.crt", scratch / "server.key"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-nodes", "-subj", "/CN=127.0.0.1", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    certificate.chmod(0o644)
    if os.geteuid() == 0:
        shutil.chown(key, "postgres")
    return certificate


@pytest.fixture
def cluster(certificate):
    with Cluster(ssl="on", ssl_cert_file=certificate, ssl_key_file=certificate.with_suffix(".key"),
                 log_connections="on") as cluster:
        yield cluster


def give_away(installation, owner):
    """As after `sudo`. Another user than root can only test that TLS works for themselves."""
    home = installation.folder / "home"
    home.mkdir(0o700)
    installation.env["HOME"] = str(home)
    installation.data.mkdir(0o700)
    if os.geteuid() == 0:
        os.chown(installation.data, owner, owner)
        installation.folder.chmod(0o1777)  # for sanitizer reports
        programs = installation.folder / "programs"  # the build may be in root's home
        programs.mkdir()
        for path in installation.build.glob("keyward*"):
            shutil.copy(path, programs)
        installation.build = programs
    return installation


def test_commands_and_the_children_of_serve_use_tls(new_installation, cluster, certificate):
    nobody = pwd.getpwnam("nobody").pw_uid
    nameless = min(set(range(60000, 61000)) - {account.pw_uid for account in pwd.getpwall()})
    for owner, query in [(nobody, ""), (nameless, "?sslmode=require"),
                         (nobody, f"?sslmode=verify-full&sslrootcert={certificate}")]:
        site = give_away(new_installation(DATABASE_URL=cluster.new_database() + query), owner)
        key = site.create_key()
        assert site.start("--workers", "1").client(key).get("/v1/me").status == 200
        site.stop()
        connections = [line for line in cluster.log.read_text().splitlines()
                       if "connection authorized: user=keyward" in line]
        assert len(connections) >= 3 and all("SSL enabled" in line for line in connections)
