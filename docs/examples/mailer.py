"""A small email API that Keyward protects: POST /emails with {"to": ..., "text": ...}.

Usage: KEYWARD_URL=http://127.0.0.1:8080 VERIFIER_KEY=kw_live_... python3 mailer.py [PORT]
"""
import contextlib
import json
import os
import sys
import urllib.request
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

KEYWARD_URL = os.environ["KEYWARD_URL"]
VERIFIER_KEY = os.environ["VERIFIER_KEY"]
LARGEST_EMAIL = 16 * 1024


def verify(**question: Any) -> dict[str, Any]:
    request = urllib.request.Request(
        KEYWARD_URL + "/v1/verify", json.dumps(question).encode(),
        {"Authorization": "Bearer " + VERIFIER_KEY, "Content-Type": "application/json"})
    try:
        with urllib.request.urlopen(request, timeout=10) as reply:
            return json.load(reply)
    except (OSError, ValueError) as error:
        # No verdict is not a bad key, and it is certainly not a good one.
        print("Keyward gave no verdict:", error, file=sys.stderr)
        return {"valid": False, "status": 503, "code": "unavailable", "message": "Try again soon"}


class Mailer(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        email = self.read_email()
        if self.path != "/emails" or email is None:
            return self.answer(400, {"error": "POST JSON with an address in `to` to /emails"})

        verdict = verify(key=self.headers.get("Authorization", "").partition(" ")[2],
                         scope="sending_access", permission="emails:send", recipient=email["to"],
                         ip=self.client_address[0], capture=email)
        if not verdict["valid"]:
            error = {"code": verdict["code"], "message": verdict["message"]}
            return self.answer(verdict["status"], {"error": error}, verdict.get("retryAfter"))

        if verdict["deliver"]:
            print("This is where the email to", email["to"], "would be sent", flush=True)
        self.answer(202, {"delivered": verdict["deliver"], "owner": verdict["key"]["ownerId"]})

    def read_email(self) -> dict[str, Any] | None:
        try:
            size = min(abs(int(self.headers["Content-Length"])), LARGEST_EMAIL)
            email = json.loads(self.rfile.read(size))
            return email if "@" in email["to"] and email["to"].isprintable() else None
        except (AttributeError, KeyError, TypeError, ValueError):
            return None

    def answer(self, status: int, body: dict[str, Any], retry_after: int | None = None) -> None:
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        if retry_after:
            self.send_header("Retry-After", str(retry_after))
            if retry_after > 60:  # or the OpenAI and Anthropic clients would sleep and try again
                self.send_header("x-should-retry", "false")
        self.end_headers()
        self.wfile.write(json.dumps(body).encode() + b"\n")


if __name__ == "__main__":
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    server = ThreadingHTTPServer(("127.0.0.1", port), Mailer)
    print(f"Listening at http://127.0.0.1:{server.server_port}\nPress Ctrl-C to stop.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        server.serve_forever()
