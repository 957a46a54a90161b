"""CSV and its relatives: finding the separator, and cutting the text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells.spelling import kind_of
from iborf.reading.choices import Choices, option
from iborf.reading.formats.header import PREVIEW_ROWS, Body, is_comment, is_filled

_SEPARATORS = "\t;,|"
_HEAD_BYTES = 1 << 21
_SEPARATOR_LINE = re.compile(rb'"?sep=(.)"?[\t;,|]*(?=[\r\n])')


class DelimitedSheet:
    """The first rows as lists, to find the table in; the rest is left to Arrow."""

    def __init__(self, name: str, content: bytes, choices: Choices) -> None:
        """``content`` is UTF-8."""
        self.name = name
        self._has_quotes = False
        self._content = content
        declared = _SEPARATOR_LINE.match(self._content)
        lines = self._head()
        self.separator: str | None = (
            choices.separator or (declared and declared[1].decode()) or _sniff(lines)
        )
        self._delimiter = str(self.separator)
        try:
            if self._delimiter == " " or any(f'{self._delimiter} "' in line for line in lines):
                self._rewrite()
                lines = self._head()
            self.rows: list[list[str]] = []
            self._starts = [0]
            sizes = np.cumsum([0] + [len(line.encode()) for line in lines])
            reader = csv.reader(map(_defuse_comment, lines), delimiter=self._delimiter)
            for row in reader:
                self.rows.append(row)
                self._starts.append(int(sizes[reader.line_num]))
        except csv.Error as error:
            raise self._open_quote(len(getattr(self, "rows", []))) from error

    def _head(self) -> list[str]:
        head = self._content[:_HEAD_BYTES].decode(errors="ignore")
        lines = list(islice(io.StringIO(head, newline=""), PREVIEW_ROWS))
        is_cut = len(self._content) > _HEAD_BYTES and 1 < len(lines) < PREVIEW_ROWS
        return lines[:-1] if is_cut else lines

    def _rewrite(self) -> None:
        """Arrow knows neither runs of spaces nor a space before a quote, so remove them."""
        lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(self._content), "utf-8", newline="")
        if self._delimiter == " ":
            lines = (line.replace("\t", " ").strip() for line in lines)
        lines = map(_defuse_comment, lines)
        plain = io.StringIO()
        csv.writer(plain).writerows(
            csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)
        )
        self._content, self._delimiter = plain.getvalue().encode(), ","

    def _cell_types(self, start: int) -> list[pa.DataType]:
        """Everything is read as text; texts that repeat, such as ids, are stored once."""
        widths = Counter(len(row) for row in self.rows[start:] if is_filled(row))
        limits.check_shape(self.name, 1, max(widths))
        width = widths.most_common(1)[0][0]
        full = [row for row in self.rows[start:] if len(row) == width]
        coded = pa.dictionary(pa.int32(), pa.string())
        return [
            coded if len(set(cells)) <= len(cells) / 20 and width < 100 else pa.string()
            for cells in zip(*full, strict=True)
        ]

    def body(self, start: int) -> Body:
        """The cells from this row on."""
        offset, types = self._starts[start], self._cell_types(start)
        # Many rows of few bytes each could unfold into more cells than memory holds.
        if len(self._content) * len(types) > limits.MAX_CELLS:
            limits.check_shape(self.name, self._count_lines(), len(types))
        self._has_quotes = self._content.find(b'"', offset) >= 0
        text = pa.py_buffer(self._content).slice(offset)
        if len(text) < _HEAD_BYTES and not self._content.endswith((b"\n", b"\r")):
            text = pa.py_buffer(text.to_pybytes() + b"\n")
        try:
            body = Body(self._parse(text, types, len(text) > _HEAD_BYTES), start + 1)
        except pa.ArrowInvalid:
            body = self._uneven_body(text, start, len(types))
        if self._has_quotes:
            self._check_quotes(body)
        return body

    def _count_lines(self) -> int:
        signs = np.frombuffer(self._content, dtype=np.uint8)
        end = ord("\n" if b"\n" in self._content[:_HEAD_BYTES] else "\r")
        blocks = range(0, len(signs), 1 << 18)
        return sum(int(np.count_nonzero(signs[at : at + (1 << 18)] == end)) for at in blocks)

    def _parse(
        self,
        text: pa.Buffer,
        types: list[pa.DataType],
        in_parallel: bool,
        on_odd_row: Callable[[pyarrow.csv.InvalidRow], str] | None = None,
    ) -> list[pa.ChunkedArray]:
        names = [str(position) for position in range(len(types))]
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(
                column_names=names,
                use_threads=in_parallel,
                block_size=1 << 20 if in_parallel else 1 << 24,
            ),
            pyarrow.csv.ParseOptions(
                delimiter=self._delimiter,
                quote_char='"' if self._has_quotes else False,
                newlines_in_values=self._has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=on_odd_row,
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict(zip(names, types, strict=True)),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
        return list(table.columns)

    def _uneven_body(self, text: pa.Buffer, start: int, width: int) -> Body:
        """Rows with more or fewer cells than usual are split one by one, and put back in place."""
        texts: dict[int, str] = {}

        def set_aside(row: pyarrow.csv.InvalidRow) -> str:
            texts[row.number - 1] = row.text
            return "skip"

        try:
            # Arrow knows the number of a row only when it reads on one thread.
            columns = self._parse(text, [pa.string()] * width, False, set_aside)
            odd = {
                position: next(csv.reader([line], delimiter=self._delimiter))
                for position, line in texts.items()
            }
        except (pa.ArrowInvalid, csv.Error) as error:
            raise self._open_quote(None) from error
        if not odd:
            return Body(columns, start + 1)
        odd = {position: row[:1] if is_comment(row) else row for position, row in odd.items()}
        n_even, full_width = len(columns[0]), max(width, *map(len, odd.values()))
        limits.check_shape(self.name, n_even + len(odd), full_width)
        columns += [pa.chunked_array([pa.nulls(n_even, pa.string())])] * (full_width - width)
        is_odd = np.zeros(n_even + len(odd), dtype=bool)
        is_odd[list(odd)] = True
        order = np.where(is_odd, n_even + np.cumsum(is_odd), np.cumsum(~is_odd)) - 1
        for index, column in enumerate(columns):
            cells = [row[index] or None if index < len(row) else None for row in odd.values()]
            whole = pa.chunked_array([*column.chunks, pa.array(cells, pa.string())])
            columns[index] = whole.take(order)
        short = [position for position, row in odd.items() if 1 < len(row) < width]
        return Body(columns, start + 1, short)

    def _check_quotes(self, body: Body) -> None:
        """A quote that is never closed swallows the rows after it into one cell."""
        n_marks = max(len(body.columns) - 1, 1)
        mark = re.escape(self._delimiter)
        swallowed = rf"[\r\n](?:[^\r\n{mark}]*{mark}){{{min(n_marks, 50)}}}|{mark}.*[\r\n]$"
        if self._count_lines() < len(body.columns[0]) + body.first_row - 1:
            return
        for column in body.columns:
            row = pc.index(
                pc.match_substring_regex(column.cast(pa.string()), swallowed), True
            ).as_py()
            if row >= 0:
                raise self._open_quote(body.first_row - 1 + row)

    def _open_quote(self, row: int | None) -> InputError:
        place = repr(self.name) if row is None else f"Row {row + 1:,} of {self.name!r}"
        return InputError(
            f'{place} has a quotation mark (") that is not closed, or an extremely long cell. '
            f"Close or remove the quote, or set {option('separator')}."
        )


def _defuse_comment(line: str) -> str:
    """A lone quote in a comment must not open a cell."""
    return line.replace('"', "'") if line.startswith(("# ", "##")) and line.count('"') % 2 else line


def _sniff(lines: list[str]) -> str:
    """The separator that leaves the most text in cells that read as numbers or times."""
    content = [line for line in lines if line.strip('\r\n\t ,;|"') and not line.startswith("#")]
    sample = [line[:2000] for line in content[:: max(len(content) // 12, 1)]]
    if not sample:
        return ","

    def score(separator: str) -> tuple[bool, float, float]:
        texts = [" ".join(line.split()) for line in sample] if separator == " " else sample
        rows = [next(csv.reader([text], delimiter=separator), []) for text in texts]
        width, n_usual = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell.strip() for row in rows for cell in row]
        understood = sum(len(cell) + 1 for cell in cells if kind_of(cell) != "text")
        share = understood / sum(len(cell) + 1 for cell in cells)
        splits = sum(len(row) > 1 for row in rows) > len(rows) / 2
        return splits, round(share, 1), n_usual / len(rows) * (width > 1)

    scores = {mark: score(mark) for mark in _SEPARATORS if any(mark in line for line in sample)}
    best = max(scores, key=scores.__getitem__, default=",")
    splits, share, _ = scores.get(best, (False, 0.0, 0.0))
    if splits and best != ",":
        return best
    # Commas may be decimal marks between spaces: "1,5 2,5".
    spaces_split, spaces_share, _ = score(" ")
    return " " if spaces_split and (not splits or spaces_share > max(share, 0.8)) else best
