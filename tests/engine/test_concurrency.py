import _thread
import signal
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from streamseg import Segmenter, StreamsegError

# Far more than any of these tests lets `extend` finish.
ENDLESS = np.tile(np.random.default_rng(0).normal(size=100_000), 50)


def interrupt_once_running(engine):
    def watch():
        while engine.n == 0:
            time.sleep(0.001)
        _thread.interrupt_main()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    return watcher


def uninterrupted(n):
    engine = Segmenter(50)
    engine.extend(ENDLESS[:n], labels=range(n))
    return engine.to_bytes()


@pytest.fixture
def on_interrupt():
    before = signal.getsignal(signal.SIGINT)
    yield lambda handler: signal.signal(signal.SIGINT, handler)
    signal.signal(signal.SIGINT, before)


def test_ctrl_c_leaves_a_valid_engine(on_interrupt):
    on_interrupt(signal.default_int_handler)
    engine = Segmenter(50)
    watcher = interrupt_once_running(engine)
    with pytest.raises(KeyboardInterrupt):
        engine.extend(ENDLESS, labels=range(len(ENDLESS)))
    watcher.join()
    assert 0 < engine.n < len(ENDLESS)
    assert engine.to_bytes() == uninterrupted(engine.n)


def test_a_signal_handler_may_save_but_not_push(on_interrupt):
    engine, saved = Segmenter(50), []

    def handler(*_):
        saved.append(engine.to_bytes())
        engine.push(1.0)

    on_interrupt(handler)
    watcher = interrupt_once_running(engine)
    with pytest.raises(StreamsegError, match="inside its own extend"):
        engine.extend(ENDLESS, labels=range(len(ENDLESS)))
    watcher.join()
    assert saved == [uninterrupted(engine.n)]


def test_extend_releases_the_gil(on_interrupt):
    on_interrupt(lambda *_: sys.exit())
    engine, interval = Segmenter(50), sys.getswitchinterval()
    sys.setswitchinterval(1000)  # so the watcher runs only when the GIL is given up
    try:
        with pytest.raises(SystemExit):
            watcher = interrupt_once_running(engine)
            engine.extend(ENDLESS)
            watcher.join()
    finally:
        sys.setswitchinterval(interval)
    assert 0 < engine.n < len(ENDLESS)


def test_threads_on_one_engine():
    engine = Segmenter(4)
    chunk = ENDLESS[:3000]

    def extend():
        for _ in range(20):
            engine.extend(chunk, labels=range(len(chunk)))

    def push():
        for x in ENDLESS[:20_000]:
            engine.push(x, label="pushed")

    def query():
        for _ in range(100):
            restored = Segmenter.from_bytes(engine.to_bytes())
            assert restored.n <= engine.n and engine.stats.candidates

    with ThreadPoolExecutor(5) as pool:
        for job in [pool.submit(job) for job in (extend, push, query, extend, push)]:
            job.result()
    everything = np.concatenate([np.tile(chunk, 40), np.tile(ENDLESS[:20_000], 2)])
    assert engine.n == len(everything)
    assert engine.costs()[0] == pytest.approx(everything.var() * len(everything))
    assert all(s.label is not None for s in engine.segmentation().segments)
