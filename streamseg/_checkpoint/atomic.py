"""Replacing a file so that a crash at any moment leaves the old one or the new one, whole."""

import contextlib
import os
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO

if sys.platform != "win32":
    import fcntl


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, durably, if the block ends without error.

    Every save to one path uses the same temporary name, so the next save reuses whatever a
    killed one left behind. A lock on it makes concurrent saves take turns.
    """
    target = os.path.realpath(os.fsdecode(path))
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name}.tmp")
    try:
        descriptor = _open_locked(temporary)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
    try:
        os.ftruncate(descriptor, 0)
        with contextlib.suppress(FileNotFoundError):
            existing = os.stat(target)
            if not stat.S_ISREG(existing.st_mode):
                raise OSError(f"{os.fspath(path)} exists and is not a regular file")
            os.chmod(temporary, stat.S_IMODE(existing.st_mode) | stat.S_IWUSR)
        with open(descriptor, "wb", closefd=False) as file:
            yield file
        os.fsync(descriptor)
        if sys.platform == "win32":  # an open file cannot be renamed there
            os.close(descriptor)
            descriptor = -1
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            if _is_at(descriptor, temporary):
                os.unlink(temporary)
        raise
    finally:
        if descriptor >= 0:
            os.close(descriptor)
    _sync_folder(folder)


def _open_locked(temporary: str) -> int:
    flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    while True:
        descriptor = os.open(temporary, flags, 0o666)
        try:
            if sys.platform != "win32":
                fcntl.flock(descriptor, fcntl.LOCK_EX)
            # The save that held the lock may have renamed this very file into place.
            if _is_at(descriptor, temporary):
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _is_at(descriptor: int, path: str) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), os.stat(path))
    except FileNotFoundError:
        return False


def _sync_folder(folder: str) -> None:
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
