"""A table whose cells have not been interpreted yet."""

import json
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError, listing
from iborf.reading.cells.spelling import PADDING, Kind, kind_of, plain_signs, tidy

Where = Callable[[int], str]
"""Names the place of a cell for a message, given its position: "row 12 of 'a.csv'"."""


@dataclass(frozen=True)
class Coded:
    """Texts that repeat, as positions in a list of names. Blank is -1."""

    codes: NDArray[np.int32]
    names: list[str]

    @classmethod
    def of(cls, texts: Sequence[str]) -> "Coded":
        positions = {name: code for code, name in enumerate(filter(None, dict.fromkeys(texts)))}
        codes = np.array([positions.get(text, -1) for text in texts], dtype=np.int32)
        return cls(codes, list(positions))

    @classmethod
    def same(cls, name: str, count: int) -> "Coded":
        return cls(np.zeros(count, dtype=np.int32), [name])

    def take(self, rows: Any) -> "Coded":
        return Coded(self.codes[rows], self.names)

    def spread(self, rows: NDArray[Any]) -> "Coded":
        """Like `take`, and a row of -1 is blank."""
        return Coded(np.append(self.codes, np.int32(-1))[rows], self.names)

    def at(self, row: int) -> str:
        return self.names[self.codes[row]] if self.codes[row] >= 0 else ""


def group_codes(*keys: NDArray[Any]) -> tuple[NDArray[np.int32], int]:
    """A number for each distinct combination of keys, and how many there are."""
    codes, count = np.zeros(len(keys[0]), dtype=np.int32), 1
    for key in keys:
        encoded = pa.array(key).dictionary_encode(null_encoding="encode")
        if count > 1:
            pairs = codes.astype(np.int64) * len(encoded.dictionary) + encoded.indices.to_numpy()
            encoded = pa.array(pairs).dictionary_encode()
        codes, count = encoded.indices.to_numpy(), len(encoded.dictionary)
    return codes, count


def joined(parts: Sequence[Coded]) -> Coded:
    """One name from several: "sewing" and "8" become "sewing_8"."""
    if len(parts) == 1:
        return parts[0]
    codes, count = group_codes(*(part.codes for part in parts))
    examples = np.zeros(count, dtype=np.int64)
    examples[codes] = np.arange(len(codes))
    pieces = [[part.at(row) for part in parts] for row in examples.tolist()]
    names = ["_".join(filter(None, piece)) for piece in pieces]
    uses = Counter(names)
    distinct = [
        name if uses[name] == 1 else json.dumps(piece, ensure_ascii=False)
        for name, piece in zip(names, pieces, strict=True)
    ]
    return Coded.of(distinct).spread(codes)


