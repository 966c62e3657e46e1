"""TLS and SASL options for every client."""

import ssl
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.errors import ConfigError
from streaming_matcher.kafka.secrets import Rotating, secret_of
from streaming_matcher.kafka.tokens import FileTokens, MskTokens, OidcTokens, Tokens


def security_options(settings: KafkaSettings) -> dict[str, Any]:
    """Options for aiokafka. Those that are `Rotating` are looked up for each new connection."""
    options: dict[str, Any] = {"security_protocol": settings.security_protocol}
    if "SSL" in settings.security_protocol:
        options["ssl_context"] = Rotating(
            partial(_ssl_context, settings),
            settings.ssl_ca_file,
            settings.ssl_cert_file,
            settings.ssl_key_file,
            settings.ssl_key_password_file,
        )
    if "SASL" in settings.security_protocol:
        options["sasl_mechanism"] = settings.sasl_mechanism
        if settings.sasl_mechanism == "OAUTHBEARER":
            options["sasl_oauth_token_provider"] = _tokens(settings)
        else:
            options["sasl_plain_username"] = settings.sasl_username
            options["sasl_plain_password"] = _secret(
                settings.sasl_password, settings.sasl_password_file
            )
    return options


def _tokens(settings: KafkaSettings) -> Tokens:
    if settings.sasl_oauth_token_file:
        return FileTokens(settings, settings.sasl_oauth_token_file)
    if settings.sasl_aws_region:
        return MskTokens(settings)
    secret = _secret(settings.sasl_oauth_client_secret, settings.sasl_oauth_client_secret_file)
    authority = settings.sasl_oauth_ca_file
    trust = Rotating(partial(_trusting, authority, "sasl_oauth_ca_file"), authority)
    return OidcTokens(settings, secret, trust)


def _trusting(file: Path | None, key: str) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=file)
    except OSError as error:
        raise ConfigError(f"cannot load {key} {file}: {error}") from None
    if file:
        # From 3.13 on, Python wants extensions that private authorities such as Strimzi's omit.
        # The chain, the dates and the host's name are still checked.
        context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


def _ssl_context(settings: KafkaSettings) -> ssl.SSLContext:
    context = _trusting(settings.ssl_ca_file, "ssl_ca_file")
    if settings.ssl_cert_file:
        # With no password at all, OpenSSL would stop to ask the terminal for one.
        password = secret_of(settings.ssl_key_password, settings.ssl_key_password_file)
        try:
            context.load_cert_chain(settings.ssl_cert_file, settings.ssl_key_file, lambda: password)
        except OSError as error:
            raise ConfigError(
                f"cannot load ssl_cert_file {settings.ssl_cert_file} with its key; check "
                f"ssl_key_file and ssl_key_password: {error}"
            ) from None
    return context


def _secret(value: SecretStr | None, file: Path | None) -> Rotating[str]:
    return Rotating(partial(secret_of, value, file), file)
