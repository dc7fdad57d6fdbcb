"""The summary above a refused form names the field at fault as the form does, and links to it."""
from harness.visitor import PASSWORD

FORGED = '<label for="meta">Forged</label> data-called="Forged"'


def test_the_summary_names_and_links_the_field(admin, root):
    key = "/keys/" + root.create_key()["id"]
    hook = {"url": "http://127.0.0.1:9/"}
    refusals = [
        (admin.submit("/keys", {"name": FORGED, "scopes": "a", "meta": "x"}), "meta", "Metadata"),
        (admin.submit(key + "/edit", {"expiresAt": "x"}), "expiresAt", "Expiry"),
        (admin.submit(key + "/edit", {"credits.refill.amount": "x"}), "credits_refill_amount",
         "Refill"),
        (admin.submit(key + "/rotate", {"graceSeconds": "x"}), "graceSeconds", "Grace period"),
        (admin.submit("/projects", {"slug": "a", "rateLimit.limit": "1",
                                    "rateLimit.windowSeconds": "x"}),
         "rateLimit_windowSeconds", "Rate window"),
        (admin.submit("/webhooks", {**hook, "events": ""}), "events", "Events"),
        (admin.submit("/account", {"currentPassword": PASSWORD, "password": "x"}), "password",
         "Password"),
        (admin.get("/keys", status="x"), "status", "Status"),
        (admin.get("/logs", to="x"), "to", "To")]
    for page, field, name in refusals:
        link = page.one("#problem a")
        assert page.status == 400 and link["href"] == f"#{field}" and page.one(f"#{field}")
        assert link.get_text().replace(' "x"', "").startswith(f"{name} must "), page


def test_a_field_that_the_form_lacks_gets_no_link(admin):
    page = admin.submit("/keys", {"name": "x", "colour": "red"})
    assert "colour" in page.one("#problem").get_text() and not page.soup.select("#problem a")
