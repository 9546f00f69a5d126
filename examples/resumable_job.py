"""A job that can be killed at any moment and started again, with nothing lost or counted twice.

    python examples/resumable_job.py job.ckpt

The source's offset is saved in the same atomic write as the engine, so the two always agree.
"""

import random
import sys
from collections.abc import Iterator
from pathlib import Path

from streamseg import Segmenter

MESSAGES = 1_000_000
SAVE_EVERY = 20_000


def read_from(start: int) -> Iterator[tuple[int, float]]:
    """Stands in for any source that can be read again from an offset, such as a log or a queue."""
    for offset in range(start, MESSAGES):
        if offset == start or offset % 1000 == 0:
            block = random.Random(offset // 1000)
            noise = [block.gauss() for _ in range(1000)]
        yield offset, noise[offset % 1000] + (300_000 <= offset < 700_000)


def main(path: Path) -> None:
    if path.exists():
        engine = Segmenter.load(path)
        start = engine.metadata["next_offset"]
        print(f"resuming at offset {start}", file=sys.stderr)
    else:
        engine, start = Segmenter(max_segments=3), 0

    for offset, value in read_from(start):
        engine.push(value, label=offset)
        if engine.n % SAVE_EVERY == 0:
            engine.save(path, metadata={"next_offset": offset + 1})

    for segment in engine.segmentation().segments:
        print(f"from offset {segment.label}: mean {segment.mean:.3f}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "job.ckpt"))
