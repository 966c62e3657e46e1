"""One `streaming-matcher gateway` process, and calls to it."""

import http.client
from contextlib import closing
from typing import NamedTuple
from urllib.parse import quote

import orjson

from load_tests.rig.instance import Instance


class Reply(NamedTuple):
    status: int
    json: object
    headers: http.client.HTTPMessage


def path_of(pool, name, kind="requests", wait=None):
    path = f"/v1/pools/{quote(pool, safe='')}/{kind}/{quote(name, safe='')}"
    return path if wait is None else f"{path}?wait={wait}"


class Gateway(Instance):
    command = "gateway"
    reloads_metric = "matcher_gateway_reloads_total"
    token = None

    def connect(self, timeout=90):
        return http.client.HTTPConnection(self.address, timeout=timeout)

    def headers(self):
        return {"Authorization": f"Bearer {self.token}"} if self.token else {}

    def call(self, method, path, body=None, headers=None):
        """A dictionary goes as JSON, and anything else as it is."""
        body = orjson.dumps(body) if isinstance(body, dict) else body
        with closing(self.connect()) as connection:
            connection.request(method, path, body, self.headers() | (headers or {}))
            response = connection.getresponse()
            return Reply(response.status, orjson.loads(response.read()), response.headers)

    def put(self, pool, id, body, wait=None):
        return self.call("PUT", path_of(pool, id, wait=wait), body)

    def read(self, pool, id, wait=None):
        return self.call("GET", path_of(pool, id, wait=wait))

    def delete(self, pool, id, wait=None):
        return self.call("DELETE", path_of(pool, id, wait=wait))

    def player(self, pool, name, wait=None):
        return self.call("GET", path_of(pool, name, "players", wait))
