"""Stand-ins for outside services, on loopback."""

import json
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def running(server):
    server.url = f"http://127.0.0.1:{server.server_address[1]}"
    threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


@contextmanager
def web_server(answer=lambda _: b""):
    """`answer` maps a path to a body, a status, a status with headers, or None to hang up. A POST is kept as JSON."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.requests.append(self.path)
            if (reply := answer(self.path)) is None:
                return
            status, headers = reply if isinstance(reply, tuple) else (reply if isinstance(reply, int) else 200, {})
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(reply if isinstance(reply, bytes) else b"")

        def do_POST(self):
            server.received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.do_GET()

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    server.requests, server.received = [], []
    with running(server):
        yield server


def ecb_reply(rows):
    header = "KEY,FREQ,TITLE,DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\n"
    return (header + "".join(f'YC.B,B,"Spot rate, AAA",{row}\n' for row in rows)).encode()
