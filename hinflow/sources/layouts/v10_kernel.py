"""Reads blocks of plain V10 lines straight into Arrow columns, making no Python object for a value.

It takes only what it is sure of: an object a line, whose values are strings, lists of strings, whole
numbers or null. Anything else makes it decline the block, which the general reader then takes.
"""

import numpy as np
import pyarrow as pa

from hinflow.base.runtime.jit import kernel
from hinflow.sources.aminer.normalise_text import prose

_KEYS = (
    "id",
    "title",
    "abstract",
    "venue",
    "generator",
    "authors",
    "references",
    "year",
    "n_citation",
    # These make it decline.
    "_id",
    "indexed_abstract",
    "doi",
    "keywords",
    "doc_type",
    "volume",
    "issue",
    "pages",
    "page_start",
)
_ID, _TITLE, _ABSTRACT, _VENUE, _GENERATOR, _AUTHORS, _REFERENCES, _YEAR, _CITATIONS = range(9)
_SKIPPED = _YEAR
"""The row of the buffers that takes keys, and values that are not kept."""
_UNKNOWN = len(_KEYS)
_SPELLINGS = np.array([list(f'{key}"'.encode().ljust(17, b"\0")) for key in _KEYS], np.uint8)
_DECLINED = _NO_COUNT = -1
_QUOTE, _BACKSLASH, _SPACE, _COMMA, _COLON, _NEWLINE, _ZERO = b'"\\ ,:\n0'
_OPEN_LIST, _CLOSE_LIST, _OPEN_OBJECT, _CLOSE_OBJECT, _U = b"[]{}u"
_NULL = np.frombuffer(b"null", np.uint8)
_ORDINARY = np.array([_SPACE <= byte < 0x7F and byte not in b'"\\&' for byte in range(256)])
_ESCAPED = np.zeros(256, np.uint8)
_ESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX = np.array([int(chr(byte), 16) if byte in b"0123456789abcdefABCDEF" else -1 for byte in range(256)])


class V10Reader:
    def __init__(self) -> None:
        self._text, self._ends = np.empty((8, 0), np.uint8), np.empty((8, 0), np.int32)

    def read(self, block: bytes, lines: int) -> dict[str, pa.Array] | None:
        """Columns under their JSON names, or None. `block` is valid UTF-8 and holds `lines` line ends."""
        if not block.endswith(b"\n"):
            return None
        if self._text.shape[1] < len(block):
            self._text = np.empty((8, 2 * len(block)), np.uint8)
            self._ends = np.zeros((8, 2 * len(block)), np.int32)
        counts, numbers = np.zeros((8, lines + 1), np.int32), np.zeros((2, lines), np.int64)
        unusual = np.zeros((8, lines), np.bool_)
        if not _scan(np.frombuffer(block, np.uint8), self._text, self._ends, counts, numbers, unusual):
            return None
        columns = {_KEYS[field]: self._strings(field, counts[field, -1]) for field in range(_YEAR)}
        for field in (_AUTHORS, _REFERENCES):
            columns[_KEYS[field]] = pa.ListArray.from_arrays(counts[field], columns[_KEYS[field]])
        for field in (_TITLE, _ABSTRACT):
            columns[_KEYS[field]] = _cleaned(columns[_KEYS[field]], unusual[field])
        years, cited = numbers[0].astype(np.int32), numbers[1]
        return columns | {
            "year": pa.array(years, mask=years == 0),
            "citation_count": pa.array(cited, mask=cited == _NO_COUNT),
        }

    def _strings(self, field: int, count: int) -> pa.Array:
        """An empty string is null, as it is after cleaning."""
        ends = self._ends[field, : count + 1].copy()
        valid = np.packbits(ends[1:] > ends[:-1], bitorder="little")
        text = self._text[field, : ends[-1]].copy()
        return pa.StringArray.from_buffers(count, *map(pa.py_buffer, (ends, text, valid)))


