"""A mock OAuth 2.0 issuer on 127.0.0.1. Its tokens are unsigned, which Kafka's own validator takes."""

import json
import ssl
import threading
import time
import uuid
from base64 import b64decode, urlsafe_b64encode
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote_plus

from stream.broker.embedded import HOST


def unsigned_token(subject, seconds=600):
    claims = {"sub": subject, "iat": time.time() - 60, "exp": time.time() + seconds, "jti": uuid.uuid4().hex}
    parts = (urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in ({"alg": "none"}, claims))
    return ".".join(parts) + "."


class Issuer(ThreadingHTTPServer):
    """Knows one client. `answer`, a status and a body, replaces what it would say."""

    def __init__(self):
        super().__init__((HOST, 0), _Handler)
        self.client, self.secret = f"client-{uuid.uuid4().hex[:8]}", "s3cret: +/%&é"
        self.url = f"http://{HOST}:{self.server_port}/token"
        self.life, self.answer = 600, None
        self.forms, self.tokens = [], []

    @property
    def security(self):
        return {"oauth_token_url": self.url, "oauth_client_id": self.client, "oauth_client_secret": self.secret}

    def reply(self, authorization, form):
        self.forms.append(form)
        client, secret = map(unquote_plus, b64decode(authorization.removeprefix("Basic ")).decode().split(":"))
        if self.answer:
            return self.answer
        if (client, secret, form["grant_type"]) != (self.client, self.secret, "client_credentials"):
            return 401, {"error": "invalid_client", "error_description": f"{secret} is not the secret"}
        self.tokens.append(unsigned_token(client, self.life))
        return 200, {"access_token": self.tokens[-1], "token_type": "Bearer", "expires_in": self.life}


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        form = dict(parse_qsl(self.rfile.read(int(self.headers["Content-Length"])).decode()))
        status, body = self.server.reply(self.headers["Authorization"], form)
        self.send_response(status)
        self.send_header("Location", self.server.url)
        self.end_headers()
        self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def log_message(self, *_):
        pass


@contextmanager
def token_issuer(authority=None):
    """With a trustme authority, it speaks HTTPS."""
    with Issuer() as issuer:
        if authority:
            context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
            authority.issue_cert(HOST).configure_cert(context)
            issuer.socket = context.wrap_socket(issuer.socket, server_side=True)
            issuer.url = issuer.url.replace("http:", "https:")
        threading.Thread(target=issuer.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield issuer
        finally:
            issuer.shutdown()
