"""Real URL parsers and routers, each serving an API that has one handler for each rule."""
import contextlib
import functools
import io
import json
import os
import posixpath
import re
import subprocess
from http.server import SimpleHTTPRequestHandler
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote, urljoin, urlparse, urlsplit
from wsgiref.simple_server import WSGIRequestHandler

from werkzeug.exceptions import NotFound
from werkzeug.routing import Map, RequestRedirect, Rule

from harness import node_packages


def received(target):
    """The standard library's handler, once it has parsed a request for `target`."""
    handler = WSGIRequestHandler.__new__(WSGIRequestHandler)
    handler.raw_requestline = f"GET {target} HTTP/1.0\r\n".encode()
    handler.rfile = io.BytesIO(b"\r\n")
    handler.server, handler.client_address = SimpleNamespace(base_environ={}), ("127.0.0.1", 0)
    handler.directory = "/"
    assert handler.parse_request()
    return handler


@functools.cache
def python_paths(target):
    handler = received(target)
    readers = {
        "http.server": lambda: SimpleHTTPRequestHandler.translate_path(handler, handler.path),
        "wsgiref": lambda: handler.get_environ()["PATH_INFO"].encode("latin-1").decode(
            errors="replace"),
        "urlsplit": lambda: urlsplit(target).path,
        "urlparse": lambda: urlparse(target).path,
        "urlparse, unquote": lambda: unquote(urlparse(target).path),
        "unquote, urlparse": lambda: urlparse(unquote(target)).path,
        "urljoin": lambda: urlsplit(urljoin("http://localhost/", target)).path,
        "normpath": lambda: posixpath.normpath(urlsplit(target).path),
        "normpath, unquote": lambda: unquote(posixpath.normpath(urlsplit(target).path)),
        "unquote, normpath": lambda: posixpath.normpath(unquote(urlsplit(target).path)),
        "unquote twice": lambda: unquote(unquote(urlsplit(target).path))}
    paths = {}
    for name, read in readers.items():
        with contextlib.suppress(ValueError):
            paths[name] = read()
    return paths


@functools.cache
def expression(pattern, is_lenient):
    """A route as a regular expression, the way that Django's and Tornado's are written."""
    parts = {"*": "/[^/]+", "**": "(/.*)?"}
    text = "".join(parts.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:])
    if is_lenient:
        return re.compile(text.removesuffix("/") + "/?$", re.I | re.S).match
    return re.compile(text, re.S).fullmatch


@functools.cache
def werkzeug_route(pattern):
    """A map of its own for each route, as one map would order them by how specific they are."""
    parts = [{"*": f"<p{place}>", "**": "<path:rest>"}.get(part, part)
             for place, part in enumerate(pattern.split("/"))]
    paths = ["/".join(parts)]
    if pattern.endswith("/**"):
        paths += ["/".join(parts[:-1]) + "/", "/".join(parts[:-1]) or "/"]
    adapter = Map([Rule(path, endpoint="") for path in paths]).bind("localhost")

    @functools.cache
    def matches(path):
        try:
            return adapter.match(path)
        except NotFound:
            return None
        except RequestRedirect:
            return "redirect"
    return matches


def covers(rule, method):
    methods = rule.get("methods", [method])
    return method in methods or method == "HEAD" and "GET" in methods


def first(rules, method, matches):
    """The index of the rule whose handler runs. One past the last stands for any other route."""
    return next((index for index, rule in enumerate(rules)
                 if covers(rule, method) and matches(rule["path"])), len(rules))


def by_expressions(rules, method, paths):
    reached = {}
    for path, name in {path: name for name, path in paths.items()}.items():
        if path and path.startswith("/"):
            # A router that is given escapes has its routes written with them.
            path = path.replace("%C3%A9", "é")
            for is_lenient in False, True:
                reached[name + ", lenient" * is_lenient] = first(
                    rules, method, lambda pattern: expression(pattern, is_lenient)(path))
    return reached


def by_werkzeug(rules, method, path):
    index = first(rules, method, lambda pattern: werkzeug_route(pattern)(path))
    redirects = index < len(rules) and werkzeug_route(rules[index]["path"])(path) == "redirect"
    return {} if redirects or not path.startswith("/") else {"Werkzeug": index}


def route(apis):
    """Yields {router: index of a rule} for each request of each {"rules", "requests"}."""
    env = {**os.environ, "NODE_PATH": str(node_packages.install("express@4.21.2"))}
    node = subprocess.run(["node", "--no-deprecation", Path(__file__).with_suffix(".js")], env=env,
                          input=json.dumps(apis), stdout=subprocess.PIPE, text=True, check=True)
    for api, answers in zip(apis, json.loads(node.stdout), strict=True):
        for (target, methods), answer in zip(api["requests"], answers, strict=True):
            rules, method, paths = api["rules"], methods[-1], python_paths(target)
            yield {**answer["reached"], **by_werkzeug(rules, method, paths["wsgiref"]),
                   **by_expressions(rules, method, {**paths, **answer["paths"]})}
