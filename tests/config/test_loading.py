import pytest

from streaming_matcher.config.loading import load_settings
from streaming_matcher.config.pool_builder import build_pools
from streaming_matcher.errors import ConfigError
from tests.support.machine import RATINGS_TOML


@pytest.fixture
def load(tmp_path):
    def load(text, environment=(), flags=(), encoding="utf-8"):
        (tmp_path / "matcher.toml").write_text(text, encoding)
        return load_settings(tmp_path / "matcher.toml", dict(environment), dict(flags))

    return load


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_defaults(load, encoding):
    settings = load(RATINGS_TOML, encoding=encoding)
    kafka, pool = settings.kafka, settings.pools["blitz"]
    assert (kafka.bootstrap_servers, kafka.partitions, kafka.session_timeout) == (
        "localhost:9092",
        1,
        10,
    )
    assert kafka.topics == (
        "matcher.requests",
        "matcher.events",
        "streaming-matcher.changelog",
        "streaming-matcher.forward",
    )
    assert settings.http.listen == "127.0.0.1:9464"
    assert (pool.policy, pool.dedupe_window) == ("stilt-walker", 600)


def test_a_flag_beats_the_environment_which_beats_the_file(load):
    text = '[kafka]\nbootstrap_servers = "file:1"\n' + RATINGS_TOML.replace("blitz", "Blitz-3")
    environment = {
        "STREAMING_MATCHER_KAFKA__BOOTSTRAP_SERVERS": "environment:1",
        "STREAMING_MATCHER_POOLS__BLITZ_3__PENALTY": "7",
        "STREAMING_MATCHER_PORT": "set by Kubernetes",
    }
    assert load(text).kafka.bootstrap_servers == "file:1"
    assert load(text, environment).kafka.bootstrap_servers == "environment:1"
    assert load(text, environment).pools["Blitz-3"].penalty == 7
    flags = {"kafka.bootstrap_servers": "flag:1"}
    assert load(text, environment, flags).kafka.bootstrap_servers == "flag:1"


def test_paths_are_relative_to_the_file(load, tmp_path):
    settings = load('[pools.p]\nspace = { kind = "graph", file = "net.csv" }')
    assert settings.pools["p"].space.file == tmp_path / "net.csv"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("penalty", "penalti", "pools.blitz: unknown key 'penalti'.* 'penalty'"),
        ("seconds_per_unit", "seconds", "pools.blitz.space: unknown key 'seconds'"),
        ("penalty", "max_wait", "max_wait needs a penalty"),
        ("penalty", "max_distance", "max_distance needs a penalty"),
        ("30", "-1", "penalty: .*greater than 0"),
        ("30", "nan", "penalty: .*finite"),
        ("30", "true", "penalty: must be a number"),
        ("30", "30\npolicy = 'best'", "policy: .*'stilt-walker'"),
        ("30", "30\nmax_distance = 0", "resolution"),
        ("line", "circle", "kind: must be one of line"),
        ('"line"', '"euclidean"', "dimensions: is required"),
        ("]", "", "not valid TOML"),
        ("[pools", '[kafka]\nsasl_username = "me"\n[pools', "security_protocol is PLAINTEXT"),
        ("[pools", '[http]\nlisten = "9464"\n[pools', "HOST:PORT"),
        ("penalty", "max_memory", r"'max_memory' here; it belongs in \[service\]"),
        ("[pools", "instance_id = 'a'\n[pools", r"it belongs in \[kafka\]"),
        ("[pools", "[kafka]\ninstance_id = 'my pod'\n[pools", "instance_id: .*letters.*'my pod'"),
        *(
            ("[pools", f"[service]\nmax_memory = {size}\n[pools", "max_memory: must be a size of")
            for size in ("'lots'", "'1,5 GB'", "1.5", "-1", "512", "true", "[]")
        ),
    ],
)
def test_a_mistake_names_its_key(load, old, new, message):
    with pytest.raises(ConfigError, match=message):
        build_pools(load(RATINGS_TOML.replace(old, new)))


@pytest.mark.parametrize("size", ["'512Mi'", "'512 MiB'", "'0.5Gi'", 2**29])
def test_memory_is_given_as_anywhere_else(load, size):
    assert load(f"[service]\nmax_memory = {size}").service.max_memory == 2**29


def test_a_secret_is_never_shown(load):
    text = '[kafka]\nsecurity_protocol = "SASL_SSL"\nsasl_username = "me"\nsasl_password = {}'
    assert "hunter2" not in repr(load(text.format('"hunter2"')))
    for mistake in ('["hunter2"]', '"hunter2"\npartitions = 0', "hunter2"):
        with pytest.raises(ConfigError) as error:
            load(text.format(mistake))
        assert "hunter2" not in str(error.value)


@pytest.mark.parametrize(
    "line",
    [
        'bootstrap_servers = "sasl://me:hunter2@host:9092"',
        'bootstrap_servers = "Endpoint=sb://host/;SharedAccessKey=hunter2"',
        'sasl_oauth_extensions = "token=hunter2"',
    ],
)
def test_a_secret_in_the_wrong_place_is_not_shown_either(load, line):
    with pytest.raises(ConfigError, match=line.split()[0]) as error:
        load(f"[kafka]\n{line}")
    assert "hunter2" not in str(error.value)


def test_a_mistake_in_the_environment_names_the_variable(load):
    with pytest.raises(ConfigError, match="STREAMING_MATCHER_POOLS__BLITZ__PENALTI"):
        load(RATINGS_TOML, {"STREAMING_MATCHER_POOLS__BLITZ__PENALTI": "3"})
