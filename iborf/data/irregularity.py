"""Summary statistics of a dataset: its size, and how irregularly it is sampled."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from iborf.data.dataset import Dataset
from iborf.data.ragged import natural_order

LONG_GAP = 3
"""A gap is long if it is more than this many times its signal's median gap."""
MOST_SIGNALS_READ = 2000


class Fact(NamedTuple):
    name: str
    value: str
    meaning: str


def in_reading_order(classes: Iterable[object]) -> list[str]:
    """Class names as people sort them: 2 before 10."""
    names = [str(name) for name in classes]
    return [names[position] for position in natural_order(names)]


def class_counts(data: Dataset) -> dict[str, int]:
    if data.labels is None or data.is_regression:
        return {}
    counts = Counter(data.labels[~pd.isna(data.labels)].astype(str).tolist())
    return {name: counts[name] for name in in_reading_order(counts)}


def unevenness_and_gaps(data: Dataset) -> tuple[float, float]:
    """The median of gap std / gap mean, and the mean share of time in long gaps, over signals."""
    cells = np.flatnonzero(np.diff(data.offsets) >= 3)
    if len(cells) > MOST_SIGNALS_READ:
        cells = np.random.default_rng(0).choice(cells, MOST_SIGNALS_READ, replace=False)
    variations, shares = [], []
    for cell in cells:
        gaps = np.diff(data.times[data.offsets[cell] : data.offsets[cell + 1]])
        variations.append(gaps.std() / gaps.mean())
        shares.append(gaps[gaps > LONG_GAP * np.median(gaps)].sum() / gaps.sum())
    return float(np.median(variations or [0])), float(np.mean(shares or [0]))


def _labels_fact(data: Dataset) -> Fact:
    if not data.is_regression:
        return Fact("Classes", f"{len(class_counts(data)):,}", "")
    known = pd.Series(data.labels, dtype=float).dropna()
    meaning = (
        f"From lowest to highest, in {len(known):,} series. The median is {known.median():.4g}."
    )
    return Fact("Outcome", f"{known.min():.4g} to {known.max():.4g}", meaning)


def summary(data: Dataset) -> list[Fact]:
    unevenness, gaps = unevenness_and_gaps(data)
    totals = data.lengths.sum(axis=1)
    shortest, longest = int(totals.min()), int(totals.max())
    sample = ""
    if np.sum(data.lengths >= 3) > MOST_SIGNALS_READ:
        sample = f" From a seeded sample of {MOST_SIGNALS_READ:,} signals."
    return [
        Fact("Series", f"{len(data):,}", ""),
        _labels_fact(data),
        Fact("Signals", f"{len(data.signals):,}", ""),
        Fact("Observations", f"{len(data.values):,}", ""),
        Fact(
            "Unevenness",
            f"{unevenness:.2f}",
            "The standard deviation of the gaps between observations, over their mean, in the "
            f"median signal: 0 is clockwork, 1 is like random arrivals.{sample}",
        ),
        Fact(
            "Time in gaps",
            f"{gaps:.0%}",
            f"How much of a signal's time is spent in gaps over {LONG_GAP} times its usual one."
            f"{sample}",
        ),
        Fact(
            "Never measured",
            f"{np.mean(data.lengths == 0):.0%}",
            "How many of the series' signals have no observation at all.",
        ),
        Fact(
            "Length",
            f"{shortest:,}" if shortest == longest else f"{shortest:,}–{longest:,}",
            "Observations in a series, from shortest to longest. "
            f"The median is {np.median(totals):,.0f}.",
        ),
    ]
