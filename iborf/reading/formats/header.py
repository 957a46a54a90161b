"""Finding where a table starts among titles, comments, names and units."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, takewhile, zip_longest

import pyarrow as pa

from iborf.reading.cells import vocabulary
from iborf.reading.cells.spelling import PADDING, Kind, kind_of
from iborf.reading.cells.table import text_cells
from iborf.reading.choices import Choices

PREVIEW_ROWS = 1000
_COLUMNS_JUDGED = 60

Row = list[str]


@dataclass(frozen=True)
class Body:
    """The cells below the header."""

    columns: list[pa.ChunkedArray]
    first_row: int
    """The number of their first row in the file, from 1."""
    short_rows: Sequence[int] = ()

    @classmethod
    def of_rows(cls, rows: list[Row], first_row: int) -> "Body":
        """Short rows are padded with blanks."""
        return cls([text_cells(column) for column in zip_longest(*rows, fillvalue="")], first_row)


@dataclass(frozen=True)
class Start:
    """Positions of rows in the file."""

    header: list[int]
    names: int | None
    data: int


def is_filled(row: Row) -> bool:
    return any(cell.strip(PADDING) for cell in row)


def filled_cells(row: Row) -> Row:
    """The cells that are not blank, without their padding."""
    return [cell for cell in (cell.strip(PADDING) for cell in row) if cell]


def is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith(("#", "//", "% ", "```")) and kind_of(row[0]) != "empty"


def find_start(rows: list[Row], choices: Choices) -> Start | None:
    """None if there are no rows of data."""
    first = choices.skip_rows or 0
    cells = {
        position: [cell.strip(PADDING) for cell in rows[position][:_COLUMNS_JUDGED]]
        for position in range(first, len(rows))
        if is_filled(rows[position])
    }
    if not cells:
        return None
    start = _Finder(cells, choices).guess()
    if choices.header_rows is None and choices.skip_rows is None:
        return start if start.data <= max(cells) else None

    top = min(cells) if choices.skip_rows is not None else min([*start.header, start.data])
    below = [position for position in cells if position >= top]
    count = choices.header_rows
    if count is None:
        count = sum(position < start.data for position in below)
    if count >= len(below):
        return None
    header = below[:count]
    names = start.names if start.names in header and choices.header_rows else None
    return Start(header, names or next(iter(header), None), below[count])


class _Finder:
    def __init__(self, rows: dict[int, Row], choices: Choices) -> None:
        self._rows = rows
        self._layout = choices.layout
        everything = [row for row in rows.values() if not _is_remark(row)] or list(rows.values())
        lower = everything[len(everything) // 2 :]
        self._body = lower[:: max(len(lower) // 20, 1)]
        self._width = Counter(map(len, self._body)).most_common(1)[0][0]
        self._kinds = [self._usual_kind(column) for column in range(self._width)]
        self._n_used = sorted(map(_n_filled, self._body))[len(self._body) // 2]

    def _usual_kind(self, column: int) -> Kind:
        kinds = Counter(kind_of(row[column]) for row in self._body if column < len(row))
        del kinds["empty"]
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="empty")

    def guess(self) -> Start:
        positions = list(self._rows)
        data = next((p for p in positions if self._is_data(p)), None)
        if data is None:
            # Text only, as in a table of labels: the first full row is the header.
            names = next((p for p in positions if self._is_full(p)), positions[0])
            return Start([names], names, next((p for p in positions if p > names), names + 1))

        above = [p for p in positions if p < data]
        full = [p for p in above if self._is_full(p)]
        following = [p for p in positions if p > data]
        has_names = bool(full) and full[-1] == above[-1]
        if following and not has_names and self._is_header_of_times(data):
            return Start([data], data, following[0])
        if not full and above and self._is_commented_header(above[-1]):
            full = above[-1:]
        if not full:
            return Start([], None, data)

        # A header is not split by an empty row, so full rows further up describe the file.
        block = full[-1:]
        while block[0] - 1 in full:
            block.insert(0, block[0] - 1)
        names = max(block, key=self._names_score)
        data = next((p for p in above if p > names and self._is_poor_data(p, names, data)), data)
        header = [p for p in above if block[0] <= p < data]
        for position in [p for p in positions if p >= data][:-1]:
            if not self._describes_series(position, names):
                break
            header.append(position)
            data = min(p for p in positions if p > position)
        return Start(header, names, data)

    def _is_skipped(self, position: int) -> bool:
        row = self._rows[position]
        return _is_remark(row) or (is_comment(row) and len(row) != self._width)

    def _is_data(self, position: int) -> bool:
        row = self._rows[position]
        if self._is_skipped(position) or (len(row) < self._width and _n_filled(row) < 3):
            return False
        pairs = [
            (kind_of(cell), usual)
            for cell, usual in zip(row, self._kinds, strict=False)
            if usual not in ("text", "empty") and kind_of(cell) != "empty"
        ]
        n_fitting = sum(found == usual for found, usual in pairs)
        if not n_fitting:
            return False
        first = kind_of(row[0])
        if first == "text" and self._kinds[0] not in ("text", "empty"):
            # "Interval,15" above a table, or "time,1,2,3" as its header.
            return not self._is_caption(row) and n_fitting > 1 and not self._names_a_role(row)
        if _n_filled(row) < min(self._n_used / 2, 3):
            return False
        return n_fitting >= len(pairs) / 2 or ("date", "date") in pairs

    def _is_caption(self, row: Row) -> bool:
        return self._kinds[0] in ("date", "clock") or _n_filled(row) < self._n_used / 2

    def _names_a_role(self, row: Row) -> bool:
        return vocabulary.is_role_name(row[0]) or not _has_digit(row[0])

    def _is_full(self, position: int) -> bool:
        row = self._rows[position]
        if is_comment(row) and not (row[0] == "#" and len(row) == self._width and row[1:2] != [""]):
            return False
        is_wide = len(row) >= self._width - 1 or len(row) >= self._n_used
        return is_wide and _n_filled(row) >= max(min(2, self._width), 0.6 * self._n_used)

    def _is_commented_header(self, position: int) -> bool:
        """ "# time,value" right above the data."""
        row = self._rows[position]
        return is_comment(row) and len(row) - (row[0] == "#") == self._width

    def _names_score(self, position: int) -> tuple[bool, bool, int, int]:
        row = self._rows[position]
        filled = [cell for cell in row if cell]
        n_roles = sum(map(vocabulary.is_role_name, set(filled)))
        is_caption = self._kinds[0] in ("date", "clock", "number") and has_values(row[1:2])
        n_times = sum(kind_of(cell) in ("date", "clock") for cell in filled)
        return n_times > 2, n_roles > 0 and not is_caption, n_roles, len(set(filled))

    def _is_poor_data(self, position: int, names: int, data: int) -> bool:
        """A nearly empty or garbled row of data, which must not pass for units."""
        row = self._rows[position]
        if self._is_skipped(position) or self._describes_series(position, names):
            return False
        later = [other for p, other in self._rows.items() if data <= p < data + 50]
        return any(
            kind_of(cell) != "empty"
            and (
                kind_of(cell) == usual != "text"
                or any(other[column : column + 1] == [cell] for other in later)
            )
            for column, (cell, usual) in enumerate(zip(row, self._kinds, strict=False))
        )

    def _is_header_of_times(self, position: int) -> bool:
        """Whether a row that looks like data is a header such as "id,label,0,1,2"."""
        row = self._rows[position]
        times = _trailing_numbers(row)
        if len(times) < 2 or not all(a < b for a, b in pairwise(times)):
            return False
        leading = takewhile(lambda cell: kind_of(cell) in ("text", "empty"), row)
        others = [other for p, other in self._rows.items() if p > position][:20]
        for column, cell in enumerate(leading):
            below = [other[column] for other in others if column < len(other)]
            if cell in below or _has_digit(cell):
                continue
            is_name = vocabulary.is_role_name(cell) or vocabulary.label_rank(cell) > 0
            stands_out = len(set(below)) <= len(below) / 2 or all(map(_has_digit, below))
            if is_name or (not cell and column == 0) or (stands_out and len(times) > 2):
                return True
        if len(times) < 4 and self._layout != "rows":
            return False
        below_times = [_trailing_numbers(other)[-len(times) :] for other in others]
        n_rising = sum(all(a < b for a, b in pairwise(numbers)) for numbers in below_times)
        if n_rising <= len(others) / 10:
            return len(times) >= 8 or _is_even(times) or (self._layout == "rows" and len(times) > 3)
        is_whole = [all(map(float.is_integer, numbers)) for numbers in [times, *below_times]]
        is_only_whole = is_whole[0] and not any(is_whole[1:])
        return is_only_whole or (_is_even(times) and not any(map(_is_even, below_times)))

    def _describes_series(self, position: int, names: int) -> bool:
        """Whether a row of numbers belongs to the header of a table with a column per series."""
        row, titles = self._rows[position], self._rows[names]
        time = next((i for i, name in enumerate(titles) if vocabulary.time_rank(name) > 2), 0)
        heads = [name for i, name in enumerate(titles) if name and i != time]
        if time >= min(len(row), self._width) or self._kinds[time] in ("text", "empty"):
            return False
        if has_values([row[time]]) or len(heads) < 2 or _n_filled(row) < len(heads) / 2:
            return False
        is_titled = vocabulary.label_rank(row[time]) > 0 or vocabulary.is_role_name(row[time])
        return is_titled or self._layout == "columns" or len(set(heads)) <= 0.7 * len(heads)


def _is_remark(row: Row) -> bool:
    """A comment, and not a row of the series "#12"."""
    return is_comment(row) and not (len(row) > 2 and " " not in row[0][:2] and has_values(row[1:]))


def _n_filled(row: Row) -> int:
    return sum(map(bool, row))


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def has_values(cells: Row) -> bool:
    return any(kind_of(cell) in ("number", "date", "clock") for cell in cells)


def _trailing_numbers(row: Row) -> list[float]:
    numbers: list[float] = []
    for cell in reversed(row):
        try:
            numbers.append(float(cell.replace(",", ".")))
        except ValueError:
            if numbers:
                break
    return numbers[::-1]


def _is_even(numbers: list[float]) -> bool:
    return len({round(b - a, 9) for a, b in pairwise(numbers)}) == 1
