"""What an operator searches the manual for is there, in the product's own words."""

import ast
import re

from streaming_matcher.config.kafka_settings import KafkaSettings
from streaming_matcher.monitoring.health import CAUSES
from tests.support.machine import ROOT
from tests.support.manual import text_of


def quoted_in(page):
    prose = re.sub(r"```.*?```", "", text_of(page), flags=re.DOTALL)
    return set(re.findall(r"`([^`]+)`", prose))


def texts_in_the_source():
    for path in (ROOT / "streaming_matcher").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value


def test_troubleshooting_quotes_real_messages():
    quotes = quoted_in("docs/troubleshooting.md")
    messages = {each for each in quotes if re.fullmatch(r"[A-Za-z]+( [A-Za-z]+)+", each)}
    source = "\n".join(texts_in_the_source())
    assert len(messages) > 20 and {each for each in messages if each not in source} == set()


def test_every_cause_of_a_stall_and_every_kafka_key_is_named():
    assert set(CAUSES) <= quoted_in("docs/troubleshooting.md")
    assert set(KafkaSettings.model_fields) <= quoted_in("docs/kafka.md")
