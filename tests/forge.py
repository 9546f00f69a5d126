"""Checkpoints taken apart and sealed again, written from the format's description alone."""

import struct
import zlib

import msgpack


def contents(blob):
    marker, _version, _length, _checksum, body = msgpack.unpackb(blob)
    assert marker == "streamseg"
    return body


def seal(body, version=1):
    if not isinstance(body, bytes):
        body = msgpack.packb(body)
    shape = struct.pack(">BIBQ", 0xCE, version, 0xCF, len(body))
    return b"\x95\xa9streamseg" + shape + struct.pack(">BI", 0xCE, zlib.crc32(body + shape)) + body