@dataclass(eq=False)
class Column:
    """Cells as text, or typed where the source had types. Blank cells are null."""

    name: str
    cells: pa.ChunkedArray
    where: Where
    is_added: bool = False
    """Made from the names of files and folders, and not found in them."""
    is_category: bool = False
    """The source says that its numbers are categories."""
    value_labels: dict[str, str] = field(default_factory=dict)
    """Names for some of its codes. They show in `text`, and the cells remain codes."""
    scale: dict[float, str] = field(default_factory=dict)
    """The labels of its numbers, where it is a measurement on an ordered scale."""

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_typed(self) -> bool:
        """Whether the cells are numbers, dates or durations already."""
        held = self.cells.type
        return bool(
            pa.types.is_integer(held) or pa.types.is_floating(held) or pa.types.is_temporal(held)
        )

    @cached_property
    def distinct(self) -> tuple[NDArray[np.int32], pa.Array]:
        """Each cell's position among the distinct cells, and those as trimmed text."""
        cells = self.cells
        if not pa.types.is_dictionary(cells.type):
            cells = cells.dictionary_encode()
        whole = cells.combine_chunks()
        if cells is self.cells:
            self.cells = pa.chunked_array([whole])  # The same cells, and the chunks are freed.
        entries = whole.dictionary
        if pa.types.is_duration(entries.type):
            entries = pa.array([str(entry) for entry in entries.to_pylist()], pa.string())
        entries = pc.utf8_trim(entries.cast(pa.string()).fill_null(""), PADDING)
        indices = whole.indices.cast(pa.int32())
        if indices.null_count:
            indices = indices.fill_null(len(entries))
            entries = pa.concat_arrays([entries, pa.array([""])])
        return indices.to_numpy(), entries

    def cast(self, held: pa.DataType) -> NDArray[Any]:
        """The quick way for clean cells. Raises `pyarrow.ArrowInvalid` for any others."""

        def convert(cells: pa.Array) -> NDArray[Any]:
            cells = cells.cast(held, safe=not self.is_typed)
            return np.asarray(cells.to_numpy(zero_copy_only=False))

        if not self.is_typed:
            # Arrow goes through all cells before it reports the first failure, and slowly.
            convert(pa.array(self.sample[:10], pa.string()))
        if pa.types.is_dictionary(self.cells.type):
            rows, entries = self.distinct
            return convert(pc.if_else(pc.equal(entries, ""), None, entries))[rows]
        first = convert(self.cells.chunk(0))
        if self.cells.num_chunks == 1:
            return first
        whole, end = np.empty(len(self), dtype=first.dtype), 0
        for position, chunk in enumerate(self.cells.chunks):
            np.copyto(whole[end : end + len(chunk)], convert(chunk) if position else first)
            end += len(chunk)
        return whole

    def simple_entries(self) -> pa.Array:
        """The distinct cells in lower case and with plain signs, ready for parsing."""
        entries = self.distinct[1]
        if not pc.all(pc.string_is_ascii(entries), min_count=0).as_py():
            entries = pa.array([plain_signs(entry) for entry in entries.to_pylist()])
        return pc.utf8_lower(entries)

    @cached_property
    def text(self) -> Coded:
        codes, entries = self.distinct
        texts = [tidy(entry) for entry in entries.to_pylist()]
        if pa.types.is_floating(self.cells.type):
            # One gap turns a frame's whole numbers into floats, which Arrow spells as 1e+15.
            texts = [f"{float(t):.0f}" if "e+" in t and float(t) % 1 == 0 else t for t in texts]
        if self.value_labels:
            texts = [self.value_labels.get(text, text) for text in texts]
        names = Coded.of(texts)
        if len(names.names) == len(entries):
            return Coded(codes, names.names)
        return names.take(codes)

    @property
    def named_cells(self) -> pa.ChunkedArray:
        """The cells, with the value labels in place of their codes."""
        return coded_cells(self.text) if self.value_labels else self.cells

    @property
    def n_distinct(self) -> int:
        entries = self.distinct[1]
        return len(pc.unique(entries.filter(pc.not_equal(entries, ""))))

    @cached_property
    def sample(self) -> list[str]:
        """Cells that are not missing, from all over the column."""
        filled = self.cells.drop_null()
        starts = range(0, len(filled), max(len(filled) // 20, 10))
        cells = [str(cell) for start in starts for cell in filled.slice(start, 10).to_pylist()]
        if len(filled) > len(cells) and sum(kind_of(cell) != "empty" for cell in cells) < 10:
            cells = self.distinct[1][:200].to_pylist()
        return [cell.strip(PADDING) for cell in cells if kind_of(cell) != "empty"]

    @cached_property
    def kind(self) -> Kind:
        """What most cells are."""
        held = self.cells.type
        if not self.sample:
            return "empty"
        if pa.types.is_duration(held) or pa.types.is_time(held):
            return "clock"
        if self.is_typed:
            return "date" if pa.types.is_temporal(held) else "number"
        kinds = Counter(kind_of(cell) for cell in self.sample)
        if kinds["clock"] and all(
            cell.count(".") == 2 and cell[:2].rstrip(".") <= "24" for cell in self.sample
        ):
            # 10.30.15 is a date as well, but only in a column without a 10.00.00.
            return "clock"
        return max(kinds, key=lambda kind: (kinds[kind], kind != "text"))

    def cell(self, row: int) -> str:
        content = self.cells[int(row)].as_py()
        return "" if content is None else str(content).strip(PADDING)

    def place(self, row: int) -> str:
        return self.where(int(row)) + (f", column {self.name!r}" if self.name else "")


def text_cells(texts: Sequence[str]) -> pa.ChunkedArray:
    return pa.chunked_array([pa.array([text or None for text in texts], pa.string())])


def text_column(name: str, texts: Sequence[str], where: Where) -> Column:
    return Column(name, text_cells(texts), where)


def coded_cells(coded: Coded) -> pa.ChunkedArray:
    indices = pa.array(coded.codes, mask=coded.codes < 0)
    names = pa.array(coded.names, pa.string())
    return pa.chunked_array([pa.DictionaryArray.from_arrays(indices, names)])


def without_unused_entries(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Coded cells remember texts that no row holds any more, which would count as content."""
    if not pa.types.is_dictionary(cells.type):
        return cells
    whole = cells.combine_chunks()
    used = pc.unique(whole.indices).drop_null()
    if len(used) < len(whole.dictionary):
        indices = pc.index_in(whole.indices, used)
        whole = pa.DictionaryArray.from_arrays(indices, whole.dictionary.take(used))
    return pa.chunked_array([whole])


def stacked(parts: Sequence[pa.ChunkedArray]) -> pa.ChunkedArray:
    """Cells one after the other, in a type that holds them all."""
    types = {part.type for part in parts if part.null_count < len(part)} or {pa.string()}
    if len(types) == 1:
        common = types.pop()
    elif all(pa.types.is_integer(held) or pa.types.is_floating(held) for held in types):
        common = pa.float64()
    else:
        common = pa.string()
    chunks = []
    for part in parts:
        if part.null_count == len(part):
            chunks.append(pa.nulls(len(part), common))
        else:
            chunks += (part if part.type == common else part.cast(common, safe=False)).chunks
    return pa.chunked_array(chunks, common)


@dataclass(frozen=True)
class Parts:
    """The files or sheets that a table was stacked from."""

    of_rows: NDArray[np.int32]
    headers: list[dict[str, list[str]]]
    """For each part, the header cells of the columns that it has."""


@dataclass(frozen=True)
class Conventions:
    """What a table's standard says of it, beyond the roles. Columns are given by name."""

    qualifiers: tuple[str, ...]
    unit: str | None
    own: frozenset[str]
    """The columns that are never guessed to be the label or a signal."""
    signal_names: Mapping[str, str]
    value_unit: str


@dataclass(eq=False)
class Table:
    name: str
    columns: list[Column]
    where: Where
    header: list[list[str]] = field(default_factory=list)
    """The header rows, with a cell for each column. There may be none."""
    names_row: int = 0
    """Which of them holds the columns' names."""
    separator: str | None = None
    known: dict[str, Any] = field(default_factory=dict)
    """The choices that the format itself settles."""
    is_numbered: bool = False
    """The format has no ids, so its reader numbered the series."""
    is_regression: bool = False
    """The format says that its labels are numbers to predict."""
    synonyms: tuple[str, ...] = ()
    """Columns that hold the same classes under other names."""
    keeps_order: bool = False
    """The series are told apart by position, so none may move or be dropped."""
    keeps_row_order: bool = False
    """The same, if each row turns out to be a series."""
    sheet: str = ""
    """Its title, if it is one of several sheets that were read from a workbook."""
    is_part: bool = False
    """Its file is a piece of a larger table, and the file's name means nothing."""
    parts: Parts | None = None
    conventions: Conventions | None = None

    def __len__(self) -> int:
        return len(self.columns[0])

    def take(self, rows: NDArray[Any]) -> "Table":
        """Only these rows. Messages still name their places in the source."""

        def where(row: int) -> str:
            return self.where(int(rows[row]))

        columns = [
            replace(c, cells=without_unused_entries(c.cells.take(rows)), where=where)
            for c in self.columns
        ]
        parts = self.parts and replace(self.parts, of_rows=self.parts.of_rows[rows])
        return replace(self, columns=columns, where=where, parts=parts)

    def find(self, name: str) -> Column | None:
        """The column of this name, in any letter case, or else of this number."""
        name = tidy(name)
        for spelling in (str, str.casefold):
            for column in self.columns:
                if spelling(column.name) == spelling(name):
                    return column
        if name.isdecimal() and len(name) < 9 and 1 <= int(name) <= len(self.columns):
            return self.columns[int(name) - 1]
        return None

    def pick(self, names: Sequence[str] | None, role: str) -> list[Column] | None:
        """The columns that the user chose for a role, or None if it is left to a guess."""
        if names is None:
            return None
        columns = []
        for name in names:
            if (column := self.find(name)) is None:
                raise InputError(
                    f"{self.name!r} has no column {name!r} to use as {role}. "
                    f"Choose from {listing((column.name for column in self.columns), 20)}."
                )
            columns.append(column)
        return list(dict.fromkeys(columns))


def unique_names(header: Sequence[str]) -> list[str]:
    """Blank names become "column 3"; the second "x" becomes "x (2)"."""
    names: dict[str, None] = {}
    uses: Counter[str] = Counter()
    for number, cell in enumerate(header, 1):
        name = stem = " ".join(tidy(cell).split()) or f"column {number}"
        while name in names:
            uses[stem] += 1
            name = f"{stem} ({uses[stem] + 1})"
        names[name] = None
    return list(names)
