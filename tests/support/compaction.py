from load_tests.rig.waiting import wait_for

EAGER_COMPACTION = {
    "cleanup.policy": "compact",
    "segment.ms": "100",
    "min.cleanable.dirty.ratio": "0",
    "delete.retention.ms": "100",
}


def wait_for_compaction(deployment, is_done, write):
    """A segment closes only when a later record comes, so `write` is called meanwhile."""

    def check():
        write()
        return is_done(list(deployment.topics.read_all(deployment.changelog_topic)))

    wait_for(check, "the broker to compact the changelog", interval=0.1)