def _cleaned(texts: pa.Array, unusual: np.ndarray) -> pa.Array:
    if not unusual.any():
        return texts
    cleaned = pa.array(list(map(prose, texts.filter(unusual).to_pylist())), pa.string())
    rows = np.where(unusual, len(texts) + np.cumsum(unusual) - 1, np.arange(len(texts)))
    return pa.concat_arrays([texts, cleaned]).take(rows)


# Without reference counts, which would cost more than the parsing; these kernels allocate nothing.
@kernel(_nrt=False)
def _scan(
    data: np.ndarray,
    text: np.ndarray,
    ends: np.ndarray,
    counts: np.ndarray,
    numbers: np.ndarray,
    unusual: np.ndarray,
) -> bool:
    """For each field, `text` gets its strings, `ends` their ends, and `counts` how many precede each line.

    `numbers` gets the years, and the counts of citations.
    """
    at = 0
    for line in range(numbers.shape[1]):
        at, numbers[0, line], numbers[1, line] = _record(
            data, at, text, ends, counts[:, line], counts[:, line + 1], unusual[:, line]
        )
        if at == _DECLINED:
            return False
        for field in range(_AUTHORS):
            if counts[field, line + 1] == line:
                counts[field, line + 1], ends[field, line + 1] = line + 1, ends[field, line]
        if unusual[_ID, line] or ends[_ID, line + 1] == ends[_ID, line]:
            return False
    return True


@kernel(_nrt=False)
def _record(
    data: np.ndarray,
    at: int,
    text: np.ndarray,
    ends: np.ndarray,
    before: np.ndarray,
    counts: np.ndarray,
    unusual: np.ndarray,
) -> tuple[int, int, int]:
    """Where the next line starts, the year and the citations. No scan goes past the line's end."""
    for field in range(_SKIPPED):
        counts[field] = before[field]
    opener, seen, year, cited = _OPEN_OBJECT, 0, 0, _NO_COUNT
    while data[at] == opener:
        at, field = _key(data, _past_spaces(data, at + 1), text)
        if at == _DECLINED or (field != _UNKNOWN and (field > _CITATIONS or seen >> field & 1)):
            return _DECLINED, 0, 0
        seen, opener = seen | 1 << field, _COMMA
        if _starts_with(data, at, _NULL):
            at += len(_NULL)
        elif field >= _YEAR and 0 <= _HEX[data[at]] <= 9:
            at, number = _number(data, at)
            year = number if field == _YEAR else year
            cited = number if field == _CITATIONS else cited
        elif field in (_YEAR, _CITATIONS):
            at = _DECLINED
        else:
            at = _strings(data, at, min(field, _SKIPPED), text, ends, counts, unusual)
        if at == _DECLINED or year > 9999 or cited >= 1 << 31:
            return _DECLINED, 0, 0
        at = _past_spaces(data, at)
    closed = data[at] == _CLOSE_OBJECT and data[at + 1] == _NEWLINE
    return at + 2 if closed else _DECLINED, year, cited


@kernel(_nrt=False)
def _key(data: np.ndarray, at: int, text: np.ndarray) -> tuple[int, int]:
    """Where the key's value starts, and its field."""
    end, _, unusual = _string(data, at, text[_SKIPPED], np.int64(0))
    if end == _DECLINED or unusual or data[end] != _COLON:
        return _DECLINED, _UNKNOWN
    field = 0
    while field < _UNKNOWN and not _starts_with(data, at + 1, _SPELLINGS[field]):
        field += 1
    return _past_spaces(data, end + 1), field


