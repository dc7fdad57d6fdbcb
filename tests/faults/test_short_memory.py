"""Too little memory for argon2id says nothing about a secret. Sanitizers cannot run like this."""
import resource

import argon2
import pytest

from faults.processes import all_programs, limited, memory
from harness.imports import run_import, secret, table

pytestmark = pytest.mark.once


def short_of_memory(site):
    return limited(all_programs(site), resource.RLIMIT_AS,
                   lambda process: memory(process, "VmSize") + (40 << 20))


def test_a_key_gets_503_and_no_guess_is_counted(installation):
    slow = argon2.PasswordHasher(time_cost=1, memory_cost=65536, parallelism=2).hash(secret())
    run_import(installation, table({"name": "old", "hash": slow, "prefix": secret()[:8]}))
    site = installation.start("--processes", "1")
    site.client().get("/v1/health").expect(200)
    right, wrong = site.client(secret()), site.client(secret() + "x")
    with short_of_memory(site):
        replies = [client.get("/v1/me") for client in [right, wrong] * 11]
    assert {reply.refusal for reply in replies} == {(503, "unavailable")}
    assert wrong.get("/v1/me").refusal == (401, "invalid_api_key")
    right.get("/v1/me").expect(200)


def test_a_sign_in_gets_503_and_no_guess_is_counted(installation):
    installation.add_user("a@example.com", "admin")
    site = installation.start("--processes", "1")
    assert site.visitor().sign_in("a@example.com", "a wrong one").status == 401
    with short_of_memory(site):
        replies = [site.visitor().sign_in(email)
                   for email in ["a@example.com", "nobody@example.com"] * 6]
    assert {reply.status for reply in replies} == {503}
    assert site.visitor().sign_in("a@example.com").status == 303
