"""A small HTTP client that sends exactly what a test says, and follows no redirect."""
import http.client
import json as jsonlib
from urllib.parse import urlencode, urlsplit


class Reply:
    def __init__(self, response):
        self.status = response.status
        self.headers = response.headers
        self.body = response.read()

    def __repr__(self):
        return f"<{self.status} {self.body[:600]!r}>"

    @property
    def text(self):
        return self.body.decode()

    @property
    def json(self):
        return jsonlib.loads(self.body)

    @property
    def error(self):
        return self.json["error"]

    @property
    def refusal(self):
        """The status and the error's code."""
        assert self.status >= 400, self
        return self.status, self.error["code"]

    def expect(self, status):
        """Asserts the status, and returns the JSON if there is a body."""
        assert self.status == status, self
        return self.json if self.body else None


class Client:
    reply_type = Reply

    def __init__(self, url, headers=None, context=None):
        self.url = urlsplit(url)
        self.headers = headers or {}
        self.context = context

    def connect(self):
        if self.url.scheme == "https":
            return http.client.HTTPSConnection(self.url.netloc, timeout=60, context=self.context)
        return http.client.HTTPConnection(self.url.netloc, timeout=60)

    def request(self, method, path, json=None, *, form=None, body=None, query=None, headers=()):
        """`headers` is a dict, or a list of pairs for repeats. An iterator `body` goes chunked."""
        pairs = list(headers.items() if isinstance(headers, dict) else headers)
        defaults = dict(self.headers, Host=self.headers.get("Host", self.url.netloc))
        if json is not None:
            body, defaults["Content-Type"] = jsonlib.dumps(json), "application/json"
        if form is not None:
            body = urlencode(form, doseq=True)
            defaults["Content-Type"] = "application/x-www-form-urlencoded"
        if body is None and method in ("POST", "PATCH", "PUT"):
            body = b""
        body = body.encode() if isinstance(body, str) else body
        chunked = body is not None and not isinstance(body, bytes)
        if chunked:
            defaults["Transfer-Encoding"] = "chunked"
        elif body is not None:
            defaults["Content-Length"] = len(body)
        given = {name.lower() for name, _ in pairs}
        pairs += [pair for pair in defaults.items() if pair[0].lower() not in given]

        connection = self.connect()
        try:
            target = self.url.path + path + ("?" + urlencode(query) if query else "")
            connection.putrequest(method, target, skip_host=True)
            for name, value in pairs:
                connection.putheader(name, value)
            connection.endheaders(body, encode_chunked=chunked)
            return self.reply_type(connection.getresponse())
        finally:
            connection.close()

    def get(self, path, headers=(), **query):
        return self.request("GET", path, query=query, headers=headers)

    def post(self, path, json=None, **options):
        return self.request("POST", path, json, **options)

    def patch(self, path, json=None, **options):
        return self.request("PATCH", path, json, **options)

    def delete(self, path, **options):
        return self.request("DELETE", path, **options)

    def create_key(self, name="test key", **fields):
        return self.post("/v1/api-keys", {"name": name, **fields}).expect(201)

    def verify(self, key, **fields):
        secret = key["secret"] if isinstance(key, dict) else key
        return self.post("/v1/verify", {"key": secret, **fields}).expect(200)
