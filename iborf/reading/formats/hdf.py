"""The `.h5` files of pyrregular, with the target and split that each names as its own."""

import io
import re
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from iborf import limits
from iborf.errors import InputError
from iborf.reading.cells.floats import widened
from iborf.reading.cells.table import Coded, Column, Table, coded_cells, group_codes, unique_names
from iborf.reading.choices import ReadingLog
from iborf.reading.formats.sheets import RAW_ROWS_SHOWN

_DIMENSIONS = ("ts_id", "signal_id", "time_id")
_WHOLE_FLOAT = re.compile(r"-?[0-9]+\.0")
_LONGEST_COUNT = 1e8  # In seconds since 1970, this is early in 1973.
_NAME_HINTS = ("label", "class", "name", "species", "activity")


def read_hdf(name: str, content: bytes, log: ReadingLog) -> Table:
    """A long table, with a further column for each attribute of the series."""
    array = _open(name, content)
    series, signal, moment = (array.data.coords[array.dims.index(dim)] for dim in _DIMENSIONS)
    series = series.astype(np.int32)
    ids, signals = (Coded.of(_texts(array[dim].values)) for dim in _DIMENSIONS[:2])
    if all(_WHOLE_FLOAT.fullmatch(text) for text in ids.names):
        ids = Coded(ids.codes, [text.removesuffix(".0") for text in ids.names])
    attributes = {
        str(title): _texts(coordinate.values)
        for title, coordinate in array.coords.items()
        if coordinate.dims == ("ts_id",) and title != "ts_id"
    }
    times, known = _time_axis(array["time_id"].values)
    cells = {
        "ts_id": coded_cells(ids.take(series)),
        "signal_id": coded_cells(signals.take(signal)),
        "time_id": pa.chunked_array([pa.array(times[moment])]),
        "value_id": pa.chunked_array([pa.array(widened(array.data.data))]),
    }
    indices = pa.array(series)
    for title, texts in attributes.items():
        spread = pa.DictionaryArray.from_arrays(indices, pa.array(texts, pa.string()))
        cells[title] = pa.chunked_array([spread])

    def where(row: int) -> str:
        return f"series {ids.at(series[row])!r} of {name!r}"

    names = unique_names(list(cells))
    columns = [Column(title, c, where) for title, c in zip(names, cells.values(), strict=True)]
    top = range(min(len(series), RAW_ROWS_SHOWN))
    log.raw_rows = log.raw_rows or [names, *([c.cell(r) for c in columns] for r in top)]
    known |= {"id": ("ts_id",), "signal": ("signal_id",), "time": ("time_id",)}
    known |= {"value": ("value_id",), **_task(array.attrs, attributes)}
    synonyms = _same_classes(known["label"][0], attributes) if known.get("label") else []
    return Table(name, columns, where, [names], known=known, synonyms=tuple(synonyms))


def _open(name: str, content: bytes) -> Any:
    import h5py
    from pyrregular.io_utils import load_from_file

    try:
        with h5py.File(io.BytesIO(content), "r") as file:
            _check_parts(name, file)
        array = load_from_file(io.BytesIO(content))
        if set(array.dims) != set(_DIMENSIONS) or array.dtype.kind not in "fiu":
            raise ValueError(f"its dimensions are {array.dims}")
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, AttributeError, IndexError) as error:
        raise InputError(
            f"{name!r} is damaged, or is an HDF5 file that pyrregular did not write ({error}). "
            "Save the data as CSV or Parquet."
        ) from error
    return array


def _check_parts(name: str, file: Any) -> None:
    """HDF5 can point at other files, and can declare far more data than it holds."""
    import h5py

    links: list[tuple[str, Any]] = []
    file.visititems_links(lambda path, link: links.append((path, link)))
    for path, link in links:
        part = file[path] if isinstance(link, h5py.HardLink) else None
        is_array = isinstance(part, h5py.Dataset)
        if part is None or (is_array and (part.external or part.is_virtual)):
            raise ValueError("it refers to data outside itself")
        if is_array:
            # The positions of an observation take three numbers.
            limits.check_shape(name, part.size // (3 if path == "coords" else 1), 1)


def _texts(values: NDArray[Any]) -> list[str]:
    def spell(value: Any) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else str(int(value) if value.is_integer() else value)
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)

    return [spell(value) for value in widened(values).tolist()]


def _time_axis(times: NDArray[Any]) -> tuple[NDArray[Any], dict[str, Any]]:
    if times.dtype.kind in "fiu":
        return widened(times), {"time_format": "number"}
    if times.dtype.kind == "M" and len(times):
        # pyrregular stores any number as seconds since 1970, whatever it counted.
        counts = (times - np.datetime64(0, "ns")) / np.timedelta64(1, "s")
        is_early = np.abs(counts).max() < _LONGEST_COUNT and (counts % 86_400).any()
        if is_early or 0 <= counts.min() < 86_400:
            return counts, {"time_format": "number"}
    return times, {}


def _task(attrs: dict[str, Any], attributes: dict[str, list[str]]) -> dict[str, tuple[str, ...]]:
    configs = attrs.get("configs")
    task = configs.get("default") if isinstance(configs, dict) else None
    if not isinstance(task, dict):
        return {}
    target, split = str(task.get("target")), str(task.get("split"))
    has_classes = target in attributes and task.get("task", "classification") == "classification"
    return {
        "label": (_with_class_names(target, attributes),) if has_classes else (),
        "split": (split,) if split in attributes else (),
    }


def _with_class_names(target: str, attributes: dict[str, list[str]]) -> str:
    """A target is often a number, and another attribute holds the same classes by name."""

    def is_numeric(title: str) -> bool:
        return all(text.lstrip("-").isdigit() for text in attributes[title])

    namesakes = [title for title in _same_classes(target, attributes) if title != target]
    namesakes = [t for t in namesakes if any(hint in t.lower() for hint in _NAME_HINTS)]
    return min(namesakes, key=is_numeric) if namesakes and is_numeric(target) else target


def _same_classes(target: str, attributes: dict[str, list[str]]) -> list[str]:
    """The attributes that sort the series as the target does, itself among them."""
    classes = Coded.of(attributes[target])
    return [
        title
        for title, texts in attributes.items()
        if title == target
        or (
            len(set(texts)) == len(classes.names)
            and group_codes(classes.codes, Coded.of(texts).codes)[1] == len(classes.names)
        )
    ]
