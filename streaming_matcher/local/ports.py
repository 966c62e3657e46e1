"""Ports on loopback for servers that will start a little later."""

import os
import socket
from itertools import count

from streaming_matcher.config.kafka_settings import split_address
from streaming_matcher.errors import MatcherError

HOST = "127.0.0.1"
KAFKA_PORT = 9092

# The system gives higher ones to outgoing connections, which could take one in the meantime.
_PORTS = range(20_000, 30_000)
_turns = count(97 * os.getpid())  # so that processes side by side take different ones


def _is_free(port: int) -> bool:
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind((HOST, port))
        except OSError:
            return False
    return True


def free_port(preferred: int = 0) -> int:
    """`preferred` if it is free, and otherwise the next in turn that is."""
    if preferred and _is_free(preferred):
        return preferred
    for _ in _PORTS:
        if _is_free(port := _PORTS[next(_turns) % len(_PORTS)]):
            return port
    raise MatcherError(f"no port from {_PORTS[0]} to {_PORTS[-1]} is free on {HOST}")


def free_address(usual: str) -> str:
    """On loopback, with the port of the `usual` HOST:PORT if that is free."""
    return f"{HOST}:{free_port(split_address(usual)[1])}"
