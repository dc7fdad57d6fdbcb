from harness.waiting import eventually


def test_a_key_works_until_it_is_revoked(site, root):
    key = root.create_key("ci", projectId="default")
    assert key["lastUsedAt"] is None
    me = site.client(key).get("/v1/me").expect(200)
    assert (me["key"]["id"], me["project"]["slug"]) == (key["id"], "default")
    eventually(lambda: root.get(f"/v1/api-keys/{key['id']}").json["lastUsedAt"])

    root.delete(f"/v1/api-keys/{key['id']}").expect(204)
    for _ in range(10):
        assert site.client(key).get("/v1/me").refusal == (401, "revoked_api_key")
