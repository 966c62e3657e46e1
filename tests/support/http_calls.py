"""Calls to a gateway that stay open: long polls and streams."""

import json
import socket
from contextlib import closing

from load_tests.rig.waiting import wait_for


class Poll(closing):
    """It has been sent, and is held, once it is made."""

    def __init__(self, gateway, path, method="GET", body=None):
        super().__init__(gateway.connect())
        before = gateway.metric("matcher_gateway_held", kind="poll")
        self.thing.request(method, path, body and json.dumps(body), gateway.headers())
        wait_for(lambda: gateway.metric("matcher_gateway_held", kind="poll") > before, "the poll")

    def reply(self):
        with self:
            response = self.thing.getresponse()
            return response.status, json.load(response)


class EventStream(closing):
    def __init__(self, gateway, query="", cursor=None):
        super().__init__(gateway.connect())
        resume = {"Last-Event-ID": cursor} if cursor else {}
        self.thing.request("GET", f"/v1/events{query}", headers=gateway.headers() | resume)
        self._response = self.thing.getresponse()
        assert self._response.status == 200, self._response.read()
        assert self._response.headers["Content-Type"] == "text/event-stream"
        assert self._block() is None  # the first only has the cursor

    def __enter__(self):
        return self

    def take(self, count):
        """The bytes of the next events."""
        events = []
        while len(events) < count:
            if (data := self._block()) is not None:
                events.append(data)
        return events

    def has_ended(self):
        return self._response.read() == b""

    def _block(self):
        fields = {}
        while (line := self._response.readline()) != b"\n":
            assert line, "the stream has ended"
            name, _, value = line.rstrip(b"\n").partition(b": ")
            fields[name] = value
        self.cursor = fields[b"id"].decode()
        return fields.get(b"data")


def exchange(gateway, sent):
    """Any bytes, on a connection of their own. Returns all that comes back."""
    host, port = gateway.address.split(":")
    with socket.create_connection((host, int(port)), timeout=30) as connection:
        connection.sendall(sent)
        return connection.makefile("rb").read()
