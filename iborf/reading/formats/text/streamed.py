"""Large compressed text, parsed block by block as it is unpacked.

The whole text is never in memory, which saves time too. This serves regular files only:
at the first quote, uneven row or other encoding, the reader starts again the usual way.
"""

import codecs
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain

import pyarrow as pa

from iborf import limits
from iborf.reading.choices import Choices
from iborf.reading.formats.foreign import refuse_foreign
from iborf.reading.formats.header import Body
from iborf.reading.formats.text.delimited import DelimitedSheet
from iborf.reading.formats.text.json_records import is_json

_THREADS = 2
_LONGEST_LINE = 1 << 20


class Irregular(Exception):
    """The file needs the usual reader."""


class StreamedSheet(DelimitedSheet):
    def __init__(self, name: str, blocks: Iterable[bytes], choices: Choices) -> None:
        self._blocks = _whole_lines(blocks)
        first = next(self._blocks, b"")
        if choices.encoding or b"\0" in first or b"@data" in first.lower() or is_json(first):
            raise Irregular
        refuse_foreign(name, first)
        super().__init__(name, first.removeprefix(codecs.BOM_UTF8), choices)
        if self.separator == " ":
            raise Irregular

    def body(self, start: int) -> Body:
        types = self._cell_types(start)
        parts: list[list[pa.ChunkedArray]] = []
        waiting: deque[Future[list[pa.ChunkedArray]]] = deque()
        n_rows = 0
        try:
            with ThreadPoolExecutor(_THREADS) as pool:
                for block in chain([self._content[self._starts[start] :]], self._blocks):
                    limits.check_shape(self.name, n_rows, len(types))
                    if len(block) * len(types) > limits.MAX_CELLS:
                        limits.check_shape(self.name, block.count(b"\n"), len(types))
                    waiting.append(pool.submit(self._parse, pa.py_buffer(block), types, False))
                    if len(waiting) > _THREADS:
                        parts.append(waiting.popleft().result())
                        n_rows += len(parts[-1][0])
                parts += [part.result() for part in waiting]
        except pa.ArrowInvalid as error:
            raise Irregular from error
        columns = [
            pa.chunked_array([chunk for part in column for chunk in part.chunks])
            for column in zip(*parts, strict=True)
        ]
        limits.check_shape(self.name, len(columns[0]), len(columns))
        return Body(columns, start + 1)


def _whole_lines(blocks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for block in blocks:
        end = block.rfind(b"\n") + 1
        if not end and len(rest) > _LONGEST_LINE:
            raise Irregular
        if end:
            yield _checked(b"".join([rest, memoryview(block)[:end]]))
            rest = b""
        rest += block[end:]
    if rest:
        yield _checked(rest + b"\n")


def _checked(lines: bytes) -> bytes:
    if b'"' in lines:
        raise Irregular
    try:
        if not lines.isascii():
            lines.decode()
    except UnicodeDecodeError as error:
        raise Irregular from error
    return lines
