"""Secrets in files. test_security.py rotates them under a running service."""

from unittest.mock import Mock

import pytest

from streaming_matcher.errors import ConfigError
from streaming_matcher.kafka.secrets import Rotating, read_secret

SECRET = ' pässwörd;\t"€" '


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("end", ["", "\n", "\r\n"])
def test_a_secret_is_read_as_it_stands(tmp_path, encoding, end):
    (tmp_path / "secret").write_bytes((SECRET + end).encode(encoding))
    assert read_secret(tmp_path / "secret") == SECRET


@pytest.mark.parametrize(
    "content", [SECRET.encode("cp1252"), "pass".encode("utf-16-le"), b"pass" * 2**19], ids=len
)
def test_nothing_is_guessed_and_nothing_is_shown(tmp_path, content):
    (tmp_path / "secret").write_bytes(content)
    with pytest.raises(ConfigError, match=r"secret (is not UTF-8|has more than)") as error:
        read_secret(tmp_path / "secret")
    assert "ss" not in str(error.value).replace(str(tmp_path), "")


def test_a_read_that_fails_is_tried_again(tmp_path):
    file, values = tmp_path / "password", Mock(side_effect=["old", ConfigError("busy"), "new"])
    secret = Rotating(values, file)
    file.write_text("new")
    assert [secret(), secret(), secret()] == ["old", "new", "new"]


def test_a_secret_follows_a_link_that_is_swapped_and_outlasts_a_broken_one(tmp_path, caplog):
    """That is how Kubernetes updates a mounted secret."""
    link = tmp_path / "password"

    def point_to(name):
        (tmp_path / "next").symlink_to(name)
        (tmp_path / "next").rename(link)

    for name in ("first", "other"):
        (tmp_path / name).write_text(name)
    point_to("first")
    secret = Rotating(lambda: read_secret(link), link)
    point_to("missing")
    assert (secret(), secret(), caplog.text.count("keeping the former")) == ("first", "first", 1)
    point_to("other")
    assert secret() == "other"
