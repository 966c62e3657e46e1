"""What all the workers of an instance share."""

from dataclasses import dataclass

from streaming_matcher.kafka.cluster import Cluster
from streaming_matcher.kafka.membership import Membership
from streaming_matcher.monitoring.metrics import Metrics
from streaming_matcher.service.clock import SteadyClock
from streaming_matcher.service.janitor import Janitor
from streaming_matcher.service.memory import MemoryBudget
from streaming_matcher.service.routes import Routes
from streaming_matcher.service.watch import TopicWatch


@dataclass
class Surroundings:
    cluster: Cluster
    membership: Membership
    watch: TopicWatch
    metrics: Metrics
    clock: SteadyClock
    budget: MemoryBudget
    janitor: Janitor
    routes: Routes  # the latest
