"""Loopback mail and web servers that keep what they are sent."""

import json
import threading
from contextlib import contextmanager
from dataclasses import dataclass
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.support.portal import free_port


class MailInbox:
    def __init__(self):
        self.port, self.mails, self.raw = free_port(), [], []
        self.reply = "250 OK"

    async def handle_DATA(self, server, session, envelope):
        if self.reply.startswith("250"):
            self.raw.append(envelope.content)
            self.mails.append(message_from_bytes(envelope.content, policy=policy.default))
        return self.reply


@contextmanager
def mail_server(settings, **options):
    """An SMTP server, to which Django's settings then point."""
    inbox = MailInbox()
    server = Controller(
        inbox,
        hostname="127.0.0.1",
        port=inbox.port,
        server_hostname="localhost",
        ready_timeout=60,
        **options,
    )
    server.start()
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", inbox.port
    settings.EMAIL_USE_TLS = False
    try:
        yield inbox
    finally:
        server.stop()


@dataclass
class Call:
    path: str
    headers: dict
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        server = self.server
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        server.calls.append(Call(self.path, dict(self.headers), body))
        try:
            self.wfile.write(f"HTTP/1.0 {server.status} Status\r\n".encode())
            while not server.answering.wait(0.05):
                self.wfile.write(b"X")  # a trickle, which no socket timeout notices
            self.wfile.write(
                f"Location: {server.location}\r\nContent-Length: 2\r\n\r\n{{}}".encode()
            )
        except OSError:
            pass  # the sender gave up


@contextmanager
def web_server(host="127.0.0.1"):
    """Answers with its `status`, and only while its `answering` event is set."""
    with ThreadingHTTPServer((host, 0), _Handler) as server:
        server.calls, server.status, server.location = [], 200, "/"
        server.answering = threading.Event()
        server.answering.set()
        server.address = f"{host}:{server.server_port}"
        server.url = f"http://{server.address}/hook"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.answering.set()
            server.shutdown()
