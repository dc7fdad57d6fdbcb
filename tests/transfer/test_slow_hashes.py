"""Keys that arrive with an argon2id hash."""
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness.imports import (argon2id, imported, lines, refused, run_import, secret, sha256, table,
                             verdict)


def slow(text, shown=8, **more):
    return {"name": "old", "hash": argon2id(text), "prefix": text[:shown], **more}


def test_the_first_use_replaces_the_hash(site, root):
    key = imported(site, table(slow(secret())))[-1]
    assert (key["displayPrefix"], key["last4"]) == (secret()[:8], "")
    assert site.client(secret()).get("/v1/me").expect(200)["key"]["last4"] == secret()[-4:]
    assert key["id"] in refused(site, table({"name": "again", "hash": sha256(secret())}))
    found = root.get("/v1/api-keys", q=secret()[-4:]).json["data"]
    assert key["id"] in [each["id"] for each in found]


def test_first_uses_at_once_all_pass(site):
    run_import(site, table(slow(secret())))
    with ThreadPoolExecutor(6) as pool:
        replies = pool.map(lambda _: site.client(secret()).get("/v1/me").status, range(6))
    assert list(replies) == [200] * 6


def test_guesses_are_throttled_and_spare_other_keys(site):
    run_import(site, table(slow(secret(0)), slow(secret(1)), slow(secret(2))))
    site.client(secret(1)).get("/v1/me").expect(200)
    replies = [site.client(f"{secret(0)[:8]}-wrong-guess-{n}").get("/v1/me") for n in range(25)]
    assert [reply.refusal for reply in replies[:10]] == [(401, "invalid_api_key")] * 10
    throttled = next(reply for reply in replies if reply.status == 429)
    assert int(throttled.headers["Retry-After"]) >= 1
    site.client(secret(1)).get("/v1/me").expect(200)


def test_a_revoked_key_stays_revoked(installation):
    run_import(installation, table(slow(secret(), status="revoked")))
    assert "conflict" in refused(installation, table({"name": "again", "secret": secret()}))
    assert verdict(installation, secret()) == "revoked_api_key"


def test_a_secret_in_keywards_own_form_works_too(new_installation):
    text = new_installation().create_key()["secret"]
    installation = new_installation()
    run_import(installation, table(slow(text, 16)))
    assert verdict(installation, text) == "valid"


def test_other_libraries_spellings_work(installation):
    reordered, labelled = slow(secret(0)), slow(secret(1))
    assert "t=1,p=1" in reordered["hash"]
    reordered["hash"] = reordered["hash"].replace("t=1,p=1", "p=1,t=1") + "="
    labelled["hash"] = "argon2" + labelled["hash"]
    run_import(installation, lines(reordered, labelled, slow("ключ-" + secret(2))))
    for text in (secret(0), secret(1), "ключ-" + secret(2)):
        assert verdict(installation, text) == "valid"


def test_the_same_row_is_a_conflict_before_and_after_its_first_use(installation):
    row = slow(secret())
    assert "same key as in row 2" in refused(installation, table(row, row))
    [key] = imported(installation, table(row))
    assert key["id"] in refused(installation, table(row))
    assert verdict(installation, secret()) == "valid"
    assert key["id"] in refused(installation, table(row))


def test_every_key_that_shares_a_prefix_works(installation):
    texts = [f"acme_live_{secret(number)}" for number in range(4)]
    run_import(installation, table(*map(slow, texts, (4, 10, 10, 14))))
    assert [verdict(installation, text) for text in texts] == ["valid"] * 4


@pytest.mark.parametrize("earlier, later, row", [
    ([], [10] * 5, 6), ([10] * 4, [10], 2), ([14] * 4, [4], 2), ([4] * 4, [14], 2),
    ([], [14, 12, 10, 8, 6], 6)])
def test_a_prefix_that_would_hide_a_key_is_refused(installation, earlier, later, row):
    rows = [slow(f"acme_live_{secret(n)}", shown) for n, shown in enumerate(earlier + later)]
    if earlier:
        run_import(installation, table(*rows[:len(earlier)]))
    assert f'row {row}, column "prefix": more than 4 keys' in refused(
        installation, table(*rows[len(earlier):]), "--dry-run")


def test_prefixes_that_part_do_not_crowd_each_other(installation):
    texts = [f"acme_{number:02}_{secret(number)}" for number in range(12)]
    run_import(installation, table(*map(slow, texts), slow("acme_" + secret(), 5)))
    assert {verdict(installation, text) for text in ["acme_" + secret(), *texts]} == {"valid"}


@pytest.mark.parametrize("old, new, message", [
    ("m=8,", "m=1048576,", "too slow"), ("t=1,", "t=11,", "too slow"),
    ("m=8,t=1", "m=131072,t=5", "too slow"), ("m=8,t=1,p=1", "m=1024,t=1,p=64", "too slow"),
    ("m=8,", "m=7,", "not a whole argon2id hash"), (",p=1$", "$", "not a whole argon2id hash"),
    ("argon2id", "argon2i", "another kind"), ("v=19", "v=16", "another version")])
def test_a_hash_that_cannot_be_checked_cheaply_is_refused(installation, old, new, message):
    row = slow(secret())
    assert message in refused(installation, table({**row, "hash": row["hash"].replace(old, new)}))


@pytest.mark.parametrize("shown", [0, 3, 33])
def test_it_needs_a_prefix_that_a_check_can_find(installation, shown):
    assert 'column "prefix": an argon2id hash needs the key\'s first 4 to 32' in refused(
        installation, table(slow(secret(), shown)))
