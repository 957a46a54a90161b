"""The one way in for data."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.generators import BUILT_IN
from iborf.data.ragged import natural_order, to_ragged
from iborf.errors import InputError


def load(source: Any, **choices: Any) -> Dataset:
    """Read a built-in dataset, or a long CSV or Parquet file."""
    if str(source).lower() in BUILT_IN:
        return BUILT_IN[str(source).lower()].generate()
    path = Path(source)
    if not path.is_file():
        raise InputError(f"There is no file {str(source)!r}.")
    texts = dict.fromkeys(["series", "label", "split", "signal"], "category")
    frame = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype=texts)
    return load_frame(frame, name=path.name.split(".")[0])


def load_frame(frame: pd.DataFrame, name: str = "data", **choices: Any) -> Dataset:
    """Read a table with the columns series, label, split, signal, time, value."""

    def coded(column: str) -> tuple[Any, list[str]]:
        codes, found = pd.factorize(frame[column])
        names = [str(entry) for entry in found]
        order = natural_order(names)
        return np.argsort(order)[codes], [names[position] for position in order]

    (series, ids), (signal, signals) = coded("series"), coded("signal")
    times, values = (frame[column].to_numpy(float) for column in ("time", "value"))
    ragged = to_ragged(series * len(signals) + signal, times, values, len(ids) * len(signals))
    firsts = frame.iloc[np.unique(series, return_index=True)[1]]
    labels, splits = (firsts[c].astype(str).to_numpy(object) for c in ("label", "split"))
    names = np.array(ids, dtype=object)
    return Dataset(
        ragged.values, ragged.times, ragged.offsets, names, signals, labels, splits, name=name
    )


def list_sources(folder: str | Path) -> list[Path]:
    """The data files in a folder."""
    return sorted(p for p in Path(folder).iterdir() if p.suffix in (".csv", ".gz", ".parquet"))


def describe_call(source: Any, choices: Mapping[str, Any]) -> str:
    """The `iborf.load` call that repeats these choices."""
    arguments = [repr(str(source)), *(f"{name}={choice!r}" for name, choice in choices.items())]
    return f"iborf.load({', '.join(arguments)})"
