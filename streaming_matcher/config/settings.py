"""The whole configuration."""

from pydantic import Field

from streaming_matcher.config.gateway_settings import GatewaySettings
from streaming_matcher.config.kafka_settings import HttpSettings, KafkaSettings, ServiceSettings
from streaming_matcher.config.pool_settings import PoolSettings
from streaming_matcher.config.section import Name, Section


class Settings(Section):
    kafka: KafkaSettings = KafkaSettings()
    http: HttpSettings = HttpSettings()
    service: ServiceSettings = ServiceSettings()
    gateway: GatewaySettings = GatewaySettings()
    pools: dict[Name, PoolSettings] = Field({})
