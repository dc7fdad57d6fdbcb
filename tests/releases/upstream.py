"""An API to put behind the gate. It answers with what reached it."""
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

HEADERS = ["Keyward-Key-Id", "Keyward-Project", "Keyward-Mode", "Keyward-Scope", "Keyward-Owner",
           "Authorization", "Api-Key", "X-Api-Key", "X-Forwarded-For", "X-Forwarded-Proto",
           "X-Custom"]


class Echo(BaseHTTPRequestHandler):
    def answer(self):
        sent = self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
        body = json.dumps({"method": self.command, "target": self.path, "body": sent,
                           **{name: self.headers.get_all(name) for name in HEADERS}}).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", len(body))
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass


class Upstream(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), Echo)
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()
