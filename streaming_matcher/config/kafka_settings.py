"""The `[kafka]` and `[http]` tables."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, model_validator

from streaming_matcher.config.section import Count, File, Positive, Section


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.strip().rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise ValueError(f"expected HOST:PORT, not {address!r}")
    return host.strip("[]"), int(port)


def _check_address(address: str) -> str:
    split_address(address)
    return address.strip()


def _check_servers(servers: str) -> str:
    addresses = [server.strip() for server in servers.split(",")]
    return ",".join(_check_address(a if ":" in a else f"{a}:9092") for a in addresses)


def _join_list(servers: object) -> object:
    return ",".join(map(str, servers)) if isinstance(servers, list) else servers


Servers = Annotated[str, BeforeValidator(_join_list), AfterValidator(_check_servers)]
TopicName = Annotated[str, Field(pattern=r"^[a-zA-Z0-9._-]+$", max_length=230)]


class KafkaSettings(Section):
    bootstrap_servers: Servers = "localhost:9092"
    group_id: TopicName = "streaming-matcher"
    requests_topic: TopicName = "matcher.requests"
    events_topic: TopicName = "matcher.events"
    partitions: Annotated[Count, Field(le=10_000)] = 1
    session_timeout: Annotated[Positive, Field(ge=1, le=300)] = 10.0
    repair_transactions: bool = True
    verdicts: dict[Annotated[str, Field(pattern=r"^\d+_\d+$")], Literal["commit", "abort"]] = Field(
        default_factory=dict
    )

    security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    ssl_ca_file: File | None = None
    ssl_cert_file: File | None = None
    ssl_key_file: File | None = None
    ssl_key_password: SecretStr | None = None
    ssl_key_password_file: File | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] = "PLAIN"
    sasl_username: str | None = None
    sasl_password: SecretStr | None = None
    sasl_password_file: File | None = None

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
        has_password = self.sasl_password or self.sasl_password_file
        if "SASL" in protocol and not (self.sasl_username and has_password):
            raise ValueError(f"{protocol} needs sasl_username, and sasl_password or its _file")
        for prefix in ("SSL", "SASL"):
            for key in sorted(self.model_fields_set):
                if key.startswith(prefix.lower()) and prefix not in protocol:
                    raise ValueError(f"{key} is set, but security_protocol is {protocol}")
        if self.ssl_key_file and not self.ssl_cert_file:
            raise ValueError("ssl_key_file needs ssl_cert_file")
        return self


class HttpSettings(Section):
    listen: Annotated[str, AfterValidator(_check_address)] = "127.0.0.1:9464"
