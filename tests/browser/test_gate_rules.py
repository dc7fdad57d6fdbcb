"""A long list of rules, in Chromium."""
import pytest
from selenium.webdriver import ActionChains, Keys

from harness.browser import Browser
from harness.showcase import ADMIN
from harness.waiting import eventually

pytestmark = [pytest.mark.fastcgi_only, pytest.mark.once]


def test_enter_moves_a_rule_on_and_on_and_it_stays_in_sight(site, root, admin):
    rules = [{"path": f"/{number}"} for number in range(1, 201)]
    root.post("/v1/gates", {"slug": "shop", "rules": rules}).expect(201)
    with Browser(javascript=False) as browser:
        browser.sign_in(site.url, ADMIN)
        browser.emulate(390, "light")
        browser.get(site.url + "/gates/shop")
        browser.leave_by(browser.one("[aria-label='Move rule 150 up']").click)
        for number in (149, 148):
            eventually(lambda: browser.switch_to.active_element.accessible_name
                       == f"Move rule {number} up")
            assert 0 < browser.execute_script(
                "return document.activeElement.getBoundingClientRect().top") < 900
            browser.leave_by(ActionChains(browser).send_keys(Keys.ENTER).perform)
    assert root.get("/v1/gates/shop").json["rules"][146] == {"path": "/150"}
