"""A web server on loopback that serves files, misbehaves when told to, and keeps what is posted."""

import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        fault = server.faults.pop(0) if server.faults else None
        content = server.files.get(self.path.partition("?")[0])
        if fault == "slow":
            time.sleep(2)
        status = fault if isinstance(fault, int) else 404 if content is None else 200
        if server.token and self.headers["Authorization"] != f"Bearer {server.token}":
            status = 401
        self.send_response(status)
        self.send_header("Content-Length", str(len(content) if status == 200 else 0))
        self.end_headers()
        if status == 200:
            self.wfile.write(content[: len(content) // 2] if fault == "cut" else content)

    def do_POST(self):
        self.server.posted.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(403 if "forbidden" in self.path else 204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def web_server():
    """`faults` are for the next requests: a status, `cut`, `slow` or None."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.faults, server.posted, server.token = {}, [], [], None
        server.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
