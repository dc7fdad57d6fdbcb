"""Each password check takes 64 MiB and a core, and anyone may ask for one."""
import fcntl
import itertools
import resource

import pytest

from faults.load import check_in_a_burst, meanwhile
from faults.processes import all_programs, limited, memory, programs
from harness.visitor import PASSWORD
from harness.waiting import eventually

pytestmark = pytest.mark.fastcgi_only

MIB = 1024 * 1024


@pytest.fixture
def installation(new_installation):
    installation = new_installation(TRUSTED_PROXIES="127.0.0.1")
    installation.env["ASAN_OPTIONS"] += ":quarantine_size_mb=1"
    installation.add_user("admin@example.com", "admin")
    return installation


@pytest.mark.parametrize("guesses", [12, pytest.param(1000, marks=pytest.mark.soak)])
def test_a_flood_of_sign_ins_neither_exhausts_memory_nor_starves_key_checks(site, root, guesses):
    key = root.create_key()
    visitor = site.visitor()
    csrf = visitor.get("/login").csrf
    stranger = site.client(cookie="; ".join(map("=".join, visitor.cookies.items())))
    numbers = itertools.count()
    answers, checks = [], []

    def guess():
        """Each is for another account and from another network, so no throttle spares the hash."""
        number = next(numbers)
        form = {"csrf": csrf, "email": f"{number}@example.com", "password": PASSWORD}
        answers.append(stranger.post("/login", form=form, headers={
            "X-Forwarded-For": f"2001:db8:{number:x}::1"}).status)

    def check():
        checks.extend(check_in_a_burst(site.url, key["secret"], 10))

    processes = all_programs(site)
    with limited(processes, resource.RLIMIT_DATA, lambda each: memory(each, "VmData") + 96 * MIB):
        with meanwhile(*[guess] * min(guesses, 64)), meanwhile(check):
            eventually(lambda: len(answers) >= guesses, timeout=1200)
            root.delete(f"/v1/api-keys/{root.create_key()['id']}").expect(204)
        assert site.visitor().sign_in("admin@example.com").status == 303
    # Had they waited behind the sign-ins, there would be fewer checks than those.
    assert set(checks) == {200} and len(checks) > len(answers)
    assert 401 in answers and set(answers) <= {401, 503}
    assert programs(site) == processes
    peak = max(memory(each, "VmHWM") for each in programs(site, "keyward-dashboard"))
    assert peak > 64 * MIB, "no password was hashed, so this showed nothing"
    print(f"{len(answers)} sign-ins amid {len(checks)} checks; peak {peak // MIB} MiB a worker")


def test_a_sign_in_that_finds_no_room_to_hash_is_turned_away(site, root):
    with (site.data / "hashing.lock").open("r+b") as slots:
        fcntl.lockf(slots, fcntl.LOCK_EX, 2)
        page = site.visitor().sign_in("admin@example.com")
        assert page.status == 503 and page.headers["Retry-After"]
        root.get("/v1/me").expect(200)
    assert site.visitor().sign_in("admin@example.com").status == 303
