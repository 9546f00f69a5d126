"""The statistics of a column in which a change can show. Importing one puts it in use."""

from streamseg._auto.fitting.signals import level, shape, spread, tail  # noqa: F401
