"""The portal over real HTTP on loopback, answering from the test's own open transaction."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from socketserver import ThreadingMixIn
from threading import Thread
from wsgiref.simple_server import WSGIRequestHandler, WSGIServer, make_server

from django.core.handlers.wsgi import WSGIHandler
from django.core.signals import request_finished, request_started
from django.db import close_old_connections, connections


class _Server(ThreadingMixIn, WSGIServer):
    daemon_threads = True

    def handle_error(self, request, client_address):
        """A browser that leaves a page drops its requests."""


class _Handler(WSGIRequestHandler):
    def log_message(self, *arguments):
        pass


@contextmanager
def serving():
    """Yields a server with its `url`, and in `sent` each reply's path and bytes, headers too."""
    shared, django = connections["default"], WSGIHandler()

    def answer(environ, start_response):
        reply = django(environ, start_response)
        body = b"".join(reply)
        reply.close()
        server.sent.append((environ["PATH_INFO"], len(body) + len(reply.serialize_headers())))
        return [body]

    shared.inc_thread_sharing()
    for signal in (request_started, request_finished):
        signal.disconnect(close_old_connections)
    worker = ThreadPoolExecutor(1, "portal", connections.__setitem__, ("default", shared))
    server = make_server(
        "127.0.0.1", 0, lambda *call: worker.submit(answer, *call).result(), _Server, _Handler
    )
    server.url, server.sent = f"http://127.0.0.1:{server.server_port}", []
    Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()
        worker.shutdown()
        for signal in (request_started, request_finished):
            signal.connect(close_old_connections)
        shared.dec_thread_sharing()
