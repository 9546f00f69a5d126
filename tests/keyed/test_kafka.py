"""The example consumer, as a real process, against librdkafka's mock broker on loopback."""

import json
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from draws import draws

from streamseg import AutoSegmenter, PenalizedSegmenter
from streamseg.keyed import KeyedEngines

confluent_kafka = pytest.importorskip("confluent_kafka")

EXAMPLE = Path(__file__).parents[2] / "examples" / "kafka_consumer.py"
PENALTY = 15


class Topic:
    """A topic on a broker of its own, and what one uninterrupted reader would make of it."""

    def __init__(self, folder):
        settings = {"test.mock.num.brokers": 1, "enable.idempotence": True, "log_level": 3}
        self.producer = confluent_kafka.Producer(settings)
        (broker,) = self.producer.list_topics("readings", timeout=30).brokers.values()
        assert broker.host == "127.0.0.1"
        self.address = f"{broker.host}:{broker.port}"
        self.folder, self.checkpoint = folder, folder / "state"
        self.expected = KeyedEngines(PenalizedSegmenter(PENALTY))
        self.offsets, self.processes = {}, []
        self.noise = random.Random(0)

    def send(self, key, value, partition, **options):
        self.producer.produce("readings", value, key, partition, **options)
        self.offsets[partition] = self.offsets.get(partition, 0) + 1

    def send_readings(self, count):
        for _ in range(count):
            sensor = self.noise.randrange(8)
            key, partition = f"s{sensor}", sensor % 4
            offset = self.offsets.get(partition, 0)
            value = self.noise.gauss(offset // 50 % 2 * 6, 1)
            self.send(key, repr(value), partition)
            self.expected.push(key, value, label=offset)
        assert self.producer.flush(30) == 0

    def start(self, *options, penalty=PENALTY):
        command = [sys.executable, EXAMPLE, self.address, "readings", self.checkpoint]
        command += [*(["--penalty", str(penalty)] if penalty else []), *options]
        with open(self.folder / "out", "a") as out, open(self.folder / "err", "w") as err:
            self.processes.append(subprocess.Popen(command, stdout=out, stderr=err))
        return self.processes[-1]

    def kill(self):
        """SIGKILL can cut a write short. That segment comes again, so its stump is dropped."""
        self.processes[-1].kill()
        self.processes[-1].wait()
        text = (self.folder / "out").read_text()
        (self.folder / "out").write_text(text[: text.rfind("\n") + 1])

    def finish(self, *options, **settings):
        code = self.start("--until-end", *options, **settings).wait(60)
        return code, (self.folder / "err").read_text()

    def printed(self):
        return [json.loads(line) for line in (self.folder / "out").read_text().splitlines()]

    def saved(self):
        if not self.checkpoint.exists():
            return 0
        return sum(KeyedEngines.load(self.checkpoint).metadata["offsets"].values())

    def wait_for(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert self.processes[-1].poll() is None, (self.folder / "err").read_text()
            assert time.monotonic() < deadline
            time.sleep(0.02)

    def check(self):
        """The checkpoint and the printed segments are those of the uninterrupted reader."""
        engines = KeyedEngines.load(self.checkpoint)
        assert {k: n for k, n in engines.metadata["offsets"].items() if n} == self.offsets
        assert engines.keys() == self.expected.keys()
        settled = set()
        for key, engine in self.expected.items():
            settled |= {(key, s.start, s.stop, s.label, s.mean) for s in engine.pop_settled()}
            assert engines[key].segmentation() == engine.segmentation()
        assert {tuple(record.values()) for record in self.printed()} == settled
        return engines, settled


@pytest.fixture
def topic(tmp_path):
    topic = Topic(tmp_path)
    yield topic
    for process in topic.processes:
        process.kill()
        process.wait()


def test_each_message_counts_once_however_the_consumer_is_killed(topic):
    topic.send_readings(8000)
    for _ in range(draws(2, 4)):
        # Saving after every message makes it slow, so that it dies mid-stream, often mid-save.
        goal = topic.saved() + topic.noise.randrange(20, 100)
        topic.start("--save-every", "0")
        topic.wait_for(lambda goal=goal: topic.saved() >= goal)
        topic.kill()
    saved, printed = topic.saved(), len(topic.printed())
    assert 0 < saved < 8000

    # This one dies with work that it never saved.
    topic.start("--save-every", "3600")
    topic.wait_for(lambda: (topic.folder / "out").read_text().count("\n") > printed + 20)
    topic.kill()
    assert topic.saved() == saved

    topic.send_readings(500)
    assert topic.finish()[0] == 0
    _, settled = topic.check()
    assert len(topic.printed()) > len(settled) > 200


def test_a_second_consumer_of_one_checkpoint_is_refused(topic):
    topic.send_readings(1000)
    topic.start("--save-every", "0.05")
    topic.wait_for(lambda: topic.saved() == 1000)
    code, message = topic.finish()
    assert code == 1 and "another process is using" in message
    assert len(topic.printed()) == len(topic.check()[1])


def test_sigterm_saves_so_that_nothing_is_printed_twice(topic):
    topic.send_readings(3000)
    consumer = topic.start("--save-every", "3600")
    topic.wait_for((topic.folder / "out").read_text)
    consumer.send_signal(signal.SIGTERM)
    assert consumer.wait(60) == 0
    assert topic.saved() > 0
    assert topic.finish()[0] == 0
    assert len(topic.check()[1]) == len(topic.printed())


def test_malformed_messages_are_reported_and_passed_over(topic):
    bad = [("s0", "abc"), ("s0", "nan"), ("s0", "1e999"), ("s0", b"\xff"), ("s0", None)]
    bad += [(None, "1"), (b"\xff", "1"), ("never good", "")]
    for key, value in bad:
        topic.send(key, value, 0)
    topic.send_readings(400)
    code, errors = topic.finish()
    assert code == 0
    for offset in range(len(bad)):
        assert f"passed over partition 0 offset {offset}: " in errors
    assert "passed over" not in topic.finish()[1]
    assert topic.check()[0].metadata["passed_over"] == len(bad)


def test_without_a_penalty_the_model_is_automatic(topic):
    topic.expected = KeyedEngines(AutoSegmenter())
    for count in (800, 3000):  # the first run ends in every key's warm-up
        topic.send_readings(count)
        assert topic.finish(penalty=None)[0] == 0
    assert len(topic.check()[1]) > 8


def test_changes_are_told_as_events(topic):
    topic.expected = KeyedEngines(AutoSegmenter(events=True, clock=False))
    topic.send_readings(4000)
    assert topic.finish("--changes", penalty=None)[0] == 0
    expected = topic.expected.pop_events()
    for key, events in expected.items():
        printed = [line for line in topic.printed() if line["key"] == key]
        assert [(e["status"], e["position"]) for e in printed] == [
            (e.status, e.position) for e in events
        ]
    assert len(expected) > 1
    assert "made with --changes" in topic.finish(penalty=None)[1]


@pytest.mark.parametrize("clock", ["--timestamps", "--time-field=at"])
def test_json_messages_are_labelled_by_their_times(topic, clock):
    times = [1_767_225_600_000 + 60_000 * row for row in range(500)]
    for row, at in enumerate(times):
        message = {"celsius": topic.noise.gauss(20 + 9 * (row >= 300), 1), "at": at}
        topic.send("s0", json.dumps(message), 0, timestamp=at)
    for bad in ('{"celsius": null}', '{"celsius": [1]}', '{"celsius": 1', '{"a":' * 9999):
        topic.send("s0", bad, 0)
    assert topic.producer.flush(30) == 0
    code, errors = topic.finish("--changes", "--field=celsius", clock, penalty=None)
    assert code == 0 and errors.count("passed over") == 4
    assert [e["label"] for e in topic.printed() if e["status"] == "confirmed"] == [times[300]]
    assert KeyedEngines.load(topic.checkpoint)["s0"].segmentation().model.clock
    assert "had another --field" in topic.finish("--changes", penalty=None)[1]


def test_it_stops_rather_than_lose_messages(topic):
    topic.send_readings(400)
    code, errors = topic.finish("--max-keys", "3")
    assert code == 1 and "max_keys=3" in errors
    assert topic.finish()[0] == 0
    engines, _ = topic.check()

    code, errors = topic.finish(penalty=3)
    assert code == 1 and "was made with the topic and penalty ('readings', 15.0)" in errors

    engines.metadata["offsets"][0] = 10**6  # an offset that the broker does not have
    engines.save(topic.checkpoint)
    code, errors = topic.finish()
    assert code == 1 and "out of range" in errors.lower()


def test_expired_messages_stop_it_or_are_counted_even_in_a_partition_that_was_empty(topic):
    assert topic.finish()[0] == 0
    for _ in range(12):  # the mock broker keeps about 5 MB of a partition
        topic.send("s0", "1" + " " * 900_000, 0)
        assert topic.producer.flush(30) == 0
    code, errors = topic.finish()
    assert code == 1 and "offsets 0 to 6 have expired; --skip-expired" in errors
    for _ in range(2):
        assert topic.finish("--skip-expired")[0] == 0
        engines = KeyedEngines.load(topic.checkpoint)
        assert (engines.metadata["expired"], engines["s0"].n) == (7, 5)


def test_messages_may_expire_while_it_runs(topic):
    consumer = topic.start("--skip-expired", "--save-every", "0")
    topic.send("s0", "1", 0)
    topic.wait_for(topic.saved)
    consumer.send_signal(signal.SIGSTOP)
    for _ in range(12):
        topic.send("s0", "1" + " " * 900_000, 0)
        assert topic.producer.flush(30) == 0
    consumer.send_signal(signal.SIGCONT)
    topic.wait_for(lambda: topic.saved() == 13)
    engines = KeyedEngines.load(topic.checkpoint)
    assert 0 < engines.metadata["expired"] == 13 - engines["s0"].n


def test_a_full_engine_stops_it_until_the_limit_is_raised(topic):
    topic.send_readings(400)
    code, errors = topic.finish("--max-candidates", "4")
    assert code == 1 and "max_candidates=4" in errors and "passed over" not in errors
    assert topic.finish()[0] == 0
    topic.check()
