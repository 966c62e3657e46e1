"""The `[kafka]`, `[http]` and `[service]` tables."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BeforeValidator,
    ByteSize,
    Field,
    SecretStr,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from streaming_matcher.config.section import Count, File, Positive, Section
from streaming_matcher.errors import quoted


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        may_be_secret = "@" in address or "=" in address  # as in a URL or a connection string
        raise ValueError("expected HOST:PORT" + ("" if may_be_secret else f", not {address!r}"))
    return host.strip("[]"), int(port)


def _check_address(address: str) -> str:
    split_address(address)
    return address.strip()


def _check_servers(servers: str) -> str:
    addresses = [server.strip() for server in servers.split(",")]
    return ",".join(_check_address(a if ":" in a else f"{a}:9092") for a in addresses)


def _join_list(servers: object) -> object:
    return ",".join(map(str, servers)) if isinstance(servers, list) else servers


def _check_url(url: str) -> str:
    parts = urlsplit(url)
    if parts.scheme not in ("http", "https") or not parts.hostname or "@" in parts.netloc:
        raise ValueError("must be an http or https address, with no user or password in it")
    return url


def _check_text(secret: object) -> object:
    if not isinstance(secret, str):
        raise ValueError("must be in quotes")  # pydantic's own error would show the value
    return secret


def _check_past(moment: datetime) -> datetime:
    if moment > datetime.now(UTC):
        raise ValueError("is in the future, so it would skip requests that are yet to come")
    return moment


def _check_name(name: str) -> str:
    if not re.fullmatch(r"[a-zA-Z0-9._-]+", name):
        raise ValueError(f"must be made of letters, digits, '.', '_' and '-', not {quoted(name)}")
    return name


def _read_memory(given: object, read: ValidatorFunctionWrapHandler) -> ByteSize:
    with suppress(ValidationError):
        # Kubernetes writes Gi for GiB.
        size: ByteSize = read(f"{given}B" if str(given).endswith("i") else given)
        if size >= 1_000_000:
            return size
    raise ValueError(f'must be a size of 1 MB or more, like "1.5 GB", not {quoted(given)}')


_TOKEN_SOURCES = ("sasl_oauth_token_url", "sasl_oauth_token_file", "sasl_aws_region")

Address = Annotated[str, AfterValidator(_check_address)]
Case = Annotated[str, Field(pattern=r"^\d+_\d+$")]
ExtensionName = Annotated[str, Field(pattern=r"^[A-Za-z]+$")]
ExtensionValue = Annotated[str, Field(pattern=r"^[ -~]+$")]
Memory = Annotated[ByteSize, WrapValidator(_read_memory)]
Servers = Annotated[str, BeforeValidator(_join_list), AfterValidator(_check_servers)]
TopicName = Annotated[str, Field(max_length=230), AfterValidator(_check_name)]


class KafkaSettings(Section):
    table = "kafka"

    bootstrap_servers: Servers = "localhost:9092"
    group_id: TopicName = "streaming-matcher"
    instance_id: TopicName | None = None
    requests_topic: TopicName = "matcher.requests"
    events_topic: TopicName = "matcher.events"
    partitions: Annotated[Count, Field(le=10_000)] = 1
    session_timeout: Annotated[Positive, Field(ge=1, le=300)] = 10.0
    repair_transactions: bool = True
    verdicts: dict[Case, Literal["commit", "abort"]] = Field(default_factory=dict)
    skip_before: Annotated[AwareDatetime, AfterValidator(_check_past)] | None = None
    max_idle: Annotated[Positive, Field(ge=1)] = 180.0  # Azure drops a connection silently at 240 s

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ssl_ca_file: File | None = None
    ssl_cert_file: File | None = None
    ssl_key_file: File | None = None
    ssl_key_password: SecretStr | None = None
    ssl_key_password_file: File | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = "PLAIN"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    sasl_password_file: File | None = None
    sasl_oauth_token_url: Annotated[str, AfterValidator(_check_url)] | None = None
    sasl_oauth_client_id: str | None = None
    sasl_oauth_client_secret: Annotated[SecretStr, BeforeValidator(_check_text)] | None = None
    sasl_oauth_client_secret_file: File | None = None
    sasl_oauth_scope: str | None = None
    sasl_oauth_audience: str | None = None
    sasl_oauth_ca_file: File | None = None
    sasl_oauth_token_file: File | None = None
    sasl_oauth_extensions: dict[ExtensionName, ExtensionValue] = Field(default_factory=dict)
    sasl_aws_region: Annotated[str, Field(pattern=r"^[a-z0-9-]+$")] | None = None

    @property
    def changelog_topic(self) -> str:
        return f"{self.group_id}.changelog"

    @property
    def forward_topic(self) -> str:
        return f"{self.group_id}.forward"

    @property
    def topics(self) -> tuple[str, str, str, str]:
        return self.requests_topic, self.events_topic, self.changelog_topic, self.forward_topic

    @model_validator(mode="after")
    def _fit_together(self) -> Self:
        if len(set(self.topics)) < len(self.topics):
            raise ValueError(f"the topics must all differ: {', '.join(self.topics)}")
        protocol = self.security_protocol
        if "SASL" in protocol and self.sasl_mechanism == "OAUTHBEARER":
            self._check_tokens()
        elif "SASL" in protocol:
            self._check_password()
        for prefix in ("SSL", "SASL"):
            for key in sorted(self.model_fields_set):
                if key.startswith(prefix.lower()) and prefix not in protocol:
                    raise ValueError(f"{key} is set, but security_protocol is {protocol}")
        if self.ssl_key_file and not self.ssl_cert_file:
            raise ValueError("ssl_key_file needs ssl_cert_file")
        return self

    def _check_password(self) -> None:
        for key in sorted(self.model_fields_set):
            if key.startswith(("sasl_oauth", "sasl_aws")):
                raise ValueError(f'{key} needs sasl_mechanism = "OAUTHBEARER"')
        if not (self.sasl_username and (self.sasl_password or self.sasl_password_file)):
            raise ValueError(
                f"{self.security_protocol} needs sasl_username, and sasl_password or its _file"
            )

    def _check_tokens(self) -> None:
        if sum(getattr(self, key) is not None for key in _TOKEN_SOURCES) != 1:
            raise ValueError(f"OAUTHBEARER needs exactly one of {', '.join(_TOKEN_SOURCES)}")
        has_secret = self.sasl_oauth_client_secret or self.sasl_oauth_client_secret_file
        if self.sasl_oauth_token_url and not (self.sasl_oauth_client_id and has_secret):
            raise ValueError(
                "sasl_oauth_token_url needs sasl_oauth_client_id, and sasl_oauth_client_secret "
                "or its _file"
            )


class HttpSettings(Section):
    table = "http"

    listen: Address = "127.0.0.1:9464"


class ServiceSettings(Section):
    table = "service"

    max_memory: Memory = ByteSize(1_500_000_000)
