import json
import socket
import struct

import pytest
from aiokafka.record.default_records import _DefaultRecordBatchBuilderPy
from aiokafka.record.util import calc_crc32c

from load_tests.rig.waiting import wait_for
from tests.support.bad_records import BAD_RECORDS


def test_each_bad_record_is_rejected_and_the_partition_goes_on(deployment):
    instance = deployment.configure({"blitz": {}}).run()
    deployment.send(*(value for value, _ in BAD_RECORDS), key=b"\xff\x00")
    odd_headers = [("binary", b"\xff\xfe"), ("null", None)]
    deployment.send({"id": "a", "location": 0}, {"id": "b", "location": 0}, headers=odd_headers)

    *rejections, match = deployment.events(len(BAD_RECORDS) + 1)
    assert match["type"] == "match"
    assert [(event["reason"], event["source"]) for event in rejections] == [
        (reason, {"topic": deployment.requests_topic, "partition": 0, "offset": offset})
        for offset, (_, reason) in enumerate(BAD_RECORDS)
    ]
    wait_for(lambda: instance.metric("matcher_rejected_total") == len(rejections), "the count")


@pytest.mark.slow
def test_a_flood_of_rubbish_is_logged_once_and_names_no_label(deployment):
    instance = deployment.configure({"blitz": {}}).run()
    deployment.send(*({"id": n, "pool": f"evil\n{n}", "location": 0} for n in range(20_000)))
    wait_for(lambda: instance.metric("matcher_rejected_total") == 20_000, "the rejections")
    assert instance.log().count("evil") == 1
    assert "evil" not in instance.get("/metrics")[1]


@pytest.mark.slow
def test_every_codec_and_the_largest_requests(deployment):
    deployment.configure({"blitz": {}}).run()
    data = "x" * 99_000
    for codec in ("gzip", "snappy", "lz4", "zstd"):
        producer = deployment.topics.producer(compression_type=codec, linger_ms=50)
        for number in range(20):
            request = {"id": f"{codec}-{number}", "location": 0, "data": data}
            producer.produce(deployment.requests_topic, json.dumps(request))
        assert producer.flush(60) == 0
    assert [r["data"] == data for e in deployment.events(40) for r in e["requests"]] == [True] * 80


def test_a_record_with_no_time_and_a_header_key_that_is_not_utf8(local_deployment, local_broker):
    """No client library will send one, so the request to the broker is made by hand."""
    local_deployment.configure({"blitz": {}}).run()
    builder = _DefaultRecordBatchBuilderPy(2, 0, 0, -1, -1, -1, 10_000)
    for offset, id in enumerate("ab"):
        value = json.dumps({"id": id, "location": 0}).encode()
        builder.append(offset, -1, None, value, [("KEY", b"value")])
    batch = builder.build().replace(b"KEY", b"\xff\xfe\xfd")
    batch[17:21] = struct.pack(">I", calc_crc32c(bytes(batch[21:])))

    topic = local_deployment.requests_topic.encode()
    produce_v3 = struct.pack(">hhih", 0, 3, 1, -1) + struct.pack(
        ">hhiih", -1, 1, 5000, 1, len(topic)
    )
    body = produce_v3 + topic + struct.pack(">iii", 1, 0, len(batch)) + batch
    with socket.create_connection(("127.0.0.1", local_broker.port)) as connection:
        connection.sendall(struct.pack(">i", len(body)) + body)
        connection.recv(1000)
    assert local_deployment.outcome("a")["type"] == "match"
