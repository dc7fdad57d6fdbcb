import re
import uuid

import pytest

from harness.crowd import at_once


def test_a_project_is_created_renamed_and_prefixes_its_keys(root):
    project = root.post("/v1/projects", {"slug": "mail", "keyPrefix": "rs_eml"}).expect(201)
    assert (project["name"], project["plan"], project["keyLimit"]) == ("mail", "enterprise", None)
    key = root.create_key(projectId=project["id"], mode="team")
    assert key["secret"].startswith("rs_eml_team_")
    assert root.patch("/v1/projects/mail", {"name": "Email"}).json["name"] == "Email"
    assert [p["slug"] for p in root.get("/v1/projects").json["data"]] == ["mail", "default"]
    assert root.post("/v1/projects", {"slug": "mail"}).refusal == (409, "conflict")
    for field, value in [("slug", "Has Space"), ("slug", str(uuid.uuid4())), ("plan", "gold"),
                         ("keyPrefix", "a-b"), ("guests", ["nobody"]), ("members", ["a@b.test"])]:
        assert root.post("/v1/projects", {"slug": "x", field: value}).error["param"] == field
    assert root.get("/v1/projects/x").status == 404


@pytest.mark.parametrize("status", ["suspended", "archived"])
def test_the_keys_of_an_inactive_project_are_refused_until_it_resumes(site, root, status):
    key = root.create_key(projectId="default")
    if status == "archived":
        root.delete("/v1/projects/default").expect(204)
    else:
        root.patch("/v1/projects/default", {"status": status})
    assert root.get("/v1/projects/default").json["status"] == status
    for reply in [site.client(key).get("/v1/me"), root.get("/v1/me", {"X-Project": "default"}),
                  root.post("/v1/api-keys", {"name": "x", "projectId": "default"})]:
        assert (*reply.refusal, reply.error["message"]) == (403, "service_inactive",
                                                            "Service inactive")
    assert root.verify(key)["code"] == "service_inactive"
    root.patch("/v1/projects/default", {"status": "active"})
    site.client(key).get("/v1/me").expect(200)


@pytest.mark.parametrize("plan, cap", [("free", 2), ("pro", 10), ("business", 50)])
def test_a_plan_caps_active_keys_exactly_under_concurrent_creates(root, plan, cap):
    root.post("/v1/projects", {"slug": "p", "plan": plan})
    replies = at_once(cap + 14, lambda: root.post("/v1/api-keys", {"name": "x", "projectId": "p"}))
    assert [r.refusal for r in replies if r.status != 201] == [(403, "plan_limit_reached")] * 14
    project = root.get("/v1/projects/p").json
    assert (project["activeKeys"], project["keyLimit"]) == (cap, cap)


def test_a_paused_key_frees_a_place_and_needs_one_to_return(root):
    root.post("/v1/projects", {"slug": "p", "plan": "free"})
    first, second = (f"/v1/api-keys/{root.create_key(projectId='p')['id']}" for _ in range(2))
    root.patch(first, {"enabled": False})
    root.create_key(projectId="p")
    assert root.patch(first, {"enabled": True}).refusal == (403, "plan_limit_reached")
    root.delete(second)
    root.patch(first, {"enabled": True}).expect(200)


def test_service_routes_are_the_same_keys_in_another_shape(site, root):
    site.add_user("member@example.com", "member", "default")
    service = root.get("/v1/projects/default").json
    [member] = service["members"]
    base = f"/service/{service['id']}"
    secret = root.post(base + "/api-key", {"name": "a", "key_type": "normal",
                                           "created_by": member["id"]}).expect(201)["data"]
    assert re.fullmatch(service["id"] + r"(-[0-9a-f-]{36}){2}", secret)
    key_id = secret[37:73]
    holder = site.client(authorization=f"ApiKey-v1 {secret}")
    assert holder.get("/v1/me").json["key"]["id"] == key_id and root.verify(secret)["valid"]
    assert root.verify(secret[:74] + str(uuid.uuid4()))["message"] == "Invalid API key"

    root.post(base + "/api-key", form={"name": "b", "key_type": "team"}).expect(201)
    keys = root.get(base + "/api-keys").json["apiKeys"]
    assert [key["key_type"] for key in keys] == ["team", "normal"]
    root.post(f"{base}/api-key/revoke/{key_id}").expect(202)
    [listed] = root.get(f"{base}/api-keys/{key_id}").json["apiKeys"]
    assert listed["expiry_date"] == root.get(f"/v1/api-keys/{key_id}").json["revokedAt"]
    assert (listed["version"], listed["created_by"]["id"]) == (2, member["id"])
    assert holder.get("/v1/me").refusal == (401, "revoked_api_key")


def test_a_service_keys_successor_has_the_same_form(root):
    secret = root.post("/service/default/api-key", {"name": "a", "key_type": "test"}).json["data"]
    successor = root.post(f"/v1/api-keys/{secret[37:73]}/rotate").json
    assert successor["secret"].startswith(f"{secret[:36]}-{successor['id']}-")


def test_service_routes_refuse_what_does_not_belong(site, root):
    site.create_project("other")
    key = root.create_key(projectId="default")
    assert root.get(f"/service/other/api-keys/{key['id']}").status == 404
    assert root.post(f"/service/other/api-key/revoke/{key['id']}").status == 404
    for field, value in [("key_type", "live"), ("key_type", None),
                         ("created_by", str(uuid.uuid4()))]:
        fields = {"name": "a", "key_type": "test", field: value}
        assert root.post("/service/other/api-key", fields).error["param"] == field


def test_a_service_lists_all_its_keys_beyond_one_page(site, root):
    rows = "".join(f"key {n},secret-number-{n:08}\n" for n in range(450))
    site.run("key", "import", "-", stdin="name,secret\n" + rows)
    assert len({k["id"] for k in root.get("/service/default/api-keys").json["apiKeys"]}) == 450
