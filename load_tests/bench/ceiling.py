"""The least that an exactly-once aiokafka service can do: parse a record, and write one."""

import asyncio
import logging
import sys

import msgspec
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.producer import sender

sender.BACKOFF_OVERRIDE = 0.001  # as the service has it, or each commit would sleep 20 ms


logging.disable(logging.WARNING)


async def echo(address, group, requests, events):
    source = TopicPartition(requests, 0)
    async with (
        AIOKafkaConsumer(bootstrap_servers=address, isolation_level="read_committed") as consumer,
        AIOKafkaProducer(
            bootstrap_servers=address,
            transactional_id=group,
            max_batch_size=900_000,
            retry_backoff_ms=20,
        ) as producer,
    ):
        consumer.assign([source])
        consumer.seek(source, 0)
        while True:
            if not (records := (await consumer.getmany(timeout_ms=1000)).get(source)):
                continue
            batches = [producer.create_batch()]
            for record in records:
                value = msgspec.json.encode(msgspec.json.decode(record.value))
                while batches[-1].append(key=record.key, value=value, timestamp=None) is None:
                    batches.append(producer.create_batch())
            async with producer.transaction():
                sends = [await producer.send_batch(b, events, partition=0) for b in batches]
                await producer.send_offsets_to_transaction({source: records[-1].offset + 1}, group)
                await asyncio.gather(*sends)


if __name__ == "__main__":
    asyncio.run(echo(*sys.argv[1:]))
