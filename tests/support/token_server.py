"""An OAuth token endpoint on loopback. Its tokens are unsigned, as Kafka's default check allows."""

import base64
import json
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus


def token(life=3600, subject="client"):
    claims = {"sub": subject, "iat": time.time() - 1, "exp": time.time() + life}
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return "".join(base64.urlsafe_b64encode(part).decode().rstrip("=") + "." for part in parts)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        if server.takes_header:
            login = base64.b64decode(self.headers.get("Authorization", "")[6:]).decode()
            given = tuple(map(unquote_plus, login.split(":")))
        else:
            given = form.get("client_id"), form.get("client_secret")
        if server.answer:
            status, body = server.answer
        elif given == ("matcher", server.secret) and form["grant_type"] == "client_credentials":
            server.granted.append(form)
            issued = {"access_token": token(server.life), "expires_in": server.life}
            status, body = 200, json.dumps(issued)
        else:
            status, body = 401, '{"error": "invalid_client"}'
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(body.encode())

    def log_message(self, *_):
        pass


@contextmanager
def token_server(secret):
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.url = f"http://127.0.0.1:{server.server_port}/token"
        server.secret, server.granted = secret, []
        server.life, server.takes_header, server.answer = 3600, True, None
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
