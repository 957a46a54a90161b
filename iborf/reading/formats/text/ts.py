"""The `.ts` format of aeon and sktime: a line per series, with colons between its signals."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells.spelling import tidy
from iborf.reading.cells.table import Coded, Column, Table, coded_cells
from iborf.reading.choices import ReadingLog, quoted
from iborf.reading.formats.sheets import RAW_ROWS_SHOWN, EmptyTable

_COLON_OUTSIDE_BRACKETS = re.compile(r":(?![^()]*\))")
_PAIR = re.compile(r"\(([^()]*),([^(),]*)\)")


def read_ts(name: str, content: bytes, log: ReadingLog, id_prefix: str) -> Table:
    """A long table. Series and signals are numbered from 0, as aeon numbers them."""
    lines = [line.decode().strip() for line in content.splitlines()]
    log.raw_rows = log.raw_rows or [[line[:300]] for line in lines[:RAW_ROWS_SHOWN]]
    start = next((n for n, line in enumerate(lines, 1) if line.lower() == "@data"), len(lines))
    tags = {
        words[0].lower(): words[1:]
        for words in map(str.split, lines[:start])
        if words and words[0].startswith("@")
    }

    def is_on(tag: str) -> bool:
        return [word.lower() for word in tags.get(tag, [])[:1]] == ["true"]

    numbers = [n for n in range(start + 1, len(lines) + 1) if lines[n - 1][:1] not in ("", "#")]
    if not numbers:
        raise EmptyTable(f"{name!r} has no series below a line that says @data. Export it again.")
    has_times, has_labels = is_on("@timestamps"), is_on("@classlabel")
    classes = {tidy(label).casefold() for label in tags.get("@classlabel", [])[1:]}
    has_targets = is_on("@targetlabel") and not has_labels

    labels: list[str] = []
    signals: list[str] = []
    n_signals = 0
    for number in numbers:
        line = lines[number - 1]
        parts = _COLON_OUTSIDE_BRACKETS.split(line) if has_times else line.split(":")
        labels.append(tidy(parts.pop()) if has_labels or has_targets else "")
        n_signals = n_signals or len(parts)
        if not parts or len(parts) != n_signals:
            raise InputError(
                f"Line {number:,} of {name!r} has {len(parts)} signal(s), not {n_signals or 1}. "
                "Put a colon between signals, and another before the label."
            )
        if has_labels and classes and labels[-1].casefold() not in classes:
            raise InputError(
                f"The label {quoted(labels[-1])} on line {number:,} of {name!r} is not listed "
                "after @classLabel. Correct it, or add it there."
            )
        if has_times and any(_PAIR.sub("", part).strip(", ?") for part in parts):
            raise InputError(
                f"Line {number:,} of {name!r} is not made of (time,value) pairs, though "
                "@timeStamps is true. Correct the line or the tag."
            )
        signals += parts

    if has_times:
        pairs = [_PAIR.findall(signal) for signal in signals]
        lengths = np.array([len(found) for found in pairs])
        times, values = (
            pa.array([pair[side] for found in pairs for pair in found], pa.string())
            for side in (0, 1)
        )
    else:
        split = pc.split_pattern(pa.array(signals, pa.string()), ",")
        lengths, values = pc.list_value_length(split).to_numpy(), split.flatten()
        times = pa.array(np.arange(len(values)) - np.repeat(np.cumsum(lengths) - lengths, lengths))
    limits.check_shape(name, len(values), 3)
    series, signal = np.divmod(
        np.repeat(np.arange(len(signals), dtype=np.int32), lengths), n_signals
    )

    def where(row: int) -> str:
        return f"line {numbers[series[row]]:,} of {name!r}"

    cells = {
        "series": coded_cells(Coded(series, [f"{id_prefix}{i}" for i in range(len(numbers))])),
        "signal": coded_cells(Coded(signal, [str(i) for i in range(n_signals)])),
        "time": pa.chunked_array([times]),
        "value": pa.chunked_array([values]),
    }
    if has_labels or has_targets:
        cells["label"] = coded_cells(Coded.of(labels).take(series))
    columns = [Column(role, content, where) for role, content in cells.items()]
    return Table(name, columns, where, [list(cells)], is_numbered=True, is_regression=has_targets)
