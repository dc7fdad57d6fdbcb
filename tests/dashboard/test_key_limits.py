"""Named limits, refills, added credits and the owner, in a key's form and on its page."""
import pytest

from harness.customers import hourly, key_of, new_owner
from harness.forms import save

KEPT = ["rateLimit", "rateLimits", "credits", "ownerId", "accountWideOwner"]
ON_THE_15TH = {"amount": 100, "interval": "monthly", "day": 15}


@pytest.fixture
def key(root):
    made = key_of(root, accountWideOwner=True, credits={"remaining": 40, "refill": ON_THE_15TH},
                  rateLimits=[hourly(9, "default"), {**hourly(5, "tokens"), "automatic": False}])
    return root.post(f"/v1/api-keys/{made['id']}/credits", {"add": 7}).expect(200)


def kept(root, key):
    present = root.get(f"/v1/api-keys/{key['id']}").json
    return {name: present[name] for name in KEPT}


def test_saving_a_key_drops_nothing_whoever_saves_and_with_whichever_form(site, root, admin, key):
    path = f"/keys/{key['id']}/edit"
    before = kept(root, key)
    member = site.signed_in("member@example.com", "member", "default")
    assert not member.get(path).soup.select("#accountWideOwner")
    for visitor in [admin, member]:
        assert save(visitor, visitor.get(path), {"name": str(id(visitor))}).status == 303
        assert kept(root, key) == before
    without_the_newer_fields = {
        "name": "script", "rateLimit.limit": "9", "rateLimit.windowSeconds": "3600",
        "credits.remaining": "", "credits.refill.amount": "100",
        "credits.refill.interval": "monthly", "ownerId": "acme"}
    assert admin.submit(path, without_the_newer_fields).status == 303
    assert kept(root, key) == before


def test_changing_one_limit_or_the_refill_keeps_the_rest(root, admin, key):
    path = f"/keys/{key['id']}/edit"
    save(admin, admin.get(path), {"limits.2.name": "calls", "limits.2.limit": "3"})
    save(admin, admin.get(path), {"rateLimit.limit": "8"})
    save(admin, admin.get(path), {"credits.refill.interval": "weekly"})
    after = kept(root, key)
    assert [(limit["name"], limit["limit"], limit["automatic"]) for limit in after["rateLimits"]
            ] == [("default", 8, True), ("tokens", 5, False), ("calls", 3, True)]
    assert after["credits"] == {"remaining": 47, "added": 7,
                                "refill": {"amount": 100, "interval": "weekly"}}
    refused = save(admin, admin.get(path), {"limits.3.name": "default", "limits.3.limit": "1"})
    assert refused.status == 400 and "the rate limit above" in refused.one("#problem").text


def test_a_balance_typed_in_a_stale_form_does_not_swallow_a_top_up(root, admin, key):
    form = admin.get(f"/keys/{key['id']}/edit")
    root.post(f"/v1/api-keys/{key['id']}/credits", {"add": 1000}).expect(200)
    assert save(admin, form, {"credits.remaining": "60"}).status == 409
    assert kept(root, key)["credits"]["remaining"] == 1047


def test_a_key_is_made_for_an_account_wide_owner_with_an_hourly_refill(root, admin):
    owner = new_owner(root, projectId=None)
    save(admin, admin.get("/keys/new", owner=owner["id"]), {
        "name": "made", "credits.refill.amount": "60", "credits.refill.interval": "hourly",
        "rateLimit.limit": "4", "limits.1.name": "calls", "limits.1.limit": "2"}).secret
    [made] = root.get("/v1/api-keys", owner=owner["id"]).json["data"]
    assert made["accountWideOwner"] and made["projectId"]
    assert made["credits"]["refill"] == {"amount": 60, "interval": "hourly"}
    assert [limit["name"] for limit in made["rateLimits"]] == ["default", "calls"]


def test_a_keys_page_tells_where_each_limit_comes_from_and_links_its_owner(root, admin):
    root.post("/v1/tiers", {"slug": "pro", "rateLimits": [hourly(1, name) for name in "abc"]})
    owner = new_owner(root, tier="pro", rateLimits=[hourly(2, name) for name in "ab"])
    live, test = (key_of(root, rateLimits=[hourly(3, "a")], mode=mode) for mode in ["live", "test"])
    page = admin.get(f"/keys/{live['id']}")
    assert page.texts("#limits tbody tr") == ["a 3 per hour Every check The key",
                                              "b 2 per hour Every check The owner",
                                              "c 1 per hour Every check The tier"]
    assert admin.get(f"/keys/{test['id']}").texts("#limits tbody th") == ["a"]
    for link in [page.one("#owner a"), admin.get("/keys").one(".owner a")]:
        assert link["href"] == f"/owners/{owner['id']}"


def test_the_webhook_form_offers_and_keeps_the_events_of_credits_and_owners(root, admin):
    events = ["credits.low", "credits.exhausted", "owner.suspended", "owner.resumed"]
    hook = root.post("/v1/webhooks", {"url": "http://127.0.0.1:9/", "events": events}).expect(201)
    form = admin.get(f"/webhooks/{hook['id']}")
    save(admin, form, tick=[("events", "key.created")], untick=[("events", "credits.low")])
    assert set(root.get(f"/v1/webhooks/{hook['id']}").json["events"]) == {"key.created",
                                                                          *events[1:]}
