"""The comparison lets additions through, and nothing else."""
import pytest

from releases.compare import differences, mask

pytestmark = pytest.mark.once

OLD = {"status": 403, "headers": {"RateLimit-Limit": "5"}, "columns": ["id", "name"],
       "json": {"code": "ip_not_allowed", "message": "No", "valid": False, "scopes": ["a"]}}


def body(**changes):
    return {"json": {**OLD["json"], **changes}}


def faults(change, **options):
    return list(differences(mask(OLD, {}), mask({**OLD, **change}, {}), **options))


@pytest.mark.parametrize("change", [
    body(owner=None), body(message="Not from there"), {"columns": ["id", "name", "tier"]},
    {"headers": {"RateLimit-Limit": "5", "WWW-Authenticate": "Bearer"}}])
def test_an_addition_passes(change):
    assert faults(change) == []


@pytest.mark.parametrize("change", [
    {"status": 401}, {"headers": {}}, {"columns": ["id", "tier", "name"]}, {"columns": ["id"]},
    {"json": {"code": "ip_not_allowed", "valid": False, "scopes": ["a"]}}, body(code="other"),
    body(valid=0), body(message=None), body(scopes=[]), body(scopes=["a", "b"])])
def test_a_removal_or_change_fails(change):
    assert len(faults(change)) == 1


def test_a_list_that_may_grow_may_not_lose():
    assert faults(body(scopes=["b", "a"]), lists_may_grow=True) == []
    assert faults(body(scopes=["b"]), lists_may_grow=True) == ["reply.json.scopes lacks 'a'"]
