"""Tokens for SASL OAUTHBEARER. aiokafka asks for one at each new connection."""

import asyncio
import logging
import math
import re
import ssl
import time
from abc import abstractmethod
from base64 import b64encode
from codecs import BOM_UTF8
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote_plus

import aiohttp
import orjson
from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import KafkaConnectionError

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import ConfigError, quoted, require_extra
from streaming_matcher.kafka.secrets import Rotating, read_secret

log = logging.getLogger(__name__)

_TIMEOUT = 4.0
_RETRY_AFTER = 1.0
_RENEW_AT = 0.5  # of a token's life. A broker may close a connection when its token expires.
_UNKNOWN_LIFE = 60.0
_TOKEN = re.compile(r"[!-~]+")


class NoToken(KafkaConnectionError):  # type: ignore[misc]
    """aiokafka tries again after this kind of error. The message holds no secret."""

    def __str__(self) -> str:
        return str(self.args[0])


class Tokens(AbstractTokenProvider):  # type: ignore[misc]
    """Shares one token among all connections, and keeps using it while renewals fail."""

    def __init__(self, settings: KafkaSettings) -> None:
        self._settings = settings
        self._lock = asyncio.Lock()
        self._token = ""
        self._failure = ""
        self._renew_at = self._expires_at = -math.inf

    def extensions(self) -> dict[str, str]:
        return self._settings.sasl_oauth_extensions

    def refused(self) -> None:
        """The token may have been revoked, so a new one is fetched soon."""
        self._renew_at = min(self._renew_at, time.monotonic() + _RETRY_AFTER)

    async def token(self) -> str:
        async with self._lock:
            if time.monotonic() >= self._renew_at:
                await self._renew()
        if self._failure and time.monotonic() >= self._expires_at:
            raise NoToken(self._failure)
        return self._token

    async def keep_fresh(self) -> None:
        """Until cancelled. A new connection then never depends on the token's source being up."""
        while True:
            await asyncio.sleep(_RETRY_AFTER / 4)
            if self._token and self._renew_at < self._expires_at:
                with suppress(NoToken):
                    await self.token()

    async def _renew(self) -> None:
        asked_at = time.monotonic()
        try:
            token, life = await self._fetch()
            if not _TOKEN.fullmatch(token):
                raise NoToken("the token is empty, or has spaces or characters outside ASCII")
        except NoToken as failure:
            if self._token and str(failure) != self._failure:  # at the start, the caller tells
                log.warning("cannot renew the token for Kafka: %s", failure)
            self._failure, self._renew_at = str(failure), time.monotonic() + _RETRY_AFTER
        else:
            self._token, self._failure = token, ""
            self._renew_at, self._expires_at = asked_at + _RENEW_AT * life, asked_at + life

    @abstractmethod
    async def _fetch(self) -> tuple[str, float]:
        """A token, and for how many seconds it holds. Raises NoToken."""


class FileTokens(Tokens):
    """From a file that something else keeps fresh, as Kubernetes does."""

    def __init__(self, settings: KafkaSettings, file: Path) -> None:
        super().__init__(settings)
        self._file = file
        read_secret(file)  # so that `check` finds a wrong path

    async def _fetch(self) -> tuple[str, float]:
        try:
            return read_secret(self._file).strip(), 0.0
        except ConfigError as error:
            raise NoToken(f"sasl_oauth_token_file: {error}") from None


class OidcTokens(Tokens):
    """By OAuth's grant of client credentials."""

    def __init__(
        self, settings: KafkaSettings, secret: Rotating[str], trust: Rotating[ssl.SSLContext]
    ) -> None:
        super().__init__(settings)
        self._url = str(settings.sasl_oauth_token_url)
        self._id = str(settings.sasl_oauth_client_id)
        self._secret = secret
        self._trust = trust

    async def _fetch(self) -> tuple[str, float]:
        form = {
            "grant_type": "client_credentials",
            "scope": self._settings.sasl_oauth_scope,
            "audience": self._settings.sasl_oauth_audience,
        }
        given = {key: value for key, value in form.items() if value}
        secret = self._secret()
        # A server takes the credentials in a header or in the form, and not always both.
        login = b64encode(f"{quote_plus(self._id)}:{quote_plus(secret)}".encode()).decode()
        status, answer = await self._post(given, {"Authorization": f"Basic {login}"})
        if status in (400, 401):
            given |= {"client_id": self._id, "client_secret": secret}
            status, answer = await self._post(given, {})
        token = answer.get("access_token")
        if status != 200 or not isinstance(token, str):
            error = str(answer.get("error", "no access_token")).replace(secret, "...")
            raise NoToken(
                f"{self._url} gave client {quoted(self._id)} no token: HTTP {status}, "
                f"{quoted(error)}"
            )
        with suppress(KeyError, TypeError, ValueError):
            if 0 <= (life := float(answer["expires_in"])) < math.inf:
                return token, life
        return token, _UNKNOWN_LIFE

    async def _post(
        self, form: dict[str, str], headers: dict[str, str]
    ) -> tuple[int, dict[str, Any]]:
        try:
            async with (
                asyncio.timeout(_TIMEOUT),
                aiohttp.ClientSession() as session,
                # A redirect could lead the secret elsewhere.
                session.post(
                    self._url, data=form, headers=headers, ssl=self._trust(), allow_redirects=False
                ) as response,
            ):
                body = await response.read()
        except (aiohttp.ClientError, OSError) as error:
            raise NoToken(f"cannot reach {self._url}: {str(error) or 'no answer'}") from None
        with suppress(ValueError):
            if isinstance(answer := orjson.loads(body.removeprefix(BOM_UTF8)), dict):
                return response.status, answer
        return response.status, {}


class MskTokens(Tokens):
    """Signed by Amazon's own library, with the credentials that AWS's tools would use."""

    def __init__(self, settings: KafkaSettings) -> None:
        require_extra("msk")
        super().__init__(settings)

    async def _fetch(self) -> tuple[str, float]:
        return await asyncio.to_thread(self._sign)

    def _sign(self) -> tuple[str, float]:
        from aws_msk_iam_sasl_signer.MSKAuthTokenProvider import generate_auth_token

        try:
            token, expires_at = generate_auth_token(self._settings.sasl_aws_region)
        except AttributeError:  # how it fails where there are none
            raise NoToken("found no AWS credentials to sign in to MSK with") from None
        except Exception as error:  # each of botocore's sources has errors of its own
            raise NoToken(f"cannot sign in to MSK: {error}") from None
        # Temporary credentials can end before their signature does.
        return token, min(expires_at / 1000 - time.time(), _UNKNOWN_LIFE)
