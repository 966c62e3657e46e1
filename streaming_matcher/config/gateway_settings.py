"""The `[gateway]` table."""

from pydantic import ByteSize

from streaming_matcher.config.kafka_settings import Address, Memory
from streaming_matcher.config.section import Count, File, Section


class GatewaySettings(Section):
    table = "gateway"

    listen: Address = "127.0.0.1:9466"
    token_file: File | None = None
    max_held: Count = 15_000
    max_memory: Memory = ByteSize(1_000_000_000)
