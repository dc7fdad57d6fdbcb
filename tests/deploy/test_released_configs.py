"""A config that an earlier release printed does not remove the headers that came after it."""
import pytest

from harness.client import Client
from harness.fronts import Front
from releases.release import RELEASES, filled_in

pytestmark = pytest.mark.once


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
@pytest.mark.parametrize("server", ["lighttpd", "apache", "nginx"])
def test_a_forged_tier_does_not_reach_the_api(installation, upstream, release, server):
    key = installation.create_key()
    config = (release.folder / "configs" / f"{server}.conf").read_text()
    front = installation.server = Front(server, installation, protect=upstream.url,
                                        edit=lambda _: filled_in(front, config))
    front.run()
    client = Client(front.gate_url, installation.client(key).headers, None)
    # Apache shows the gate no look-alike, so only a newer config can remove those.
    for name in ["Keyward-Tier", *["Keyward_Tier", "Keyward.Tier"] * (server != "apache")]:
        assert client.get("/", {name: "forged"}).status in (200, 400)
    assert client.get("/").text == "upstream"
    assert not [arrival for arrival in upstream.arrivals if "forged" in str(arrival.headers)]
