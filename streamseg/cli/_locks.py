"""Keeping other processes off the files that a job writes."""

import os
from contextlib import AbstractContextManager
from typing import Any

from streamseg.cli._terminal import CommandError


def locked(flag: str, path: str) -> AbstractContextManager[Any]:
    """Lock the file that a flag names. The system drops the lock however this process ends."""
    from filelock import FileLock, Timeout

    real = os.path.realpath(path)
    if os.path.isdir(real) or not os.path.isdir(os.path.dirname(real)):
        raise CommandError(f"--{flag} {path} is not a file in an existing folder")
    try:
        return FileLock(f"{real}.lock").acquire(blocking=False)
    except Timeout:
        raise CommandError(f"another process is using the {flag} {path}") from None
