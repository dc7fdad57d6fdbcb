"""The commands and the example in the docs do what the docs say."""
import json
import re
import subprocess
import sys

import pytest

from harness.client import Client
from harness.routes import ROOT
from harness.visitor import PASSWORD


def shell_blocks(page):
    return re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def run_shell(site, script, **variables):
    env = {**site.env, "PATH": f"{site.build}:/usr/bin:/bin", "KEYWARD_URL": site.url,
           "no_proxy": "*", **variables}
    return subprocess.run(["sh", "-ec", script], env=env, cwd=site.folder, text=True, check=True,
                          stdout=subprocess.PIPE).stdout


def test_the_scripting_page_runs_from_top_to_bottom(site, admin):
    output = run_shell(site, "\n".join(shell_blocks("scripting.md")), EMAIL="admin@example.com",
                       PASSWORD=PASSWORD)
    assert output.endswith("From multipart\nFrom a form\nFrom JSON\nProvisioning\n")
    keys = json.loads(site.run("key", "list", "--json", "--status", "revoked").stdout)["data"]
    assert [(key["name"], key["mode"]) for key in keys] == [("Scripted", "test"),
                                                            ("From multipart", "live")]


@pytest.fixture
def mailer(site):
    create, ask, _ = shell_blocks("protect-your-api.md")
    verifier = run_shell(site, create).strip()
    assert json.loads(run_shell(site, ask, VERIFIER_KEY=verifier,
                                CALLERS_KEY=site.create_key()["secret"]))["valid"]
    with subprocess.Popen([sys.executable, "-B", ROOT / "docs/examples/mailer.py", "0"], text=True,
                          env={"KEYWARD_URL": site.url, "VERIFIER_KEY": verifier},
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        client = Client(process.stdout.readline().split()[-1])
        yield lambda key: client.post("/emails", {"to": "someone@example.com", "text": "Hello"},
                                      headers={"Authorization": f"Bearer {key['secret']}"})
        process.terminate()


def test_the_example_api_sends_simulates_and_refuses(site, admin, mailer):
    live = site.create_key("--owner", "c1", "--rate-limit", 1, "--rate-window", 600)
    assert mailer(live).expect(202) == {"delivered": True, "owner": "c1"}
    assert mailer(live).refusal == (429, "rate_limited") and mailer(live).headers["Retry-After"]
    test = site.create_key("--mode", "test")
    assert not mailer(test).expect(202)["delivered"] and "Hello" in admin.get("/inbox").words
    assert mailer(site.create_key("--mode", "team")).refusal == (403, "recipient_not_allowed")
    assert mailer(site.create_key("--scopes", "sms:send")).refusal == (403, "insufficient_scope")
    assert mailer({"secret": "nonsense"}).refusal == (401, "invalid_api_key")
    site.stop()
    assert mailer(test).refusal == (503, "unavailable")


@pytest.mark.once
def test_links_between_pages_lead_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            linked = page.parent / target if target else page
            assert linked.exists(), (page.name, target)
            headings = re.findall(r"^#+ (.*)", linked.read_text(), re.M) if anchor else []
            assert not anchor or anchor in [re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
                                            for heading in headings], (page.name, anchor)
