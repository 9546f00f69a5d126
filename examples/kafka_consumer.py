"""Segment every key of a Kafka topic, counting each message exactly once across crashes.

    pip install confluent-kafka
    python examples/kafka_consumer.py BROKERS TOPIC CHECKPOINT --penalty 20

A message's key names its stream, and its value is a number as text. Settled segments are printed
as JSON lines. The engines and the partitions' offsets are saved in one atomic write, and reading
resumes from those offsets, so what a crash loses is exactly what is read again.
"""

import argparse
import json
import signal
import sys
import threading
import time
from pathlib import Path

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from streamseg import PenalizedSegmenter, StreamsegError
from streamseg.keyed import KeyedEngines, KeyLimitError


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("brokers", help="host:port, or several with commas between")
    parser.add_argument("topic")
    parser.add_argument("checkpoint", type=Path)
    parser.add_argument("--penalty", type=float, required=True, help="the cost of a change")
    parser.add_argument("--max-keys", type=int, default=100_000)
    parser.add_argument("--save-every", type=float, default=30, metavar="SECONDS")
    parser.add_argument("--until-end", action="store_true", help="stop when all has been read")
    return parser.parse_args()


def open_engines(arguments: argparse.Namespace) -> KeyedEngines:
    """The saved engines, or new ones. Their metadata holds each partition's next offset."""
    if arguments.checkpoint.exists():
        engines = KeyedEngines.load(arguments.checkpoint)
        made_with = engines.metadata["topic"], engines.template.penalty
        if made_with != (arguments.topic, arguments.penalty):
            sys.exit(f"{arguments.checkpoint} was made with the topic and penalty {made_with}")
    else:
        engines = KeyedEngines(PenalizedSegmenter(arguments.penalty))
        engines.metadata = {"topic": arguments.topic, "offsets": {}, "passed_over": 0}
    engines.max_keys = arguments.max_keys
    return engines


def assign_partitions(consumer: Consumer, topic: str, offsets: dict[int, int]) -> None:
    """Seek to the saved offsets. Unlike `subscribe`, this joins no group: nothing rebalances."""
    found = consumer.list_topics(topic, timeout=30).topics[topic]
    if found.error:
        raise KafkaException(found.error)
    starts = dict.fromkeys(found.partitions, OFFSET_BEGINNING) | offsets
    consumer.assign([TopicPartition(topic, number, start) for number, start in starts.items()])


def take(engines: KeyedEngines, message) -> None:
    try:
        if message.key() is None or message.value() is None:
            raise ValueError("it lacks a key or a value")
        key = message.key().decode()
        engines.push(key, float(message.value()), label=message.offset())
    except KeyLimitError:
        raise  # the message is sound, so stop rather than lose it
    except ValueError as error:
        place = f"partition {message.partition()} offset {message.offset()}"
        print(f"passed over {place}: {str(error)[:200]}", file=sys.stderr)
        engines.metadata["passed_over"] += 1
    else:
        # Printed before the next save, so a crash may repeat a segment but cannot lose one.
        for segment in engines[key].pop_settled():
            record = {"key": key, "start": segment.start, "stop": segment.stop}
            record |= {"offset": segment.label, "mean": segment.mean}
            print(json.dumps(record), flush=True)
    engines.metadata["offsets"][message.partition()] = message.offset() + 1


def consume(consumer: Consumer, engines: KeyedEngines, arguments: argparse.Namespace) -> None:
    # A signal only sets a flag, so that no save falls between a value and its offset.
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())

    assign_partitions(consumer, arguments.topic, engines.metadata["offsets"])
    ended = set()
    saved_at = time.monotonic()
    while not stopping.is_set():
        message = consumer.poll(0.1)
        if message is None:
            pass
        elif not message.error():
            take(engines, message)
        elif message.error().code() == KafkaError._PARTITION_EOF:
            ended.add(message.partition())
            if arguments.until_end and len(ended) == len(consumer.assignment()):
                break
        else:
            raise KafkaException(message.error())
        if time.monotonic() - saved_at >= arguments.save_every:
            engines.save(arguments.checkpoint)
            saved_at = time.monotonic()
    engines.save(arguments.checkpoint)


def main() -> None:
    arguments = parse_arguments()
    engines = open_engines(arguments)
    consumer = Consumer(
        {
            "bootstrap.servers": arguments.brokers,
            "group.id": "streamseg",  # the client demands one
            "enable.auto.commit": False,  # the checkpoint is the only record of progress
            "auto.offset.reset": "error",  # never jump silently over expired messages
            "enable.partition.eof": True,
        }
    )
    try:
        consume(consumer, engines, arguments)
    finally:
        consumer.close()


if __name__ == "__main__":
    try:
        main()
    except (KafkaException, StreamsegError, OSError) as error:
        sys.exit(f"stopped: {error}")
