"""Reading a column as numbers, whatever its decimal mark and its signs for "no value"."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from iborf.errors import InputError
from iborf.reading.cells.floats import widened
from iborf.reading.cells.spelling import NO_VALUE, NUMBER, plain_signs
from iborf.reading.cells.table import Column, Table
from iborf.reading.choices import Choices, option, quoted

_PATTERNS = {mark: re.compile(pattern) for mark, pattern in NUMBER.items()}
_CENSORED = re.compile(
    r"^\W?[<>≤≥]|\b(b[lq]{2}|alq|bdl|b?[lu]?lo[dq]|mdl|below|above|(less|greater) than"
    r"|not? ?detect\w*|non-?detect\w*|undetect\w*)\b|^(low|high|lo|hi)$",
    re.IGNORECASE,
)


def flags(truths: pa.Array) -> NDArray[np.bool_]:
    return np.asarray(truths.fill_null(False).to_numpy(zero_copy_only=False))


@dataclass(frozen=True)
class Numbers:
    values: NDArray[np.float64]
    """NaN where a cell is missing or is text."""
    text_rows: NDArray[Any]


class NumberReader:
    """Reads the columns of one table, which settle each other's doubts about the decimal mark."""

    def __init__(self, table: Table, choices: Choices) -> None:
        self._table = table
        self._decimal, self._skips_text = choices.decimal, choices.skip_text
        self._read: dict[Column, Numbers] = {}
        missing = [plain_signs(text).lower() for text in choices.missing]
        self._no_value = pa.array(sorted(NO_VALUE.union(missing)))
        self._sentinels: list[float] = []
        words = set(missing)
        for text in missing:
            with suppress(ValueError), np.errstate(over="ignore"):
                number = float(text.replace(",", "."))
                words.discard(text)
                self._sentinels += [number, -number if np.isinf(number) else number]
                # The file may have stored it as a float32, or have been made from one that did.
                if np.isfinite(single := np.array([number], np.float32)).all():
                    self._sentinels += [single.item(), widened(single).item()]
        # A sentinel such as 0 stays a number at first, since it may be a time.
        self._no_number = pa.array(sorted(NO_VALUE | words))

    def is_missing(self, entries: pa.Array) -> NDArray[np.bool_]:
        return flags(pc.is_in(entries, self._no_value))

    def lenient(self, column: Column) -> Numbers:
        """The numbers of a column, sentinels included, and where it has text instead."""
        if column not in self._read:
            self._read[column] = self._parse(column)
        return self._read[column]

    def without_sentinels(self, column: Column) -> NDArray[np.float64]:
        values = self.lenient(column).values
        if not self._sentinels:
            return values
        return np.where(np.isin(values, self._sentinels), np.nan, values)

    def measurements(self, column: Column) -> NDArray[np.float64]:
        """Finite numbers and NaN. Anything else is an error, unless text is to be skipped."""
        if len(self.lenient(column).text_rows) and not self._skips_text:
            raise self._text_among_numbers(column)
        values = self.without_sentinels(column)
        del self._read[column]
        if np.isinf(values).any():
            rows = np.flatnonzero(np.isinf(values))
            raise InputError(
                f"There is an infinite value, {quoted(column.cell(rows[0]))}, in "
                f"{column.place(rows[0])} ({len(rows):,} such cell(s)). "
                f"Correct it, or leave such values out with {option('missing', 'inf')}."
            )
        return values

    def texts_among(self, column: Column, rows: NDArray[Any]) -> Counter[str]:
        """How often each text stands in these rows."""
        if not len(rows):
            return Counter()
        codes, entries = column.distinct
        found, uses = np.unique(codes[rows], return_counts=True)
        texts: Counter[str] = Counter()
        for text, count in zip(entries.take(found).to_pylist(), uses.tolist(), strict=True):
            texts[text] += count
        return texts

    def _text_among_numbers(self, column: Column) -> InputError:
        numbers = self.lenient(column)
        rows, texts = numbers.text_rows, self.texts_among(column, numbers.text_rows)
        found = f"{quoted(column.cell(rows[0]))} in {column.place(rows[0])}"
        if np.isnan(numbers.values).all():
            return InputError(
                f"Column {column.name!r} holds no numbers, but text such as {found}. Leave it out "
                f"of {option('value')}; it may be the {option('label')} or the {option('signal')}."
            )
        is_few = len(texts) <= 3 and all(len(text) <= 60 and text.isprintable() for text in texts)
        declare = f", declare it with {option('missing', list(texts))}" if is_few else ""
        others = f" They include {commonest(texts)}." if len(texts) > 1 else ""
        return InputError(
            f"There is text among the numbers: {found} ({len(rows):,} such cell(s)).{others}"
            f"{censoring(texts)} Correct it{declare}, leave out all text with "
            f"{option('skip_text', True)}, or choose the columns with {option('value')}."
        )

    def _parse(self, column: Column) -> Numbers:
        no_rows = np.empty(0, dtype=np.intp)
        if column.is_typed and pa.types.is_temporal(column.cells.type):
            filled = np.flatnonzero(flags(column.cells.is_valid()))
            return Numbers(np.full(len(column), np.nan), filled)
        if column.is_typed or self._has_plain_points(column):
            with suppress(pa.ArrowInvalid):
                return Numbers(column.cast(pa.float64()), no_rows)

        codes, entries = column.distinct[0], column.simple_entries()
        is_missing = flags(pc.is_in(entries, self._no_number))
        fits = {
            mark: flags(pc.match_substring_regex(entries, pattern)) & ~is_missing
            for mark, pattern in NUMBER.items()
        }
        mark = self._decimal or self._decimal_mark(column, entries, fits)
        kept = pc.if_else(pa.array(fits[mark]), entries, None)
        digits = pc.replace_substring_regex(kept, f"[ '$€£%{'.' if mark == ',' else ','}]", "")
        values = pc.replace_substring(digits, ",", ".").cast(pa.float64())
        is_text = ~fits[mark] & ~is_missing
        text_rows = np.flatnonzero(is_text[codes]) if is_text.any() else no_rows
        return Numbers(values.to_numpy(zero_copy_only=False)[codes], text_rows)

    def _has_plain_points(self, column: Column) -> bool:
        """Whether a point in this column can only be a decimal point."""
        if self._decimal:
            return self._decimal == "."
        return _mark_shown(column.sample) == "." or (
            self._table.separator != ";" and self._table_mark != ","
        )

    @cached_property
    def _table_mark(self) -> str | None:
        columns = [column for column in self._table.columns[:200] if not column.is_typed]
        marks = {_mark_shown(column.sample) for column in columns if column.kind == "number"}
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def _decimal_mark(
        self, column: Column, entries: pa.Array, fits: dict[str, NDArray[np.bool_]]
    ) -> str:
        only_point, only_comma = fits["."] & ~fits[","], fits[","] & ~fits["."]
        if only_point.any() or only_comma.any():
            uses = np.bincount(column.distinct[0], minlength=len(entries))
            return "." if uses[only_point].sum() >= uses[only_comma].sum() else ","
        has_comma = fits["."] & flags(pc.match_substring(entries, ","))
        has_point = fits["."] & flags(pc.match_substring(entries, "."))
        if self._table_mark:
            return self._table_mark
        # 1.234 is taken at its word, unless it stands beside 987 in a file with semicolons.
        doubtful = has_comma
        if self._table.separator == ";" and (fits["."] & ~has_point).any():
            doubtful = has_comma | has_point
        if not doubtful.any():
            return "."
        row = int(np.argmax(doubtful[column.distinct[0]]))
        raise InputError(
            f"The mark in {quoted(column.cell(row))} ({column.place(row)}) may be a decimal mark "
            f"or a thousands mark. Name the file's decimal mark: {option('decimal', '.')} "
            f"or {option('decimal', ',')}."
        )


def commonest(texts: Counter[str]) -> str:
    """As in "'clear' (12), 'hazy' (3) and 5 more"."""
    shown = ", ".join(f"{quoted(text, 30)} ({count:,})" for text, count in texts.most_common(4))
    return shown + (f" and {len(texts) - 4:,} more" if len(texts) > 4 else "")


def censoring(texts: Counter[str]) -> str:
    """A sentence on the texts that stand for values beyond a limit, if there are any."""
    limits = Counter({text: count for text, count in texts.items() if _CENSORED.search(text)})
    if not limits:
        return ""
    return (
        f" {limits.total():,} look censored, such as {quoted(limits.most_common(1)[0][0], 30)}: "
        "they are not missing at random, and without them the lowest or highest values are lost."
    )


def _mark_shown(cells: list[str]) -> str | None:
    """The decimal mark, if these cells fit only one."""
    marks = set()
    for cell in cells:
        if "." in cell or "," in cell:
            text = plain_signs(cell).lower()
            fitting = [mark for mark, pattern in _PATTERNS.items() if pattern.match(text)]
            marks.update(fitting if len(fitting) == 1 else [])
    return marks.pop() if len(marks) == 1 else None
