"""How a key and a project arrive."""
import base64

import pytest

from harness.waiting import eventually


@pytest.fixture
def secret(site):
    return site.create_key()["secret"]


def me(site, *headers):
    return site.client().get("/v1/me", headers=list(headers))


def test_every_header_and_spelling_is_accepted(site, secret):
    for name, form in [("Authorization", "Bearer {}"), ("authorization", "bearer  {} "),
                       ("Authorization", "BEARER\t{}"), ("Authorization", "ApiKey-v1 {}"),
                       ("Authorization", "apikey-V1 {}"), ("Api-Key", "{}"), ("x-api-key", "{}  ")]:
        assert me(site, (name, form.format(secret))).status == 200, form
    assert me(site, ("Api-Key", secret), ("X-Api-Key", secret), ("X-Api-Key", secret)).status == 200
    assert me(site, ("Authorization", "Basic eDp5"), ("X-Api-Key", secret)).status == 200


def test_a_key_anywhere_else_is_missing(site, secret):
    basic = base64.b64encode(f"{secret}:".encode()).decode()
    for reply in [me(site), me(site, ("Authorization", "Bearer")), me(site, ("Api-Key", "")),
                  me(site, ("Cookie", f"api_key={secret}")),
                  me(site, ("Authorization", f"Basic {basic}")),
                  site.client().get("/v1/me", api_key=secret)]:
        assert reply.refusal == (401, "missing_api_key")
        assert reply.error["message"] == "Missing API key"


def test_a_damaged_key_is_told_from_an_unknown_one(site, secret, new_installation):
    for damaged in [secret[:16], secret[:-1], secret + "x", secret.swapcase(), "short", "é" * 30,
                    secret[:20] + secret[20:].swapcase(), "x" * 3000]:
        error = me(site, ("Api-Key", damaged)).error
        assert (error["code"], error["message"]) == ("invalid_api_key", "Invalid API key format")
    foreign = new_installation().create_key()["secret"]
    assert me(site, ("Api-Key", foreign)).error["message"] == "Invalid API key"


def test_two_keys_that_disagree_are_refused(site, secret):
    other = site.create_key()["secret"]
    for second in [("Api-Key", other), ("X-Api-Key", other), ("Authorization", f"Bearer {other}")]:
        assert me(site, ("X-Api-Key", secret), second).refusal == (400, "invalid_request")


def test_an_account_wide_key_names_its_project(site, root):
    project = site.create_project("other")
    for header in ["X-Project", "X-Drin-Product", "X-Drin-Sender"]:
        for name in ["other", project["id"], project["id"].upper()]:
            found = root.get("/v1/me", {header: name}).json
            assert found["project"]["slug"] == "other" and found["key"]["projectSlug"] is None
    root.get("/v1/me", {"X-Project": "other", "X-Drin-Sender": project["id"]}).expect(200)
    assert root.get("/v1/me", {"X-Project": "other", "X-Drin-Sender": "default"}).status == 400
    assert root.get("/v1/me", {"X-Project": "nowhere"}).refusal == (404, "not_found")

    named = {"X-Project": "other"}
    assert root.post("/v1/api-keys", {"name": "a"}, headers=named).json["projectSlug"] == "other"
    assert root.post("/v1/api-keys", {"name": "a", "projectId": "default"},
                     headers=named).status == 400
    assert [key["name"] for key in root.get("/v1/api-keys", named).json["data"]] == ["a"]


def test_a_project_key_cannot_name_another_project(site, secret):
    site.create_project("other")
    site.client(secret, x_project="default").get("/v1/me").expect(200)
    for name in ["other", "nowhere"]:
        reply = site.client(secret, x_project=name).get("/v1/me")
        assert reply.refusal == (403, "project_mismatch")


def test_a_secret_in_the_wrong_place_is_not_echoed_or_logged(site, root, secret):
    replies = [root.get(f"/v1/api-keys/{secret}"), site.client().get(f"/v1/{secret}/x"),
               root.get("/v1/api-keys", q=secret), root.get("/v1/api-keys", **{secret: 1}),
               root.get("/v1/me", {"X-Project": secret}),
               root.post("/v1/api-keys", body='{"name": %s}' % secret),
               *(root.post("/v1/api-keys", {"name": "x", field: secret})
                 for field in ["name", "expiresAt", "scopes", "ownerId", "allowedIps"]),
               root.post("/v1/api-keys", {"name": "x", "meta": {"old": secret}})]
    assert all(reply.status >= 400 and secret[16:] not in reply.text for reply in replies)
    rows = eventually(lambda: root.get("/v1/logs", status=404).json["data"][2:]
                      and root.get("/v1/logs"))
    assert secret[16:] not in rows.text and "/v1/api-keys/[masked]" in rows.text
