"""However a path is spelt, the gate demands enough for the handler that it reaches."""
import json
import random
import subprocess
from urllib.parse import quote

import pytest

from gates import routers

pytestmark = pytest.mark.once

SCOPES = ["read_only", "sending_access", "full_access"]
METHODS = ["GET", "HEAD", "POST", "DELETE"]
NAMES = ["admin", "keys", "me", "café"]
PUBLIC, REFUSED = "public", "refused"

SLASHES = ["//", "///", "\\", "%2F", "%2f", "%5C", "%252F", "/./", "/%2e/", "/x/../", "/x/%2E%2e/",
           "/x/.%2e/", "/x//../", "/x%2Fy/../", "/x%2Fy/%2e%2e/", "/x/..%2F", "/x\\..\\", ";v=1/",
           "/x/..;/", "/x;/../", "/x%3F/../", "/x/%252e%252e/"]
STARTS = ["//x", "///x", "/\\x", "/", "//", "/me/..", "http://x", "http://x\\", "http:",
          "http:///x"]
ENDS = ["/", "//", "/.", "/x/..", ";v=1", ";v/x", "%3Bv", "#x", "#/../me", "?/../me", "%3Fx",
        "%23x", "%0A", "%09", "%20", "%00", "\\"]
IDS = ["1", "a%2Fb", "a;b", "a%5Cb", "a\\b", "%FF", "%2e%2e", "..", "a%EF%BC%8Fb",
       "%E2%80%8B", "a%3Fb"]
LOOK_ALIKES = {"s": "ſ", "k": "\u212a", "i": "ıİ", "m": "ｍ", "e": ["e\u200b"],
               "é": ["É", "e\u0301"]}


def random_rule(rng, index):
    parts = rng.choices(NAMES + ["*", "*"], k=rng.randint(1, 3)) + ["**"] * (rng.random() < .3)
    rule = {"path": "/" + "/".join(parts)}
    if rng.random() < .3:
        rule["methods"] = rng.sample(METHODS, 2)
    if rng.random() < .3:
        return {**rule, "public": True}
    if rng.random() < .5:
        rule["scope"] = rng.choice(SCOPES)
    return {**rule, "permission": f"rule:n{index}", "cost": rng.randint(0, 9)}


def ordinary_path(rng, rules):
    parts = []
    for part in rng.choice(rules)["path"].split("/")[1:]:
        count = {"*": 1, "**": rng.randint(0, 2)}.get(part)
        parts += [part] if count is None else rng.choices(NAMES + ["1"] * 4, k=count)
    return parts


def respell_name(rng, name):
    if name == "1":
        return rng.choice(IDS)
    at = rng.randrange(len(name))
    escaped = "".join(f"%{byte:02X}" for byte in name[at].encode())
    letter = rng.choice([escaped, escaped.replace("%", "%25"), quote(name[at].upper()),
                         quote(rng.choice(LOOK_ALIKES.get(name[at], name[at].upper())))])
    return quote(name[:at]) + letter + quote(name[at + 1:])


def odd_spelling(rng, parts):
    def sometimes(choices, otherwise=""):
        return rng.choice(choices) if rng.random() < .2 else otherwise

    names = [respell_name(rng, part) if rng.random() < .4 else quote(part) for part in parts]
    path = "".join(sometimes(SLASHES, "/") + name for name in names)
    return (sometimes(STARTS) or "/" * (path[0] != "/")) + path + sometimes(ENDS)


def demand_of_rule(rules, index, method):
    rule = rules[index] if index < len(rules) else {}
    by_method = "read_only" if method in ("GET", "HEAD") else "sending_access"
    return PUBLIC if rule.get("public") else (
        SCOPES.index(rule.get("scope", by_method)), rule.get("cost", 1),
        set(rule.get("permission", "").split()))


def is_enough(demanded, due):
    return demanded == REFUSED or due == PUBLIC or demanded != PUBLIC and all(
        have >= need for have, need in zip(demanded, due))


@pytest.fixture
def demands(installation):
    """What the gate demands of each request of each {"rules", "requests"}."""
    def parse(line):
        scope, *rest = line.split()
        return (SCOPES.index(scope), int(rest[0]), set(rest[1:])) if rest else scope

    def ask(apis):
        files = [installation.folder / f"api-{number}" for number in range(len(apis))]
        for file, api in zip(files, apis):
            lines = [" ".join([target, *methods]) for target, methods in api["requests"]]
            file.write_text("\n".join([json.dumps(api["rules"]), *lines]))
        result = subprocess.run([installation.build / "fuzzers/print_demands", *files], text=True,
                                env=installation.env, capture_output=True, check=True)
        return [parse(line) for line in result.stdout.splitlines()[:-1]]
    return ask


