"""Tables in memory: pandas, polars and Arrow, and the panels of sktime."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells import vocabulary
from iborf.reading.cells.floats import NARROW_TYPES, widened, widened_cell
from iborf.reading.cells.table import Table
from iborf.reading.choices import ROLES, Choices, ReadingLog
from iborf.reading.formats.typed import typed_table

_NAME = "the frame"
_SKTIME_LEVELS = ("instances", "timepoints")


def read_frame(frame: Any, choices: Choices, log: ReadingLog) -> Table:
    if isinstance(frame, list | tuple) and frame and all(map(_is_pandas, frame)):
        frames = _widened_if_mixed([pd.DataFrame(one) for one in frame])
        frame = pd.concat(frames, keys=range(len(frame)))
        frame.index.names = [None] * frame.index.nlevels
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not isinstance(frame, pd.DataFrame):
        return _read_arrow(frame, log)
    limits.check_shape(_NAME, *frame.shape)
    if nested := [title for title in frame.columns if _is_nested(frame[title])]:
        return _read_nested(frame, nested, log)
    if _is_panel(frame):
        return _read_panel(frame, choices, log)
    return _read_flat(frame, log)


def _is_pandas(thing: Any) -> bool:
    return isinstance(thing, pd.DataFrame | pd.Series)


def _widened_if_mixed(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """To join float32 with another type, pandas would turn 37.2 into 37.20000076."""
    if len({(one.index.dtype, *one.dtypes.items()) for one in frames}) == 1:
        return frames
    frames = [one.set_axis(_widened_index(one.index)) for one in frames]
    for one in frames:
        for position in np.flatnonzero([_is_narrow(held) for held in one.dtypes]).tolist():
            one.isetitem(position, _as_array(one.iloc[:, position]))
    return frames


def _is_narrow(held: Any) -> bool:
    return bool(held.kind == "f" and getattr(held, "itemsize", 8) < 8)


def _as_array(cells: "pd.Series[Any] | pd.Index") -> NDArray[Any]:
    return widened(cells.to_numpy())


def _widened_index(index: pd.Index) -> pd.Index:
    return pd.Index(_as_array(index), name=index.name) if _is_narrow(index.dtype) else index


def _read_arrow(frame: Any, log: ReadingLog) -> Table:
    """Whatever hands its columns over as an Arrow stream, as polars and DuckDB do."""
    if hasattr(frame, "collect_schema") and hasattr(frame, "collect"):
        frame = frame.collect()
    try:
        if not hasattr(frame, "__arrow_c_stream__"):
            raise TypeError
        table = pa.table(frame)
    except (TypeError, pa.ArrowException) as error:
        raise InputError(
            f"Expected a pandas or polars DataFrame or an Arrow table, not {type(frame).__name__}. "
            "Use iborf.load for a file, and Dataset.from_arrays for arrays."
        ) from error
    limits.check_shape(_NAME, *table.shape)
    return typed_table(_NAME, [table.column_names], table.columns, log, name_file=False)


def _read_flat(frame: pd.DataFrame, log: ReadingLog) -> Table:
    levels = map(frame.columns.get_level_values, range(frame.columns.nlevels))
    header = [[str(name) for name in _widened_index(names)] for names in levels]
    columns = [_arrow(frame.iloc[:, position]) for position in range(frame.shape[1])]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = "" if index.name is None else str(index.name)
        # An unnamed index of whole numbers only counts the rows.
        if name not in header[0] and (name or index.dtype.kind not in "iu"):
            name = name or ("time" if index.dtype.kind in "Mmf" and "time" not in header[0] else "")
            heads = [str(head or "") for head in frame.columns.names[1:]]
            header = [[head, *row] for head, row in zip([name, *heads], header, strict=True)]
            columns.insert(0, _arrow(index.to_series()))
    return typed_table(_NAME, header, columns, log, name_file=False)


def _is_time(index: pd.Index) -> bool:
    return index.dtype.kind in "Mm" or isinstance(index.dtype, pd.PeriodDtype)


def _is_panel(frame: pd.DataFrame) -> bool:
    """Whether the last level of the index is the time, and the others name the series."""
    index = frame.index
    if index.nlevels < 2 or frame.columns.nlevels > 1:
        return False
    *outer, last = (index.get_level_values(level) for level in range(index.nlevels))
    if not (last.dtype.kind in "iuf" or _is_time(last)) or any(map(_is_time, outer)):
        return False
    titles = [str(title) for title in [*frame.columns, *index.names[:-1]] if title is not None]
    if any(vocabulary.time_rank(title) > 2 for title in titles):
        return False
    if any(vocabulary.key(title) in vocabulary.SIGNAL for title in titles):
        return all(name is None for name in index.names)
    is_timed = _is_time(last) or vocabulary.time_rank(str(last.name)) > 0
    return _has_sktime_levels(index) or not is_timed


def _has_sktime_levels(index: pd.Index) -> bool:
    return None in index.names or tuple(index.names[-2:]) == _SKTIME_LEVELS


def _read_panel(frame: pd.DataFrame, choices: Choices, log: ReadingLog) -> Table:
    n_outer = frame.index.nlevels - 1
    defaults = ["series"] if n_outer == 1 else [f"level {n + 1}" for n in range(n_outer)]
    taken = {str(title) for title in frame.columns}
    names = [
        str(default if own is None else own)
        for own, default in zip(frame.index.names, [*defaults, "time"], strict=True)
    ]
    names = [f"{name} (index)" if name in taken else name for name in names]
    table = _read_flat(frame.set_axis(frame.index.set_names(names)), log)
    own = table.columns[len(names) :]
    known: dict[str, Any] = {"id": tuple(c.name for c in table.columns[:n_outer])}
    known["time"] = (table.columns[n_outer].name,)
    if not any(vocabulary.key(c.name) in vocabulary.SIGNAL and c.kind == "text" for c in own):
        # In a panel every column of numbers is a signal, even one that happens not to change.
        used = {table.find(name) for role in ROLES for name in getattr(choices, role) or ()}
        values = [
            column.name
            for column in own
            if column.kind in ("number", "empty")
            and not column.is_category
            and column not in used
            and vocabulary.key(column.name) not in vocabulary.LABEL
        ]
        if values and _has_sktime_levels(frame.index):
            known |= {"value": tuple(values), "time_format": "number"}
            known |= {} if choices.signal else {"layout": "wide"}
    is_numbered = frame.index.names[0] in (None, _SKTIME_LEVELS[0])
    is_numbered &= frame.index.get_level_values(0).dtype.kind in "iu"
    return replace(table, known=known, keeps_order=True, is_numbered=is_numbered)


def _is_nested(column: Any) -> bool:
    is_objects = isinstance(column, pd.Series) and column.dtype == object
    return is_objects and any(isinstance(cell, pd.Series | np.ndarray) for cell in column.iloc[:20])


def _read_nested(frame: pd.DataFrame, nested: list[Any], log: ReadingLog) -> Table:
    """A row per series, whose cells each hold one signal."""
    parts = [_nested_cell(cell) for row in frame[nested].to_numpy() for cell in row]
    sizes = [len(part) for part in parts]
    limits.check_shape(_NAME, sum(sizes), 4)
    rows, signals = np.divmod(np.repeat(np.arange(len(parts)), sizes), len(nested))
    is_named = frame.index.is_unique and frame.index.nlevels == 1
    filled = [part for part in parts if part.count()] or parts
    # A cell with no values still gets a row, so that its series keeps its place.
    times = [part.index if part.count() else filled[0].index[[0] * len(part)] for part in parts]
    times = [_widened_index(index) for index in times]
    long = {
        "series": frame.index.astype(str)[rows] if is_named else rows,
        "signal": np.array([str(title) for title in nested], dtype=object)[signals],
        "time": times[0].append(times[1:]),
        "value": np.concatenate([_as_array(part) for part in parts]),
    }
    others = frame.drop(columns=nested).iloc[rows].reset_index(drop=True)
    table = _read_flat(pd.concat([pd.DataFrame(long), others], axis=1), log)
    known: dict[str, Any] = {role: (role,) for role in ("signal", "time", "value")}
    known |= {
        "id": ("series",),
        "time_format": None if table.columns[2].kind == "text" else "number",
    }
    is_numbered = not is_named or (frame.index.name is None and frame.index.dtype.kind in "iu")
    return replace(table, known=known, keeps_order=True, is_numbered=is_numbered)


def _nested_cell(cell: Any) -> "pd.Series[Any]":
    if isinstance(cell, np.ndarray | list) and np.ndim(cell) == 1:
        cell = pd.Series(cell)
    if isinstance(cell, pd.Series):
        return cell if len(cell) else pd.Series([np.nan])
    if np.ndim(cell) == 0 and pd.isna(cell):
        return pd.Series([np.nan])
    raise InputError(
        f"A cell of the nested frame holds {type(cell).__name__}. Give each cell as a pandas "
        "Series or an array of one axis, or use Dataset.from_arrays."
    )


def _arrow(series: "pd.Series[Any]") -> pa.ChunkedArray:
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    elif series.dtype == object and not NARROW_TYPES.isdisjoint(map(type, series.to_numpy())):
        series = series.map(widened_cell)
    try:
        cells = pa.array(series, from_pandas=True)
    except (pa.ArrowException, TypeError, OverflowError):
        cells = None
    # Arrow would drop the zones of Python dates that do not all share one.
    if cells is None or (series.dtype == object and pa.types.is_timestamp(cells.type)):
        texts = [str(cell) for cell in series]
        cells = pa.array(texts, pa.string(), mask=series.isna().to_numpy())
    return cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells])
