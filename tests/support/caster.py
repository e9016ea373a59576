"""An NTRIP caster on loopback."""

import queue
import threading
from contextlib import suppress
from socketserver import StreamRequestHandler, ThreadingTCPServer

from tests.support.archives import basic

_HANG_UP = object()


class Caster(ThreadingTCPServer):
    """Has one mount point, `BASE`, for `user` with the password `s3cret`.

    What `send` is given waits until a client is there. It answers in the version asked for.
    """

    daemon_threads = True

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"ntrip://127.0.0.1:{self.server_address[1]}/BASE"
        self.requests = []
        self.outbox = queue.Queue()
        self.closed = False
        self.needs_position = False  # then it waits for a line, and adds that to `positions`
        self.positions = []

    def send(self, data):
        self.outbox.put(data)

    def hang_up(self):
        self.outbox.put(_HANG_UP)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.closed = True
        self.shutdown()
        self.server_close()


class _Handler(StreamRequestHandler):
    def handle(self):
        request = b""
        while (line := self.rfile.readline()).strip():
            request += line
        request = request.decode()
        self.server.requests.append(request)
        second = "Ntrip-Version: Ntrip/2.0" in request
        if not request.startswith("GET /BASE "):
            self.wfile.write(
                b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\nENDSOURCETABLE\r\n"
                if second
                else b"SOURCETABLE 200 OK\r\n\r\nENDSOURCETABLE\r\n"
            )
        elif basic("user", "s3cret") not in request:
            self.wfile.write(b"HTTP/1.0 401 Unauthorized\r\n\r\n")
        else:
            self.wfile.write(
                b"HTTP/1.1 200 OK\r\nContent-Type: gnss/data\r\nTransfer-Encoding: chunked\r\n\r\n"
                if second
                else b"ICY 200 OK\r\n"
            )
            with suppress(OSError):
                if self.server.needs_position:
                    if not (line := self.rfile.readline()):
                        return
                    self.server.positions.append(line)
                self.stream(chunked=second)

    def stream(self, chunked):
        mine = len(self.server.requests)
        while not self.server.closed and len(self.server.requests) == mine:
            try:
                data = self.server.outbox.get(timeout=0.02)
            except queue.Empty:
                continue
            if data is _HANG_UP:
                return
            self.wfile.write(b"%X;x=1\r\n%b\r\n" % (len(data), data) if chunked else data)
