"""A proxy on loopback that treats Kafka's connections as Azure does."""

import socket
import socketserver
import struct
import threading
import time
from contextlib import contextmanager, suppress

_PRODUCE = 0


class _Connection(socketserver.StreamRequestHandler):
    def handle(self):
        self.used_at = time.monotonic()
        with socket.create_connection(self.server.broker) as broker, suppress(OSError):
            threading.Thread(target=self._answer, args=(broker,), daemon=True).start()
            while size := self.rfile.read(4):
                request = self.rfile.read(int.from_bytes(size))
                if time.monotonic() - self.used_at > self.server.most_idle:
                    self.server.swallowed += 1
                    continue
                self.used_at = time.monotonic()
                if int.from_bytes(request[:2]) == _PRODUCE:
                    self.server.write_timeouts.add(_timeout_ms(request))
                broker.sendall(size + request)
            broker.shutdown(socket.SHUT_RDWR)

    def _answer(self, broker):
        with suppress(OSError):
            while data := broker.recv(65536):
                self.used_at = time.monotonic()
                self.request.sendall(data)


def _timeout_ms(produce):
    at = 8
    for _ in ("client id", "transactional id"):
        at += 2 + max(0, struct.unpack_from(">h", produce, at)[0])
    return struct.unpack_from(">hi", produce, at)[1]


@contextmanager
def azure_proxy(port, broker_port, most_idle):
    """It drops an idle connection without a word, and notes the time-outs that writes ask for."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", port), _Connection) as server:
        server.daemon_threads, server.block_on_close = True, False
        server.broker, server.most_idle = ("127.0.0.1", broker_port), most_idle
        server.swallowed, server.write_timeouts = 0, set()
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
