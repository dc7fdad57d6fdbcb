"""A gate that demands several permissions demands all of them."""
import pytest

pytestmark = pytest.mark.once


def statuses(guard):
    return [guard.client(guard.key(scopes=scopes)).get("/").status
            for scopes in (["a"], ["b:x"], ["a", "b:x"], ["b:x", "c"], ["c", "b:*", "a"])]


@pytest.mark.parametrize("front", ["serve", "lighttpd", "apache", "nginx"])
def test_repeated_flags_add_up(new_guard, front):
    guard = new_guard(front, "--require-permission", "a", "--require-permission", "b:x,\nc",
                      "--allow-modes", "live", "--allow-modes", "test")
    assert statuses(guard) == [403, 403, 403, 403, 200]
    assert [guard.client(guard.key(mode=mode, scopes=["a", "b:x", "c"])).get("/").status
            for mode in ("test", "team")] == [200, 403]
    assert len(guard.arrivals) == 2


@pytest.mark.parametrize("names", ["a b:x", "a, b:x"])
def test_the_variable_takes_a_list(new_guard, names):
    guard = new_guard("serve", settings={"REQUIRE_PERMISSION": names})
    assert statuses(guard) == [403, 403, 200, 403, 200]
