"""Quantities against naive references, and the lines that are made of them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import skew

from iborf import Dataset, InputError
from iborf.data.cutoff import series_starts
from iborf.transform.conditions.signal import Signal
from iborf.transform.lines import kernels
from iborf.transform.lines.candidates import Catalogue
from iborf.transform.lines.line_set import LineSet
from iborf.transform.lines.names import shape_name
from iborf.transform.lines.table import (
    OF_RECORDING,
    SEGMENTS,
    SHAPES,
    Statistic,
    is_among,
    lines,
)

S = Statistic


def mixed():
    """Long series, some with a wide gap; and short ones, some with one measurement or none."""
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(24, 2, 90)).cumsum(axis=2) + 37).round(1)
    values[rng.random(values.shape) < 0.15] = np.nan
    values[:4, 1, 20:70] = np.nan
    for row, kept in enumerate([0, 1, 2, 3, 5], start=19):
        values[row, 1, kept:] = np.nan
    return Dataset.from_arrays(values, 100 + rng.exponential(size=(24, 90)).cumsum(axis=1))


DATA = mixed()


def candidates(data=DATA, values_only=False):
    starts = series_starts(data)
    catalogue = Catalogue.of(data, starts, values_only)
    return catalogue.quantities_of(Signal.of(data, 1, starts, 0.15), 1)


def largest_rise(t, x, duration):
    at = np.unique(np.clip(np.r_[t, t - duration, t + duration], t[0], t[-1]))
    y, apart = np.interp(at, t, x), at - at[:, None]
    return (y - y[:, None])[(apart >= 0) & (apart <= duration + 1e-9)].max()


def distance(t, x, line):
    duration, found = line["duration"], [np.inf]
    for start in np.arange(t[0], t[-1] - duration + 1e-9, duration / SEGMENTS / 2):
        if np.sum((t >= start - 1e-9) & (t <= start + duration)) >= 3:
            fine = start + duration * (np.arange(400 * SEGMENTS) + 0.5) / (400 * SEGMENTS)
            means = np.interp(fine, t, x).reshape(SEGMENTS, -1).mean(axis=1)
            scale = max(means.std(), 0.15 * x.std()) if line["statistic"] == S.SCALED_SHAPE else 1
            found.append(np.sqrt(np.mean(((means - means.mean()) / scale - line["shape"]) ** 2)))
    return min(found) if len(found) > 1 else np.nan


def naive(row, line):
    t, x = DATA.observations(row, 1)
    elapsed, d = t - DATA[row].times.min(), line["duration"]
    inside = (elapsed > line["start"]) & (elapsed <= line["end"])
    t, x = t[inside], x[inside]
    starts = t + d <= t.max(initial=0)
    least, formula = {
        S.MEAN: (1, lambda: x.mean()),
        S.LOWEST: (1, lambda: x.min()),
        S.HIGHEST: (1, lambda: x.max()),
        S.FIRST: (1, lambda: x[0]),
        S.LAST: (1, lambda: x[-1]),
        S.MEDIAN: (1, lambda: np.median(x)),
        S.LOW_DECILE: (1, lambda: np.quantile(x, 0.1)),
        S.HIGH_DECILE: (1, lambda: np.quantile(x, 0.9)),
        S.RANGE: (2, lambda: np.ptp(x)),
        S.SD: (2, lambda: x.std(ddof=1)),
        S.CHANGE: (2, lambda: x[-1] - x[0]),
        S.TREND: (2, lambda: np.polyfit(t, x, 1)[0] * d),
        S.RISE: (2, lambda: largest_rise(t, x, d)),
        S.FALL: (2, lambda: largest_rise(t, -x, d)),
        S.TYPICAL_CHANGE: (
            2 if starts.any() else np.inf,
            lambda: np.median(np.abs(np.interp(t + d, t, x) - x)[starts]),
        ),
        S.SKEW: (3, lambda: skew(x, bias=False)),
        S.COUNT: (0, lambda: len(x)),
        S.UNMEASURED: (0, lambda: not len(x)),
        S.LENGTH: (1, lambda: np.ptp(t) / d),
        S.LONGEST_GAP: (2, lambda: np.diff(t).max() / d),
    }.get(line["statistic"], (3, lambda: distance(t, x, line)))
    return formula() if len(x) >= least else np.nan


def line_set(data, ramp=(0.0, 1.0), **columns):
    table = lines(zero_at=ramp[0], one_at=ramp[1], **columns)
    return LineSet.for_data(data, table, 0.15).with_fills(data)


@pytest.mark.parametrize("statistic", [s for s in S if s < S.NUMBER], ids=lambda s: s.name)
def test_each_quantity_is_the_naive_one(statistic):
    table = candidates()
    table = np.random.default_rng(0).permutation(table[table["statistic"] == statistic])
    table = table[: 3 if statistic in SHAPES else 10]
    expected = [[naive(row, line) for row in range(len(DATA))] for line in table]
    found = LineSet.for_data(DATA, table, 0.15).quantities(DATA)
    assert len(table)
    np.testing.assert_allclose(found, expected, atol=2e-4 if statistic in SHAPES else 1e-8)


def test_the_kernels_number_the_statistics_as_the_table_does():
    assert all(getattr(kernels, s.name) == s for s in S if s < S.SHAPE)


def test_a_quantity_in_time_is_the_same_when_a_straight_stretch_is_measured_more_often():
    times, values = np.array([0.0, 4, 6, 12, 20]), np.array([1.0, 5, 2, 2, 9])
    finer = np.arange(0, 20.5, 0.5)
    both = [Dataset.from_arrays([np.interp(t, times, values)], t) for t in (times, finer)]
    patterns = line_set(both[0], statistic=[S.RISE, S.FALL, S.RISE], duration=[3, 3, 10])
    for data in both:
        assert patterns.quantities(data)[:, 0] == pytest.approx([3, 3, 7])


@pytest.mark.parametrize(
    ("columns", "marked"),
    [
        ({"statistic": S.MEAN, "start": 3}, [4, 5, 6]),
        ({"statistic": S.LAST}, [6]),
        ({"statistic": S.LOWEST}, [1, 5]),
        ({"statistic": S.HIGHEST, "end": 2}, [2]),
        ({"statistic": S.RANGE}, [1, 3, 5]),
        ({"statistic": S.CHANGE}, [0, 6]),
        ({"statistic": S.FALL, "duration": 2}, [3, 4, 5]),
        ({"statistic": S.LONGEST_GAP, "duration": 1}, [5, 6]),
        ({"statistic": S.COUNT, "start": 20}, []),
    ],
)
def test_saliency_lies_on_the_measurements_that_make_the_quantity(columns, marked):
    data = Dataset.from_arrays([[3, 1, 4, 9, 6, 1, 2]], [0, 1, 2, 3, 4, 5, 9])
    patterns = line_set(data, **columns)
    saliency = patterns.spread(data, lambda rows, columns, features: np.full(len(rows), 6.0), 1)
    assert saliency.tolist() == [6 / len(marked) if i in marked else 0 for i in range(7)]
    starts, sizes, _ = patterns.locate(data, 0)
    assert [*starts, *(starts + sizes - 1)] == marked[:1] + marked[-1:]


def test_every_occurrence_of_every_kind_of_line_has_measurements_to_carry_its_saliency():
    table = np.random.default_rng(0).permutation(candidates())
    table = table[np.unique(table["statistic"], return_index=True)[1]]
    table["zero_at"], table["one_at"] = 5, 0
    patterns = LineSet.for_data(DATA, table, 0.15).with_fills(DATA)
    counts = patterns.measure(DATA, 1).counts.toarray()
    saliency = patterns.spread(DATA, lambda rows, columns, features: 1.0 + columns, 1)
    rows = np.repeat(np.arange(len(DATA)), DATA.lengths.sum(axis=1))
    np.testing.assert_allclose(np.bincount(rows, saliency), counts @ (1 + np.arange(len(table))))
    assert [len(patterns.locate(DATA, k).starts) for k in range(len(table))] == [
        *counts.sum(axis=0)
    ]


def test_a_shape_occurs_where_it_is_closer_than_on_average():
    times, values = np.arange(60.0), np.zeros((3, 60))
    values[0, 30:43] = values[1, 5:18] = 6 - np.abs(np.arange(13) - 6)
    data = Dataset.from_arrays(values, times)
    table = lines(statistic=S.SHAPE, duration=12, zero_at=1.5, one_at=0.5)
    table["shape"] = 3 - np.abs(np.arange(12) - 5.5)
    patterns = LineSet.for_data(data, table, 0.15).with_fills(data)
    assert patterns.dense(data)[:, 0].tolist() == [1, 1, 0]
    assert patterns.measure(data, 1).counts.toarray()[:, 0].tolist() == [1, 1, 0]
    starts, sizes, _ = patterns.locate(data, 0)
    assert (starts.tolist(), sizes.tolist()) == ([30, 65], [13, 13])
    assert patterns.pattern(0).name == "peak in 0 over 12 time units"


def test_a_ramp_is_flat_beyond_its_ends_and_has_its_mean_where_nothing_is_measured():
    values = np.array([[[last], [0]] for last in (2, 4, 12, 15, 16, np.nan)])
    data = Dataset.from_arrays(values, [0])
    features = line_set(data, (15, 4), statistic=S.LAST).dense(data)[:, 0]
    assert features == pytest.approx([1, 1, 3 / 11, 0, 0, (2 + 3 / 11) / 5])


def test_values_only_offers_nothing_about_recording():
    assert is_among(candidates(), OF_RECORDING).any()
    assert not is_among(candidates(values_only=True), OF_RECORDING).any()


@pytest.mark.parametrize(
    ("columns", "name", "unit"),
    [
        ({"statistic": S.LAST}, "last weight", "g"),
        ({"statistic": S.LOWEST, "start": 36}, "lowest weight after 36 h", "g"),
        ({"statistic": S.MEAN, "start": 6, "end": 12}, "mean weight between 6 and 12 h", "g"),
        ({"statistic": S.FALL, "duration": 1440}, "largest fall in weight within 60 d", "g"),
        ({"statistic": S.TREND, "duration": 24}, "trend in weight (g/d)", "g/d"),
        ({"statistic": S.TREND, "duration": 1}, "trend in weight (g/h)", "g/h"),
        ({"statistic": S.LENGTH, "duration": 24}, "length of the weight record", "d"),
        ({"statistic": S.COUNT, "end": 12}, "number of weight measurements in the first 12 h", ""),
        ({"statistic": S.UNMEASURED}, "weight is never measured", ""),
        ({"statistic": S.SHAPE, "duration": 6}, "steady weight for 6 h", "g"),
    ],
)
def test_a_line_has_a_short_name_in_the_users_words(columns, name, unit):
    data = replace(DATA, time_unit="h").with_names(
        None, {DATA.signals[0]: "weight"}, {DATA.signals[0]: "g"}
    )
    pattern = line_set(data, **columns).pattern(0)
    assert (pattern.name, pattern.unit) == (name, unit)
    assert (pattern.about == "recording") == (columns["statistic"] in OF_RECORDING)


@pytest.mark.parametrize(
    ("heights", "name"),
    [
        ([0, 1, 0.9, 3], "late rise"),
        ([5, 4, 3, 2, 1, 0], "fall"),
        ([2, 0, 1, 1.5, 1.8, 2, 2], "early dip"),
        ([0, 3, 2.8, 0], "peak"),
        ([2, 0, 4, 1], "dip then peak"),
        ([0, 2, 0, 2, 0], "two peaks"),
        ([0, 1] * 4, "oscillation"),
    ],
)
def test_a_shape_is_named_by_its_large_moves(heights, name):
    assert shape_name(np.array(heights, float)) == name


def test_only_lines_with_times_insist_on_the_training_unit():
    hours, minutes = (replace(DATA, time_unit=unit) for unit in ("h", "min"))
    line_set(hours, statistic=S.MEAN).aligned(minutes)
    for timed in ({"statistic": S.MEAN, "end": 5}, {"statistic": S.TREND, "duration": 1}):
        with pytest.raises(InputError, match="Convert the times"):
            line_set(hours, **timed).aligned(minutes)
