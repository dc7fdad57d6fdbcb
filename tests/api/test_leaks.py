"""Containing a leak: no limit is in the way, and a key's descendants can go with it."""
import json

import pytest

from faults.load import meanwhile
from harness.waiting import eventually

FULL = {"scope": "full_access", "projectId": "default"}
HOURLY = {"limit": 5, "windowSeconds": 3600}


def use_up(client):
    assert [client.get("/v1/me").status for _ in range(6)][-1] == 429


def ids(client, **filters):
    return {key["id"] for key in client.get("/v1/api-keys", **filters).expect(200)["data"]}


@pytest.mark.parametrize("revocation", [
    "DELETE /v1/api-keys/{}", "POST /v1/api-keys/{}/revoke",
    "POST /service/default/api-key/revoke/{}"])
@pytest.mark.parametrize("account_wide", [False, True])
def test_a_used_up_project_limit_stops_no_step_of_containment(site, root, revocation, account_wide):
    root.patch("/v1/projects/default", {"rateLimit": HOURLY}).expect(200)
    leaked = root.create_key(projectId="default")
    admin = site.client(root.create_key(scope="full_access") if account_wide
                        else root.create_key(**FULL), x_project="default")
    use_up(site.client(leaked))
    path = f"/v1/api-keys/{leaked['id']}"
    for found in ["/v1/api-keys", path, "/v1/logs", "/v1/audit", "/service/default/api-keys",
                  f"/service/default/api-keys/{leaked['id']}"]:
        assert admin.get(found).status == 200, found
    admin.patch(path, {"enabled": False}).expect(200)
    admin.post(path + "/rotate").expect(201)
    assert admin.request(*revocation.format(leaked["id"]).split()).status < 300
    assert site.client(leaked).get("/v1/me").refusal == (401, "revoked_api_key")
    assert admin.post("/v1/api-keys", {"name": "x"}).refusal == (429, "rate_limited")


@pytest.mark.parametrize("rotations", [1, 2])
def test_a_replaced_key_cannot_use_up_its_successors_way_to_stop_it(site, root, rotations):
    leaked = root.create_key(rateLimit=HOURLY, **FULL)
    newest = leaked
    for grace in [3600, 0][:rotations]:
        newest = root.post(f"/v1/api-keys/{newest['id']}/rotate", {"graceSeconds": grace}).json
    successor = site.client(newest)
    use_up(site.client(leaked))
    assert site.client(leaked).get("/v1/api-keys").status == 429
    assert successor.get("/v1/me").status == 429
    assert [successor.get("/v1/api-keys").status for _ in range(6)] == [200] * 5 + [429]
    successor.delete(f"/v1/api-keys/{leaked['id']}").expect(204)


def test_a_key_that_replaced_none_has_no_reserve(site, root):
    own = site.client(root.create_key(rateLimit=HOURLY, **FULL))
    assert [own.get("/v1/api-keys").status for _ in range(6)] == [200] * 5 + [429]


def test_descendants_are_listed_and_revoked_through_every_generation(site, root):
    site.add_user("colleague@example.com", "admin")
    [colleague] = json.loads(site.run("user", "list", "--json").stdout)["data"]
    leaked, bystander, taken = (root.create_key(**FULL) for _ in range(3))
    thief = site.client(leaked)
    child = thief.create_key(**FULL)
    grandchild = site.client(child).create_key(mode="test", management=False)
    root.delete(f"/v1/api-keys/{child['id']}").expect(204)
    stolen = thief.post(f"/v1/api-keys/{taken['id']}/rotate").expect(201)
    disguised = thief.post("/service/default/api-key", {
        "name": "x", "key_type": "normal", "created_by": colleague["id"]}).expect(201)["data"]
    disguised = site.client(disguised).get("/v1/me").json["key"]
    replacement = root.post(f"/v1/api-keys/{leaked['id']}/rotate").expect(201)

    assert (disguised["createdBy"]["id"], disguised["makerId"]) == (colleague["id"], leaked["id"])
    [row] = root.get("/v1/audit", target=disguised["id"]).json["data"]
    assert row["actor"]["id"] == leaked["id"] and "colleague@example.com" in row["detail"]
    family = {key["id"] for key in (child, grandchild, stolen, disguised)}
    assert ids(root, descendantOf=leaked["id"].upper()) == family
    assert ids(root, descendantOf=leaked["id"], mode="test", q="test key") == {grandchild["id"]}
    assert ids(root, descendantOf=colleague["id"]) == {disguised["id"]}

    path = f"/v1/api-keys/{leaked['id']}/revoke"
    assert root.post(path, {"descendents": True}).status == 400
    assert root.post(path).expect(200) == {"revoked": 1}
    assert root.post(path, form={"descendants": "true"}).expect(200) == {"revoked": 3}
    assert ids(root, status="revoked") == family | {leaked["id"]}
    assert ids(root, status="active") >= {bystander["id"], taken["id"], replacement["id"]}
    assert site.run("check").returncode == 0


def test_another_projects_or_modes_descendants_do_not_exist(site, root):
    site.create_project("other")
    maker = root.create_key(**FULL)
    made = site.client(maker).create_key()
    for fields in {"projectId": "other"}, {"mode": "test"}:
        outsider = site.client(root.create_key(**{**FULL, **fields}))
        assert outsider.get("/v1/api-keys", descendantOf=maker["id"]).status == 404
        assert outsider.post(f"/v1/api-keys/{maker['id']}/revoke",
                             {"descendants": True}).status == 404
    assert site.client(made).get("/v1/me").status == 200


@pytest.mark.fastcgi_only
def test_no_descendant_survives_by_making_keys_meanwhile(site, root):
    leaked = root.create_key(**FULL)
    family = [leaked]

    def multiply():
        reply = site.client(family[-1]).post("/v1/api-keys", {"name": "more", **FULL})
        assert reply.status in (201, 401), reply
        if reply.status == 201:
            family.append(reply.json)

    with meanwhile(*[multiply] * 4):
        eventually(lambda: len(family) > 450, 60)
        revoked = root.post(f"/v1/api-keys/{leaked['id']}/revoke", {"descendants": True}).json
        assert ids(root, project="default", status="active") == set()
    assert ids(root, project="default", status="active") == set()
    assert revoked == {"revoked": len(family)}


def test_the_command_line_revokes_the_descendants_of_a_key_or_a_person(site, root):
    member = site.signed_in("member@example.com", "member", "default")
    secret = member.submit("/keys", {"name": "theirs", "scope": "full_access"}).secret
    maker = root.create_key(**FULL)
    of_member, of_key = site.client(secret).create_key(), site.client(maker).create_key()
    assert "not revoked: 1" in site.run("key", "revoke", maker["id"]).stderr
    assert of_member["id"] in site.run("user", "disable", "member@example.com").stdout
    assert len(ids(root, project="default", status="active")) == 3
    site.run("key", "revoke", maker["id"], "--descendants")
    assert ids(root, status="revoked") == {maker["id"], of_key["id"]}
    assert "revoked: 2" in site.run("user", "disable", "member@example.com", "--revoke-keys").stdout
    assert ids(root, project="default", status="active") == set()
