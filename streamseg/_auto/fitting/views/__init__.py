"""What is segmented: the values, or another form of them. Importing a view puts it in use."""

from streamseg._auto.fitting.views import log, rate  # noqa: F401
