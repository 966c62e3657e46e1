"""Opens clients on one cluster, and says why when it cannot."""

import asyncio
import logging
import os
import ssl
import time
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, errors
from aiokafka.admin import AIOKafkaAdminClient

from streaming_matcher.config.kafka_settings import KafkaSettings, split_address
from streaming_matcher.errors import MatcherError
from streaming_matcher.kafka import workarounds
from streaming_matcher.kafka.repair import RepairScope
from streaming_matcher.kafka.security import security_options
from streaming_matcher.kafka.tokens import NoToken
from streaming_matcher.kafka.transaction import TransactionalProducer

log = logging.getLogger(__name__)

TROUBLE = (errors.KafkaError, OSError)  # may pass; TimeoutError is an OSError

_BATCH_BYTES = 900_000
_CLIENT_ID = "streaming-matcher"
_CONNECT_TIMEOUT = 10.0
_CLOSE_TIMEOUT = 1.0
_DENIALS = (
    (errors.TopicAuthorizationFailedError, "topic"),
    (errors.GroupAuthorizationFailedError, "group"),
    (errors.TransactionalIdAuthorizationFailed, "transactional id"),
    (errors.ClusterAuthorizationFailedError, "cluster"),
)


class Refused(MatcherError):
    """Kafka does not accept this process's credentials, or this process does not accept Kafka's."""


