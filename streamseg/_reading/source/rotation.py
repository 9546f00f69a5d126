"""The files that a rotated log has become, oldest first.

They are ordered by the time of last writing, which gzip and logrotate keep. A file with a similar
name that may be another stream, or one that is compressed but not with gzip, is only named in a
note.
"""

from __future__ import annotations

import os
import re
import stat
from contextlib import suppress
from typing import NamedTuple

_PACKED = r"(\.gz|\.bz2|\.xz|\.zst|\.zip|\.lz4|\.Z)?"
_STAMP = r"\d[\d._:TW-]*"
_DATE = r"(\d{4}-?\d\d-?\d\d[\d._:T-]*|20\d\d[._-]W?\d\d)"
_EVIDENCE_BYTES = 4096


class Generation(NamedTuple):
    """One file of a log, as it was when the folder was listed."""

    path: str
    status: os.stat_result
    is_live: bool = False
    is_named: bool = True  # like a rotated file; if not, it may be one or not

    @property
    def written(self) -> int:
        return self.status.st_mtime_ns

    @property
    def is_readable(self) -> bool:
        return self.is_live or not self.path.endswith((".bz2", ".xz", ".zst", ".zip", ".lz4", ".Z"))

    def open(self) -> int:
        """A descriptor. It raises `Moved` if the name has passed to another file since."""
        try:
            descriptor = os.open(self.path, os.O_RDONLY | getattr(os, "O_BINARY", 0))
        except FileNotFoundError:
            raise Moved from None
        if not os.path.samestat(os.fstat(descriptor), self.status):
            os.close(descriptor)
            raise Moved
        return descriptor


class Moved(Exception):
    """A rotation is under way, so the folder must be listed again."""


def naming_of(path: str) -> str:
    """A file's name without its compression, and with a 0 for each number."""
    return re.sub(r"\d+", "0", _unpacked(os.path.basename(path)))


def generations(path: str, inode: int | None, naming: str) -> list[Generation]:
    """The files that hold anything and may be rotations, and then any at `path`.

    A rotation has a usual name, or the `naming` of an earlier one. A file may be one if it has
    `inode`, or a name that is the log's with something added.
    """
    listed = _listed(path, inode, naming)
    live = []
    with suppress(FileNotFoundError):
        live = [Generation(path, os.stat(path), True)]
    # A copy whose original has not been truncated yet holds nothing of its own.
    rotated = [
        old
        for old in listed
        if not live
        or not (old.is_named or old.status.st_ino == inode)
        or old.status.st_ino == inode != live[0].status.st_ino
        or not _is_copy_of(old, live[0])
    ]
    if _identities(listed) != _identities(_listed(path, inode, naming)):
        raise Moved
    return rotated + live


def _identities(files: list[Generation]) -> list[tuple[str, int]]:
    return [(file.path, file.status.st_ino) for file in files]


def _unpacked(path: str) -> str:
    return re.sub(_PACKED + "$", "", path, count=1)


def _listed(path: str, inode: int | None, naming: str) -> list[Generation]:
    folder, name = os.path.split(os.path.realpath(path))
    stem, extension = map(re.escape, os.path.splitext(name))
    # flow-2.csv is not among them: it is more likely another stream than an older file.
    pattern = re.compile(
        rf"({stem}{extension}[._-]({_STAMP}|old)|{stem}(\.\d+|[._-]{_DATE}){extension}){_PACKED}"
    )
    similar = re.compile(rf"(.*[\W\d_])?{stem}([\W\d_].*)?{extension}([\W\d_].*)?")
    found = {}
    with suppress(PermissionError, FileNotFoundError), os.scandir(folder) as entries:
        for entry in entries:
            is_named = bool(pattern.fullmatch(entry.name)) or naming_of(entry.name) == naming
            is_similar = similar.fullmatch(entry.name) and os.access(entry.path, os.R_OK)
            if entry.name != name and (is_named or is_similar or entry.inode() == inode):
                try:
                    status = os.stat(entry.path)
                except FileNotFoundError:
                    continue
                if stat.S_ISREG(status.st_mode) and status.st_size:
                    found[entry.path] = Generation(entry.path, status, is_named=is_named)
    # While a file is being compressed, both forms exist.
    whole = [
        file
        for file in found.values()
        if (plain := _unpacked(file.path)) == file.path or plain not in found
    ]
    return sorted(whole, key=_age)


def _age(file: Generation) -> tuple[int, int, str]:
    """Files of one tick of the clock go by their names, where .2 is older than .1."""
    number = re.search(r"\.(\d{1,4})(\.[A-Za-z]\w*)*$", file.path)
    return file.written, -int(number[1]) if number else 0, file.path


def _is_copy_of(old: Generation, live: Generation) -> bool:
    size = old.status.st_size
    if size > live.status.st_size:
        return False
    with open(old.open(), "rb") as copy, open(live.open(), "rb") as original:
        for start in (0, max(0, size - _EVIDENCE_BYTES)):
            copy.seek(start)
            original.seek(start)
            count = min(size, _EVIDENCE_BYTES)
            if copy.read(count) != original.read(count):
                return False
    return True
