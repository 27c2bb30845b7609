"""The streams in a compound file, the container of Office 97, as [MS-CFB] describes it."""

import struct
from collections.abc import Sequence

_HEADER_BYTES, _SMALL_SECTOR_BYTES = 512, 64
_LAST_SECTOR = 0xFFFFFFFA  # larger numbers end a chain, or mark a sector as free


class CompoundFile:
    def __init__(self, data: bytes) -> None:
        (shift,) = struct.unpack_from("<H", data, 30)
        if shift not in (9, 12):
            raise ValueError("its sectors have no known size")
        self._size = 1 << shift
        self._body = memoryview(data)[self._size :]
        directory, _, self._cutoff, self._small_table, _, more = struct.unpack_from("<6I", data, 48)
        most = len(data) // self._size + 1
        listed = list(_numbers(data[76:_HEADER_BYTES]))
        while more <= _LAST_SECTOR and len(listed) < most:
            *others, more = _numbers(self._sector(more))
            listed += others
        self._table = _numbers(b"".join(self._sector(at) for at in listed[:most]))
        entries = self._chain(directory)
        self._root = struct.unpack_from("<I", entries, 116)[0]
        self.streams: dict[str, tuple[int, int]] = {}  # each one's first sector and size
        for entry in struct.iter_unpack("<64sHB49xII4x", entries):
            name, length, kind, first, size = entry
            if kind == 2:
                self.streams.setdefault(name[: length - 2].decode("utf-16-le"), (first, size))

    def read(self, name: str) -> bytes:
        first, size = self.streams[name]
        if size >= self._cutoff:
            found = self._chain(first)
        else:
            table, body = _numbers(self._chain(self._small_table)), self._chain(self._root)
            found = _followed(first, table, memoryview(body), _SMALL_SECTOR_BYTES)
        if len(found) < size:
            raise ValueError("it is cut short")
        return found[:size]

    def _sector(self, number: int) -> bytes:
        return bytes(self._body[number * self._size : (number + 1) * self._size])

    def _chain(self, first: int) -> bytes:
        return _followed(first, self._table, self._body, self._size)


def _numbers(data: bytes) -> Sequence[int]:
    return struct.unpack_from(f"<{len(data) // 4}I", data)


def _followed(at: int, table: Sequence[int], body: memoryview, size: int) -> bytes:
    pieces = []
    while at <= _LAST_SECTOR:
        if at * size >= len(body):
            raise ValueError("it is cut short")
        pieces.append(body[at * size : (at + 1) * size])
        if len(pieces) > len(table):
            raise ValueError("its sectors run in a circle")
        at = table[at]
    return b"".join(pieces)
