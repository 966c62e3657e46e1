"""Who may call: bearer tokens from a file, or else anyone on this machine."""

import hashlib
import hmac
import socket
from functools import partial
from ipaddress import ip_address
from pathlib import Path

from streaming_matcher.config.gateway_settings import GatewaySettings
from streaming_matcher.config.kafka_settings import split_address
from streaming_matcher.errors import ConfigError
from streaming_matcher.gateway.answers import Problem
from streaming_matcher.kafka.secrets import Rotating, read_secret


class Tokens:
    def __init__(self, settings: GatewaySettings) -> None:
        file = settings.token_file
        self._digests = Rotating(partial(_digests_in, file), file) if file else None
        if self._digests is not None and not self._digests():  # later, that shuts everyone out
            raise ConfigError(f"gateway.token_file {file} has no token; put one on each line")
        if file is None and not _is_loopback(settings.listen):
            raise ConfigError(
                f"the gateway would let anyone in on {settings.listen}, which is not loopback. "
                "Set token_file in [gateway], or listen on 127.0.0.1."
            )

    def check(self, authorization: str) -> None:
        """Takes the Authorization header. Raises Problem, which never shows what was sent."""
        if self._digests is None:
            return
        scheme, _, token = authorization.partition(" ")
        if scheme.lower() != "bearer":
            raise Problem(401, "unauthorized", "send the header Authorization: Bearer TOKEN")
        sent = _digest(token.strip())
        # Digests have one length, and all are compared, so the time tells nothing of a token.
        if not sum(hmac.compare_digest(sent, known) for known in self._digests()):
            raise Problem(401, "unauthorized", "the token is not one of the gateway's")


def _digests_in(file: Path) -> list[bytes]:
    lines = [line.strip() for line in read_secret(file).splitlines()]
    return [_digest(line) for line in lines if line and not line.startswith("#")]


def _digest(token: str) -> bytes:
    return hashlib.sha256(token.encode(errors="surrogateescape")).digest()


def _is_loopback(listen: str) -> bool:
    try:
        found = socket.getaddrinfo(*split_address(listen), type=socket.SOCK_STREAM)
    except (OSError, UnicodeError) as error:
        raise ConfigError(f"cannot listen on {listen}: {error}") from None
    return all(ip_address(address[0]).is_loopback for *_, address in found)
