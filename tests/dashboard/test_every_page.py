"""What must hold on every page."""
import re

import html5lib
import pytest

from harness.routes import ROOT
from harness.showcase import furnish


@pytest.mark.once
def test_every_template_escapes_what_it_is_given():
    templates = list((ROOT / "templates").rglob("*.html"))
    assert templates
    for path in templates:
        text = path.read_text()
        assert text.startswith('{{%AUTOESCAPE context="HTML"}}'), path
        assert not re.search(r":none\b|formaction", text), path


def test_pages_are_valid_guarded_and_linked_under_a_prefix(new_installation):
    site = new_installation(BASE="/admin/keys").start()
    admin, paths = furnish(site)
    links = set()
    for path in paths:
        page = admin.request("GET", path)
        html5lib.HTMLParser(strict=True).parse(page.text)
        assert page.headers["Cache-Control"] == "no-store"
        policy = page.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert "unsafe" not in policy and not page.soup.select("[style], style, script:not([src])")
        ids = [element["id"] for element in page.soup.select("[id]")]
        assert len(ids) == len(set(ids)) and len(page.texts("h1")) == 1, path
        # A misspelt variable is silently empty.
        assert all(page.texts("h1, h2, a, dt, label, .badge, time, button")), path
        for form in page.soup.select("form[method=post]"):
            assert form.select_one("[name=csrf]")["value"], path
            assert form["action"].startswith("/admin/keys/") and "//" not in form["action"], path
        assert all(link["href"][1:] in ids for link in page.soup.select("[href^='#']")), path
        links |= {element.get("href") or element["src"]
                  for element in page.soup.select("[href]:not([href^='#']), [src]")}
    for link in links:
        assert admin.open(link).status in (200, 303), link


@pytest.mark.parametrize("settings, headers", [
    ({"PUBLIC_URL": "https://keys.example.com"}, {}),
    ({"TRUSTED_PROXIES": "127.0.0.1"},
     {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "keys.example.com"})])
def test_behind_a_tls_proxy_cookies_are_secure_and_snippets_public(new_installation, settings,
                                                                   headers):
    site = new_installation(BASE="/admin/keys", **settings).start()
    admin = site.signed_in("admin@example.com", "admin")
    admin.headers.update(headers)
    cookie = admin.sign_in("admin@example.com").headers["Set-Cookie"]
    assert "; Secure" in cookie and "; Path=/admin/keys;" in cookie
    snippet = admin.submit("/keys", {"name": "x"}).one("#snippet-curl").get_text()
    assert '"https://keys.example.com/admin/keys/v1/me"' in snippet


def test_forwarded_headers_from_anyone_else_are_ignored(site, admin):
    admin.headers.update({"X-Forwarded-Proto": "https", "X-Forwarded-Host": "evil.test"})
    assert site.url + "/v1/me" in admin.submit("/keys", {"name": "x"}).words
