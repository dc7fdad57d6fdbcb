"""Tables and replies in the shapes that Unkey and better-auth give them."""
import json

import pytest

from harness.imports import (imported, lines, refused, run_import, secret, sha256, stored, table,
                             verdict)

DAY_MILLIS = 86_400_000


def better_auth(number=0, **changes):
    return {"id": f"id{number}", "name": "CI", "start": secret(number)[:6], "prefix": "old_",
            "key": sha256(secret(number), "base64url"), "userId": "u1",
            "refillInterval": DAY_MILLIS, "refillAmount": 20, "lastRefillAt": None, "enabled": 1,
            "rateLimitEnabled": 1, "rateLimitTimeWindow": DAY_MILLIS, "rateLimitMax": 10,
            "requestCount": 3, "remaining": 7, "expiresAt": "2099-01-02 03:04:05.678+00",
            "createdAt": "2025-01-02T03:04:05.678Z", "permissions": '{"files":["read","write"]}',
            "metadata": '{"plan":"pro"}', **changes}


@pytest.mark.parametrize("write", [table, lines])
def test_a_better_auth_table(installation, write):
    content = write(better_auth(), better_auth(1, name=None, rateLimitEnabled=0, metadata="null"),
                    better_auth(2, metadata=json.dumps('{"a":1}'), start=None))
    result = run_import(installation, content)
    assert "not imported: id, lastRefillAt, requestCount\n" in result.stderr
    first, second, third = stored(installation)
    assert first["rateLimit"] == {"limit": 10, "windowSeconds": 86400}
    assert first["credits"] == {"remaining": 7, "refill": {"amount": 20, "interval": "daily"}}
    assert (first["scopes"], first["meta"]) == (["files:read", "files:write"], {"plan": "pro"})
    assert (first["ownerId"], first["expiresAt"]) == ("u1", "2099-01-02T03:04:05Z")
    assert (second["name"], second["rateLimit"], second["meta"]) == (secret(1)[:6], None, None)
    assert third["meta"] == {"a": 1}
    assert [verdict(installation, secret(n)) for n in range(3)] == ["valid"] * 3
    assert verdict(installation, better_auth()["key"]) == "invalid_api_key"


def test_better_auth_with_hashing_turned_off(installation):
    plain = sha256("looks like a hash", "base64url")
    run_import(installation, table(better_auth(key=plain, start=plain[:6], prefix=None)))
    assert verdict(installation, plain) == "valid"


def test_another_systems_permissions_give_no_rights_over_keyward(site, root):
    rows = [better_auth(permissions='{"keys":["read"]}'), better_auth(1, permissions=None)]
    keys = imported(site, table(*({**row, "scope": "full_access"} for row in rows)))[1:]
    assert [key["management"] for key in keys] == [False, False]
    assert site.client(secret()).get("/v1/api-keys").refusal == (403, "insufficient_scope")
    assert root.verify(secret(), permission="keys:read")["valid"]


@pytest.mark.parametrize("changes, message", [
    ({"refillInterval": 7_200_000}, 'column "refillInterval": must be hourly, daily, weekly or'),
    ({"rateLimitTimeWindow": 1500}, "must be a whole number of seconds")])
def test_what_would_change_its_meaning_is_refused(installation, changes, message):
    assert message in refused(installation, table(better_auth(**changes)))


@pytest.mark.parametrize("kind, works", [("hash", secret()), ("secret", sha256(secret()))])
def test_a_key_column_that_could_be_either_needs_an_option(installation, kind, works):
    content = table({"name": "a", "API Key": sha256(secret())})
    assert "--key-column secret or --key-column hash" in refused(installation, content)
    run_import(installation, content, "--key-column", kind)
    assert verdict(installation, works) == "valid"


def test_an_unkey_table(installation):
    def row(number, **changes):
        return {"id": f"key_{number}", "hash": sha256(secret(number), "base64"), "name": "CI",
                "start": secret(number)[:8], "owner_id": "NULL", "meta": "\\N",
                "expires": "2099-01-02 03:04:05.000", "created_at_m": 1700000000123,
                "deleted_at_m": "NULL", "refill_day": "NULL", "refill_amount": 100, "enabled": 1,
                "remaining_requests": 40, "ratelimit_limit": 5, "ratelimit_duration": 10000,
                **changes}

    first, second = imported(installation,
                             table(row(0), row(1, refill_day=15, deleted_at_m=1710000000000)))
    assert (first["createdAt"], first["ownerId"]) == ("2023-11-14T22:13:20Z", None)
    assert (first["displayPrefix"], first["rateLimit"]) == (
        secret()[:8], {"limit": 5, "windowSeconds": 10})
    assert [key["credits"]["refill"] for key in (first, second)] == [
        {"amount": 100, "interval": "daily"}, {"amount": 100, "interval": "monthly", "day": 15}]
    assert second["revokedAt"] == "2024-03-09T16:00:00Z"
    assert verdict(installation, secret()) == "valid"


def test_a_page_of_unkeys_list(installation):
    limits = [{"name": "tokens", "limit": 9, "duration": 1000, "autoApply": False},
              {"name": "requests", "limit": 100, "duration": 60000, "autoApply": True}]
    entry = {"keyId": "key_1", "start": secret()[:8], "plaintext": secret(), "name": "CI",
             "enabled": True, "expires": 4070908800000, "permissions": ["documents.read"],
             "credits": {"remaining": 3, "refill": {"interval": "monthly", "amount": 8}},
             "identity": {"id": "id_1", "externalId": "user_9"}, "ratelimits": limits}
    page = {"meta": {"requestId": "req_1"}, "data": [entry], "pagination": {"hasMore": True}}
    assert "more pages follow" in run_import(installation, json.dumps(page)).stderr
    [key] = stored(installation)
    assert (key["ownerId"], key["scopes"]) == ("user_9", ["documents.read"])
    assert (key["expiresAt"], key["rateLimit"]) == (
        "2099-01-01T00:00:00Z", {"limit": 100, "windowSeconds": 60})
    assert key["rateLimits"][1:] == [
        {"name": "tokens", "limit": 9, "windowSeconds": 1, "automatic": False}]


def test_unkeys_further_limits_are_kept_or_named(installation):
    def row(second):
        first = {"name": "a", "limit": 100, "duration": 60000, "autoApply": True}
        return lines({"name": "CI", "plaintext": secret(), "ratelimits": [first, second]})

    odd = {"name": "b", "limit": 2, "duration": 1500}
    assert "windowSeconds must be" in refused(installation, row({**odd, "autoApply": True}))
    assert "is left out" in run_import(installation, row(odd), "--dry-run").stderr
    [key] = imported(installation, row({**odd, "duration": 2000, "autoApply": True}))
    assert key["rateLimits"] == [
        {"name": "default", "limit": 100, "windowSeconds": 60, "automatic": True},
        {"name": "b", "limit": 2, "windowSeconds": 2, "automatic": True}]


def test_better_auths_hours_and_weeks_are_intervals(installation):
    keys = imported(installation, table(better_auth(refillInterval=3_600_000),
                                        better_auth(1, refillInterval=7 * DAY_MILLIS)))
    assert [key["credits"]["refill"]["interval"] for key in keys] == ["hourly", "weekly"]
