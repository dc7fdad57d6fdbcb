"""An API with no code for keys. It answers each GET with the headers that the gate added.

Usage: python3 echo.py [PORT]
"""
import contextlib
import sys
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Echo(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        lines = [f"{name.title()}: {value}\n" for name, value in self.headers.items()
                 if name.lower().startswith("keyward-")]
        self.send_response(200)
        self.send_header("Content-Type", "text/plain")
        self.end_headers()
        self.wfile.write("".join(sorted(lines)).encode())


if __name__ == "__main__":
    port = int(sys.argv[1]) if len(sys.argv) > 1 else 3000
    server = ThreadingHTTPServer(("127.0.0.1", port), Echo)
    print(f"Listening at http://127.0.0.1:{server.server_port}\nPress Ctrl-C to stop.", flush=True)
    with contextlib.suppress(KeyboardInterrupt):
        server.serve_forever()