def random_apis(seed, count, request):
    rng = random.Random(seed)
    for _ in range(count):
        rules = [random_rule(rng, index) for index in range(rng.randint(2, 8))]
        rules += rng.choice([[], [{"path": "/**", "public": True}],
                             [{"path": "/**", "permission": "the:rest"}]])
        yield {"rules": rules, "requests": [request(rng, rules) for _ in range(60)]}


def odd_request(rng, rules):
    """The last method is the one that the API acts on; one before it was overridden."""
    return (odd_spelling(rng, ordinary_path(rng, rules) or ["1"]),
            rng.sample(METHODS, rng.choice([1, 1, 1, 2])))


def each_request(apis):
    return [(api["rules"], *request) for api in apis for request in api["requests"]]


def shortfalls(apis, reached, demanded):
    return [f"{methods} {target} reaches rule {index} through {router}, for {demand}: {rules}"
            for (rules, target, methods), handlers, demand
            in zip(each_request(apis), reached, demanded, strict=True)
            for index, router in {index: router for router, index in handlers.items()}.items()
            if not is_enough(demand, demand_of_rule(rules, index, methods[-1]))]


# Spellings that need two oddities at once, which chance seldom brings together.
RARE = {"rules": [{"path": "/keys/me", "public": True}, {"path": "/keys/*", "permission": "a:b"},
                  {"path": "/keys/*/admin", "permission": "c:d"}, {"path": "/**", "public": True}],
        "requests": [(target, ["GET"]) for target in [
            "/KEYS/%EF%BD%8De", "/KEYS/m%E2%80%8Be", "/KEYS/a%EF%BC%8Fb/admin",
            "/key%C5%BF/%FF/admin", "/keys/1/adm%C4%B1n", "http://x\\keys\\1", "http:///x/keys/1"]]}


def test_no_spelling_reaches_a_handler_with_less_than_its_rule_demands(demands):
    apis = [RARE, *random_apis(1, 60, odd_request)]
    reached, demanded = list(routers.route(apis)), demands(apis)
    assert shortfalls(apis, reached, demanded)[:5] == []
    assert demanded.count(REFUSED) < len(demanded) / 50
    assert sum(len(set(handlers.values())) > 1 for handlers in reached) > len(reached) / 3


def test_an_ordinary_spelling_gets_exactly_its_own_rule(demands):
    def request(rng, rules):
        path = quote("/" + "/".join(ordinary_path(rng, rules) or ["1"]))
        return path + rng.choice(["", "?next=/../admin;%2F"]), [rng.choice(METHODS)]

    apis = list(random_apis(2, 15, request))
    for (rules, target, [method]), handlers, demand in zip(
            each_request(apis), routers.route(apis), demands(apis), strict=True):
        assert demand == demand_of_rule(rules, handlers["Express"], method), (rules, method, target)


def test_real_paths_are_not_too_ambiguous_and_need_no_more_than_their_rule(demands):
    url = "https://example.com/a%20b/c%2Fd.png;v=2?next=https%3A%2F%2Fexample.org%2F&q=1#top"
    rests = ["", "a/", "group%2Fsub%2Fproject/files/src%2F.env%2Elocal/raw", "@scope%2fname",
             quote(url, safe=""), quote(quote(url, safe=""), safe=""), url,
             quote("https://example.com/" + "photos 2026/" * 80, safe=""),
             quote("報告書／２０２６年 (最終).pdf"), quote("Ünïcödé/" + "文" * 330), "100%25%20sure",
             "a;jsessionid=0A1B", "cars;color=red/parts;size=2", "DOMAIN%5Cuser", ".well-known/x",
             "arn%3Aaws%3As3%3A%3A%3Abucket%2Fkey", "ab%2Bc%2F%2Fd%3D%3D", "x" * 8000,
             "Items('a%2Fb')/$value", "models/gemini-1.5:generate"]
    rules = [{"path": "/admin/**", "scope": "full_access"},
             {"path": "/files/**", "permission": "files:read", "cost": 2}]
    requests = [(f"/files/{rest}", ["GET"]) for rest in rests]
    demanded = demands([{"rules": rules, "requests": requests}])
    assert dict(zip(rests, demanded)) == dict.fromkeys(rests, (0, 2, {"files:read"}))
