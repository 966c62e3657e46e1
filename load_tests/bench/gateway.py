"""The gateway, against its three targets, and its memory."""

from load_tests.bench.gateway_memory import remembering
from load_tests.bench.gateway_polls import polls
from load_tests.bench.gateway_puts import puts


def gateway(arena, rounds, requests):
    yield from puts(arena, rounds)
    yield from polls(arena, rounds)
    yield from remembering(arena, rounds, requests)