@kernel(_nrt=False)
def _strings(
    data: np.ndarray,
    at: int,
    field: int,
    text: np.ndarray,
    ends: np.ndarray,
    counts: np.ndarray,
    unusual: np.ndarray,
) -> int:
    """Reads a string, or a list of them, as the field asks."""
    listed = data[at] == _OPEN_LIST
    if field != _SKIPPED and listed != (field >= _AUTHORS):
        return _DECLINED
    if listed and data[at + 1] == _CLOSE_LIST:
        return at + 2
    while True:
        start = np.int64(ends[field, counts[field]])
        at, end, unusual[field] = _string(data, _past_spaces(data, at + listed), text[field], start)
        if at != _DECLINED and field != _SKIPPED:
            counts[field] += 1
            ends[field, counts[field]] = end
        if at == _DECLINED or not listed:
            return at
        if data[at] != _COMMA:
            return at + 1 if data[at] == _CLOSE_LIST else _DECLINED


@kernel(_nrt=False)
def _string(data: np.ndarray, at: int, out: np.ndarray, start: int) -> tuple[int, int, bool]:
    """Where the string ends in `data` and in `out`, and whether cleaning could change it."""
    if data[at] != _QUOTE:
        return _DECLINED, start, False
    at, end, unusual = at + 1, start, False
    while True:
        # Unsigned, which spares the hot loop its tests for negative indexes.
        source, target, one = np.uint64(at), np.uint64(end), np.uint64(1)
        while _ORDINARY[data[source]]:
            out[target] = data[source]
            source, target = source + one, target + one
        at, end, byte = int(np.int64(source)), int(np.int64(target)), data[source]
        if byte == _QUOTE:
            return at + 1, end, unusual or (end > start and (out[start] == _SPACE or out[end - 1] == _SPACE))
        unusual = True
        if byte == _BACKSLASH:
            at, end = _escape(data, at + 1, out, end)
        else:
            out[end] = byte
            at, end = at + 1, end + 1
        if at == _DECLINED or byte < _SPACE:
            return _DECLINED, start, False


@kernel(_nrt=False)
def _escape(data: np.ndarray, at: int, out: np.ndarray, end: int) -> tuple[int, int]:
    if data[at] != _U:
        out[end] = _ESCAPED[data[at]]
        return at + 1 if out[end] else _DECLINED, end + 1
    point, at = _code_unit(data, at + 1), at + 5
    if 0xD800 <= point < 0xDC00 and data[at] == _BACKSLASH and data[at + 1] == _U:
        low, at = _code_unit(data, at + 2), at + 6
        point = 0x10000 + (point - 0xD800 << 10) + low - 0xDC00 if 0xDC00 <= low < 0xE000 else _DECLINED
    if point == _DECLINED or 0xD800 <= point < 0xE000:
        return _DECLINED, end
    trailing = int(point >= 0x80) + int(point >= 0x800) + int(point >= 0x10000)
    out[end] = (0x00, 0xC0, 0xE0, 0xF0)[trailing] | point >> 6 * trailing
    for place in range(trailing):
        out[end + trailing - place] = 0x80 | point >> 6 * place & 0x3F
    return at, end + trailing + 1


@kernel(_nrt=False)
def _code_unit(data: np.ndarray, at: int) -> int:
    unit = 0
    for place in range(at, at + 4):
        if _HEX[data[place]] < 0:
            return _DECLINED
        unit = unit * 16 + _HEX[data[place]]
    return unit


@kernel(_nrt=False)
def _number(data: np.ndarray, at: int) -> tuple[int, int]:
    start, number = at, 0
    while 0 <= _HEX[data[at]] <= 9:
        at, number = at + 1, number * 10 + _HEX[data[at]]
    return _DECLINED if at - start > 18 or (data[start] == _ZERO and at - start > 1) else at, number


@kernel(inline="always")
def _starts_with(data: np.ndarray, at: int, word: np.ndarray) -> bool:
    matched = 0
    while matched < len(word) and word[matched] and data[at + matched] == word[matched]:
        matched += 1
    return matched == len(word) or not word[matched]


@kernel(inline="always")
def _past_spaces(data: np.ndarray, at: int) -> int:
    while data[at] == _SPACE:
        at += 1
    return at
