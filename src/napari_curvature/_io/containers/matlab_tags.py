"""Check the tags of a MATLAB 5 to 7 file. SciPy trusts them, and one wrong byte crashes it."""

import math
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..arrays import check_size

_HEADER = 128
_MATRIX, _COMPRESSED = 14, 15
_DATA_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_IS_COMPLEX = 0x800
_DAMAGED = "it is damaged or cut short: the parts of a variable do not fit together."


def check_tags(path: Path) -> None:
    content = memoryview(path.read_bytes())
    order = "<" if content[_HEADER - 2 : _HEADER] == b"IM" else ">"
    for kind, body in _elements(content[_HEADER:], order, is_padded=False):
        for inner, matrix in _unpacked(body, order) if kind == _COMPRESSED else [(kind, body)]:
            if inner != _MATRIX:
                raise ValueError(_DAMAGED)
            _check_matrix(matrix, order)


def _unpacked(body: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    (size,) = struct.unpack(f"{order}4xI", zlib.decompressobj().decompress(body, 8))
    check_size([size + 8], 1)
    return _elements(memoryview(zlib.decompressobj().decompress(body, size + 8)), order)


def _elements(
    content: memoryview, order: str, is_padded: bool = True
) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(content):
        if at + 8 > len(content):
            raise ValueError(_DAMAGED)
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # Up to four bytes are stored within the tag.
            yield kind & 0xFFFF, content[at + 4 : at + 8][: kind >> 16]
            at += 8
            continue
        if at + 8 + size > len(content):
            raise ValueError(_DAMAGED)
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if is_padded else 0)


def _check_matrix(content: memoryview, order: str) -> None:
    """Each class has a set number of data elements, which are followed by its matrices."""
    if not (elements := list(_elements(content, order))):
        return
    if len(elements) < 3 or len(elements[0][1]) != 8:
        raise ValueError(_DAMAGED)
    (flags,) = struct.unpack_from(f"{order}I", elements[0][1])
    kind, parts = flags & 0xFF, 1 + bool(flags & _IS_COMPLEX)
    counts = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}
    count = counts.get(kind, parts + (5 if kind == _SPARSE else 3))
    data, matrices = elements[:count], elements[count:]
    if len(data) < count or any(tag not in _DATA_TYPES for tag, _ in data):
        raise ValueError(_DAMAGED)
    expected = int(kind in (_FUNCTION, _OPAQUE))
    if kind != _OPAQUE:
        shape = np.frombuffer(data[1][1], f"{order}i4").tolist()
        size = math.prod(shape)
        if min(shape, default=-1) < 0 or (kind <= _CHAR and size > len(content)):
            raise ValueError(_DAMAGED)
        if kind == _CELL:
            expected = size
        elif kind in (_STRUCT, _OBJECT):
            (name_length,) = struct.unpack(f"{order}i", data[-2][1])
            expected = size * (len(data[-1][1]) // name_length)
    if [tag for tag, _ in matrices] != [_MATRIX] * min(expected, len(matrices) + 1):
        raise ValueError(_DAMAGED)
    for _, matrix in matrices:
        _check_matrix(matrix, order)
