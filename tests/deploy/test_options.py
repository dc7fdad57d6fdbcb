"""The options of `keyward config`, `serve` and `fastcgi`."""
import grp
import os
import shlex
import socket

import pytest

from harness import fronts
from harness.client import Client
from harness.waiting import eventually

pytestmark = pytest.mark.once
PROTECT = "--protect http://127.0.0.1:3000"


@pytest.mark.parametrize("command, complaint", [
    ("config caddy", "SERVER must be lighttpd, apache or nginx"),
    ("config nginx --variant cgi", "--variant must be fastcgi for nginx"),
    ("config nginx --base keys", "--base must be a path such as"),
    ("config nginx --base '/a\"; b'", "--base must be a path such as"),
    ("config nginx --listen 127.0.0.1:0", "a port other than 0"),
    ("config nginx --listen 127.0.0.1:65536", "is not an address and port"),
    ("config nginx --server-name 'a; b'", "--server-name must be a host name"),
    ("config nginx --sockets '/run/a b'", "--sockets must be"),
    ("config nginx --sockets run", "--sockets must be an absolute path"),
    ("config nginx --tls-key /key.pem", "--tls-key needs --tls-certificate"),
    ("config nginx --tls-certificate /a.pem", "--tls-certificate needs --tls-key"),
    ("config nginx --tls-certificate '/$a.pem' --tls-key /b", "--tls-certificate must be"),
    ("config apache --variant cgi --programs '/a\nb'", "--programs must be"),
    ("config apache --variant cgi --data '/a\"b'", "--data must be"),
    ("config apache --variant fcgid --programs '/a b'", "mod_fcgid cannot run"),
    ("config apache --project shop", "--project needs --protect"),
    (f"config nginx {PROTECT} --gate-address 9000", "--gate-address needs apache"),
    (f"config nginx {PROTECT} --routes-only", "--protect needs a whole site"),
    (f"config nginx {PROTECT} --protect-listen 8080", "to share an address"),
    (f"config nginx {PROTECT} --protect-listen 3000", "the gate's own address"),
    (f"config nginx {PROTECT} --project 'a\"b'", "--project must be"),
    (f"config nginx {PROTECT} --require-permission ''", "--require-permission must be"),
    (f"config nginx {PROTECT} --require-permission 'a$b'", "--require-permission must be"),
    (f"config nginx {PROTECT} --require-permission a,,b", "none of them empty"),
    (f"config nginx {PROTECT} --require-permission= --require-permission b", "none of them empty"),
    (f"config nginx {PROTECT} {'--require-permission a ' * 33}", "must be 1 to 32 permissions"),
    (f"config nginx {PROTECT} --require-scope root", "--require-scope must be read_only,"),
    (f"config nginx {PROTECT} --allow-modes ,", "--allow-modes must be a list of live,"),
    ("config nginx --protect 127.0.0.1:3000", "--protect must be an http:// URL"),
    ("config nginx --protect https://127.0.0.1", "--protect must be an http:// URL"),
    ("config nginx --protect http://127.0.0.1/api", "with no path"),
    ("config nginx --protect http://a:b@127.0.0.1", "--protect must be an http:// URL"),
    ("serve --listen 0 --protect-listen 0", "--protect-listen needs --protect"),
    ("serve --listen 0 --workers 0", "--workers must be a whole number"),
    ("serve --listen 0 --processes 257", "--processes must be a whole number"),
    ("serve --listen 0 --processes 1 --workers 2", "not both"),
    ("fastcgi login", "PROGRAM must be api, dashboard or gate"),
    ("fastcgi api", "--socket is needed"),
    ("fastcgi api --socket ./a.sock --socket-group no-such-group", "no group named"),
    (f"fastcgi api --socket ./{'a' * 120}", "too long"),
    ("fastcgi api --socket ./server.log", "Address already in use"),
])
def test_a_bad_option_is_refused_by_name(installation, command, complaint):
    result = installation.run(*shlex.split(command), check=False)
    assert (result.returncode, result.stdout) == (1, "")
    assert complaint in result.stderr


def test_printing_a_config_creates_no_data_folder(installation):
    assert "unix:/run/keyward/api.sock" in installation.run("config", "nginx").stdout
    assert not installation.data.exists()


@pytest.mark.parametrize("front", fronts.NAMES)
def test_the_routes_alone_fit_into_an_existing_site(new_installation, front):
    site = new_installation(BASE="/admin/keys")
    site.server = fronts.start(front, site, "--routes-only")
    key = site.create_key()
    assert site.client(key).get("/v1/me").status == 200
    assert site.client().get(f"/v1/api-keys/{key['secret']}", key=key["secret"]).status == 401
    assert Client(site.url.removesuffix("/admin/keys")).get("/elsewhere").status in (403, 404)
    site.server.process.terminate()
    site.server.process.wait(30)
    logged = (site.server.folder / "access.log").read_text()
    assert "/elsewhere" in logged and "/admin/keys" not in logged


@pytest.mark.parametrize("front", ["lighttpd-cgi", "apache-cgi"])
def test_paths_may_have_spaces_and_any_script(installation, front):
    odd = installation.folder / "Zoë's clés & co #1"
    programs = fronts.copy_programs(installation.build, odd)
    installation.data = installation.folder / "données (old)"
    installation.env["KEYWARD_DATA"] = str(installation.data)
    installation.server = fronts.start(front, installation, "--programs", programs)
    assert installation.client(installation.create_key()).get("/v1/me").status == 200


@pytest.mark.parametrize("front", ["lighttpd", "apache", "nginx"])
def test_two_host_names_can_share_one_port(installation, upstream, front):
    server = installation.server = fronts.Front(front, installation, protect=upstream.url, tls=True)
    port = server.port
    server.run("--server-name", "keys.test", "--protect-server-name", "api.test",
               "--protect-listen", f"127.0.0.1:{port}")
    key = installation.create_key()
    assert installation.client(key, Host="keys.test").get("/v1/me").json["key"]["id"] == key["id"]
    assert installation.client(Host="api.test").get("/v1/health").status == 401
    assert upstream.arrivals == []
    assert installation.client(key, Host=f"api.test:{port}").get("/v1/me").text == "upstream"


def test_a_pool_leaves_a_live_socket_alone_and_replaces_a_dead_one(installation):
    path = installation.folder / "api.sock"
    with socket.create_server(str(path), family=socket.AF_UNIX):
        result = installation.run("fastcgi", "api", "--socket", path, check=False)
        assert "Address already in use" in result.stderr
    group = grp.getgrgid(os.getegid()).gr_name
    pool = installation.spawn("fastcgi", "api", "--socket", path, "--socket-group", group)
    try:
        eventually(lambda: fronts.accepts(str(path)))
        assert (path.group(), path.stat().st_mode & 0o777) == (group, 0o660)
    finally:
        pool.terminate()
        pool.wait(30)
