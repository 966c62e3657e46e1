"""Quix Streams, exactly once, pairing each request with the one before it."""

import sys

from quixstreams import Application


def pair(request, state):
    waiting = state.get("waiting")
    state.set("waiting", None if waiting else request)
    return {"type": "match", "requests": [waiting, request]} if waiting else None


if __name__ == "__main__":
    address, group, requests, events = sys.argv[1:]
    application = Application(
        broker_address=address,
        consumer_group=group,
        auto_offset_reset="earliest",
        processing_guarantee="exactly-once",
        commit_interval=1.0,
        loglevel="WARNING",
    )
    stream = application.dataframe(application.topic(requests))
    stream.apply(pair, stateful=True).filter(bool).to_topic(application.topic(events))
    application.run()
