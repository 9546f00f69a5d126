"""The optimal split into K segments."""

from streamseg._api import segment
from streamseg._engine.fixed_k import Segmenter

__all__ = ["Segmenter", "segment"]
