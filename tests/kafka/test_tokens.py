"""Where OAUTHBEARER's tokens come from. test_security.py presents them to a broker."""

import asyncio
import base64
import os
from types import SimpleNamespace
from urllib.parse import parse_qs, urlsplit

import pytest

from load_tests.rig.waiting import wait_for
from streaming_matcher.config.loading import validate
from streaming_matcher.errors import ConfigError
from streaming_matcher.kafka.security import security_options
from streaming_matcher.kafka.tokens import NoToken
from tests.support.token_server import token_server

SECRET = "s3cr:t +/é"


def settings(**keys):
    kafka = {"security_protocol": "SASL_PLAINTEXT", "sasl_mechanism": "OAUTHBEARER"} | keys
    return validate({"kafka": kafka, "pools": {"p": {"space": {"kind": "line"}}}}).kafka


def tokens(**keys):
    return security_options(settings(**keys))["sasl_oauth_token_provider"]


def oidc(server, **keys):
    client = {"sasl_oauth_client_id": "matcher", "sasl_oauth_client_secret": SECRET}
    return tokens(sasl_oauth_token_url=server.url, **client | keys)


@pytest.fixture
def server():
    with token_server(SECRET) as server:
        yield server


@pytest.mark.parametrize("takes_header", [True, False])
def test_many_connections_share_one_token(server, takes_header):
    server.takes_header = takes_header
    source = oidc(server, sasl_oauth_scope="kafka", sasl_oauth_audience="brokers")

    async def ask():
        return await asyncio.gather(*(source.token() for _ in range(20)))

    assert len(set(asyncio.run(ask()))) == 1
    [form] = server.granted
    assert (form["scope"], form["audience"]) == ("kafka", "brokers")


def test_a_token_is_renewed_at_half_its_life_though_nobody_asks(server, tmp_path, monkeypatch):
    file = tmp_path / "secret"
    file.write_text(SECRET, "utf-8")
    keys = {"sasl_oauth_client_id": "matcher", "sasl_oauth_client_secret_file": file}
    source = tokens(sasl_oauth_token_url=server.url, **keys)

    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr("streaming_matcher.kafka.tokens.time", clock)

    async def age():
        first = await source.token()
        server.secret = "rotated"
        file.write_text("rotated")
        clock.monotonic = lambda: 0.49 * server.life
        assert await source.token() == first
        keeper = asyncio.create_task(source.keep_fresh())
        clock.monotonic = lambda: 0.51 * server.life
        await asyncio.to_thread(wait_for, lambda: len(server.granted) == 2, "the renewal")
        keeper.cancel()

    asyncio.run(age())


def test_a_token_is_used_until_it_expires_while_the_server_fails(server, caplog):
    server.life, source = 2, oidc(server)

    async def ask_until_refused():
        first = await source.token()
        server.answer = 503, "<html>"
        with pytest.raises(NoToken, match="HTTP 503"):
            while await source.token() == first:
                await asyncio.sleep(0.02)

    asyncio.run(ask_until_refused())
    assert caplog.text.count("cannot renew the token") == 1


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((401, f'{{"error": "bad secret {SECRET}"}}'), "HTTP 401, 'bad secret ...'"),
        ((200, "[]"), "no access_token"),
        ((307, ""), "HTTP 307"),
        ((200, '{"access_token": "two words"}'), "has spaces"),
    ],
)
def test_a_bad_answer_is_explained(server, answer, message):
    server.answer = answer
    with pytest.raises(NoToken, match=message):
        asyncio.run(oidc(server).token())


def test_a_file_is_read_afresh(tmp_path):
    file = tmp_path / "token"
    with pytest.raises(ConfigError, match="token"):
        tokens(sasl_oauth_token_file=file)
    file.write_text("first\n")
    source = tokens(sasl_oauth_token_file=file)
    assert asyncio.run(source.token()) == "first"
    file.write_text("second")
    assert asyncio.run(source.token()) == "second"


def test_amazons_signer(monkeypatch, tmp_path):
    """Signing needs no network, and every source of credentials that does is switched off."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
    for name in ("AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "BOTO_CONFIG"):
        monkeypatch.setenv(name, str(tmp_path / "absent"))
    with pytest.raises(NoToken, match="no AWS credentials"):
        asyncio.run(tokens(sasl_aws_region="eu-west-1").token())

    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "MADEUP")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "made-up-too")
    token = asyncio.run(tokens(sasl_aws_region="eu-west-1").token())
    signed = parse_qs(urlsplit(base64.urlsafe_b64decode(token + "==").decode()).query)
    assert signed["Action"] == ["kafka-cluster:Connect"]
    assert signed["X-Amz-Credential"][0].split("/")[:3:2] == ["MADEUP", "eu-west-1"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "exactly one of"),
        ({"sasl_aws_region": "a", "sasl_oauth_token_file": "b"}, "exactly one of"),
        ({"sasl_oauth_token_url": "https://127.0.0.1/"}, "needs sasl_oauth_client_id"),
        ({"sasl_oauth_token_url": "https://me:31337@127.0.0.1/"}, "no user or password"),
        ({"sasl_oauth_client_secret": 31337}, "must be in quotes"),
        ({"sasl_mechanism": "PLAIN", "sasl_aws_region": "a"}, "needs sasl_mechanism"),
    ],
)
def test_settings_that_do_not_fit(keys, message):
    with pytest.raises(ConfigError, match=message) as refusal:
        settings(**keys)
    assert "31337" not in str(refusal.value)
