"""An HTTP client that costs far less than any server, so that it is not what is measured."""

import asyncio
import re
import resource
import time
from contextlib import asynccontextmanager
from typing import NamedTuple

_LENGTH = re.compile(rb"content-length: (\d+)", re.IGNORECASE)


class Response(NamedTuple):
    status: int
    body: bytes
    arrived: float


def message(method, path, body=b""):
    head = f"{method} {path} HTTP/1.1\r\nHost: bench\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


class Connection(asyncio.Protocol):
    """One call at a time."""

    def connection_made(self, transport):
        self.transport, self._received, self._response = transport, b"", None

    def call(self, message):
        """Gives a future of the Response."""
        self._response = asyncio.get_running_loop().create_future()
        self.transport.write(message)
        return self._response

    def data_received(self, data):
        self._received += data
        head, is_whole, body = self._received.partition(b"\r\n\r\n")
        if is_whole and len(body) == int(_LENGTH.search(head)[1]):
            self._received = b""
            self._response.set_result(Response(int(head[9:12]), body, time.monotonic()))

    def connection_lost(self, _):
        if self._response and not self._response.done():
            self._response.set_exception(ConnectionError("the server hung up"))


@asynccontextmanager
async def connected(server, count):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, count + 500), hard))
    loop, address, connections = asyncio.get_running_loop(), server.address.split(":"), []
    try:
        for _ in range(count):
            connections.append((await loop.create_connection(Connection, *address))[1])
        yield connections
    finally:
        for connection in connections:
            connection.transport.abort()