class Cluster:
    def __init__(self, settings: KafkaSettings) -> None:
        workarounds.patch_aiokafka()
        self.settings = settings
        self.timeout = max(10.0, settings.session_timeout)  # for any one step
        self._security = security_options(settings)
        # Joining a group can take a whole session timeout, and must not be cut short.
        request_timeout_ms = int(1000 * (self.timeout + 5))
        self._options = self._security | {
            "client_id": _CLIENT_ID,
            "connections_max_idle_ms": int(1000 * settings.max_idle),
            "request_timeout_ms": request_timeout_ms,
        }
        self._producing = {
            "enable_idempotence": True,
            # A write tells the broker its time-out, and Event Hubs refuses one under 20 s.
            "request_timeout_ms": max(30_000, request_timeout_ms),
        }

    def admin(self) -> AbstractAsyncContextManager[AIOKafkaAdminClient]:
        return self._opened(AIOKafkaAdminClient)

    def producer(self, **options: Any) -> AbstractAsyncContextManager[AIOKafkaProducer]:
        return self._opened(AIOKafkaProducer, **self._producing, **options)

    def transactional_producer(
        self, id: str, repair: RepairScope
    ) -> AbstractAsyncContextManager[TransactionalProducer]:
        return self._opened(
            TransactionalProducer,
            transactional_id=id,
            timeout=round(2 * self.timeout),
            repair=repair if self.settings.repair_transactions else None,
            max_batch_size=_BATCH_BYTES,
            retry_backoff_ms=20,
            **self._producing,
        )

    def consumer(self, **options: Any) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
        return self._opened(AIOKafkaConsumer, enable_auto_commit=False, **options)

    async def wait_until_reachable(self) -> None:
        """aiokafka hides why a connection failed, so one is made here first."""
        asyncio.get_running_loop().set_exception_handler(workarounds.report_unless_leftover)
        deadline = time.monotonic() + _CONNECT_TIMEOUT
        warned = False
        while problem := await self.connection_problem():
            if time.monotonic() > deadline:
                raise MatcherError(problem)
            if not warned:
                log.warning("%s; trying for %g s", problem, _CONNECT_TIMEOUT)
                warned = True
            await asyncio.sleep(0.25)

    async def connection_problem(self) -> str | None:
        """Why no new connection can be made. Raises Refused where it is a matter of credentials."""
        problems = []
        for address in self.settings.bootstrap_servers.split(","):
            try:
                async with asyncio.timeout(5):
                    await self._greet(address)
            except ssl.SSLCertVerificationError as error:
                raise Refused(
                    f"the certificate of Kafka at {address} is not trusted; check ssl_ca_file: "
                    f"{error.verify_message}"
                ) from None
            except (errors.SaslAuthenticationFailed, errors.UnsupportedSaslMechanismError) as error:
                raise Refused(f"Kafka at {address} {self._refusal(error)}") from None
            except NoToken as error:
                return str(error)
            except (*TROUBLE, UnicodeError) as error:
                if self.settings.ssl_cert_file and _is_about_our_certificate(error):
                    raise Refused(
                        f"Kafka at {address} refused the certificate in "
                        f"{self.settings.ssl_cert_file}; check its dates and its issuer"
                    ) from None
                problems.append(f"{address} ({self._cause(error)})")
            else:
                return None
        return "cannot reach Kafka at " + ", ".join(problems)

    async def keep_tokens_fresh(self) -> None:
        """Runs until cancelled. Returns at once where the sign-in uses no tokens."""
        if tokens := self._security.get("sasl_oauth_token_provider"):
            await tokens.keep_fresh()

    def explain(self, error: BaseException) -> MatcherError:
        return denial(error) or MatcherError(
            f"Kafka at {self.settings.bootstrap_servers} failed: {describe(error)}"
        )

    @asynccontextmanager
    async def step(self, doing: str, timeouts: float = 1) -> AsyncIterator[asyncio.Timeout]:
        """Bounds a step to `timeouts` times the usual time-out, since aiokafka retries for ever."""
        try:
            async with asyncio.timeout(timeouts * self.timeout) as deadline:
                yield deadline
        except TimeoutError as error:
            raise TimeoutError(str(error) or f"no answer in time while {doing}") from error

    @asynccontextmanager
    async def _opened(self, kind: Any, **options: Any) -> AsyncIterator[Any]:
        async with self.step("looking for a broker"):
            server = await self._first_to_answer()
        client = kind(bootstrap_servers=server, **self._options | options)
        try:
            async with self.step(f"starting a client ({kind.__name__})"):
                await client.start()
            yield client
        finally:
            await workarounds.close(client, _CLOSE_TIMEOUT)

    async def _first_to_answer(self) -> str:
        """aiokafka tries servers in turn, so a silent one would use up a step's whole time."""
        servers = self.settings.bootstrap_servers
        if "," not in servers:
            return servers
        attempts = [asyncio.create_task(self._greet(each)) for each in servers.split(",")]
        try:
            for answer in asyncio.as_completed(attempts):
                with suppress(*TROUBLE):
                    return await answer
            raise errors.KafkaConnectionError(f"cannot reach Kafka at {servers}")
        finally:
            for attempt in attempts:
                attempt.cancel()
            await asyncio.gather(*attempts, return_exceptions=True)

    async def _greet(self, address: str) -> str:
        (await workarounds.connect(*split_address(address), **self._security)).close()
        return address

    def _refusal(self, error: Exception) -> str:
        refused = f"refused authentication with {self.settings.sasl_mechanism}"
        if self.settings.sasl_mechanism != "OAUTHBEARER":
            return f"{refused} as {self.settings.sasl_username!r}: {type(error).__name__}"
        if isinstance(error, errors.UnsupportedSaslMechanismError):
            return f"{refused}, which that listener does not offer"
        return f"{refused}; check the token's issuer, audience, scope and expiry"

    def _cause(self, error: Exception) -> str:
        if isinstance(error, errors.KafkaError | ssl.SSLError | ConnectionResetError):
            protocol = self.settings.security_protocol
            needs = " or wants a client certificate" if "SSL" in protocol else ""
            return f"it hung up: perhaps it does not speak security_protocol {protocol}{needs}"
        if isinstance(error, OSError) and (error.errno or 0) > 0:
            return os.strerror(error.errno or 0)
        return describe(error)


def _is_about_our_certificate(error: BaseException) -> bool:
    cause = error.__cause__ or error
    alert = (cause.reason or "") if isinstance(cause, ssl.SSLError) else ""
    return "ALERT" in alert and ("CERTIFICATE" in alert or "UNKNOWN_CA" in alert)


def denial(error: BaseException) -> MatcherError | None:
    """The message for a missing ACL, if that is the cause. No retry will mend it."""
    cause: BaseException | None = error
    while cause is not None:
        for kind, resource in _DENIALS:
            if isinstance(cause, kind):
                name = " ".join(str(argument) for argument in cause.args)
                return MatcherError(
                    f"Kafka denied access to the {resource} {name}. "
                    "docs/operations.md lists the ACLs that are needed."
                )
        cause = cause.__cause__
    return None


def describe(error: BaseException) -> str:
    if "Unable to bootstrap" in str(error):  # which goes on with Python's view of the addresses
        return "no broker of bootstrap_servers answers"
    return str(error) or ("no answer in time" if isinstance(error, TimeoutError) else repr(error))
