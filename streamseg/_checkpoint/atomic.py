"""Replacing a file so that a crash at any moment leaves the old one or the new one, whole."""

import contextlib
import errno
import os
import stat
import sys
from collections.abc import Iterator
from typing import Any, BinaryIO

if sys.platform != "win32":
    import fcntl

# Windows cannot rename an open file, so there a second file holds the lock.
_LOCKS_OPEN_FILES = sys.platform != "win32"


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes the place of `path`, durably, if the block ends without error.

    Every save to one path uses the same temporary name, so the next save reuses whatever a
    killed one left behind. A lock on it makes concurrent saves take turns.
    """
    target = os.path.realpath(os.fsdecode(path))
    folder, name = os.path.split(target)
    temporary = os.path.join(folder, f".{name}.tmp")
    with contextlib.ExitStack() as turn:
        try:
            if not _LOCKS_OPEN_FILES:
                from filelock import FileLock

                os.stat(folder)  # the lock would make a folder that is missing
                turn.enter_context(FileLock(f"{temporary}.lock"))
            descriptor = _open_locked(temporary)
        except OSError as error:
            raise type(error)(error.errno, error.strerror, os.fspath(path)) from None
        yield from _filling(descriptor, temporary, target, path)
    sync_folder(folder)


def _filling(descriptor: int, temporary: str, target: str, path: Any) -> Iterator[BinaryIO]:
    try:
        os.ftruncate(descriptor, 0)
        with contextlib.suppress(FileNotFoundError):
            existing = os.stat(target)
            if not stat.S_ISREG(existing.st_mode):
                raise OSError(f"{os.fspath(path)} exists and is not a regular file")
            os.chmod(temporary, stat.S_IMODE(existing.st_mode) | stat.S_IWUSR)
        with open(descriptor, "wb", closefd=False) as file:
            yield file
        sync(descriptor)
        if not _LOCKS_OPEN_FILES:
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


def _open_locked(temporary: str) -> int:
    flags = os.O_WRONLY | os.O_CREAT | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_BINARY", 0)
    while True:
        descriptor = os.open(temporary, flags, 0o666)
        try:
            if sys.platform != "win32" and _LOCKS_OPEN_FILES:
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


def sync(descriptor: int) -> None:
    """Put a file on the disk itself. On macOS, `fsync` leaves it in the drive's cache."""
    if sys.platform != "win32" and (full_sync := getattr(fcntl, "F_FULLFSYNC", None)):
        try:
            fcntl.fcntl(descriptor, full_sync)
            return
        except OSError as error:
            if error.errno not in (errno.ENOTSUP, errno.EINVAL, errno.ENOTTY):
                raise
    os.fsync(descriptor)


def sync_folder(folder: str) -> None:
    if sys.platform != "win32":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync(descriptor)
        finally:
            os.close(descriptor)
