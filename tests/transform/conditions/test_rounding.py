"""Rounding errors in gaps, changes and means must not show in the thresholds."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import iborf
from iborf.data.cutoff import series_starts
from iborf.transform.conditions.candidates import QUANTILES, Catalogue
from iborf.transform.conditions.rounding import computed_thresholds
from iborf.transform.conditions.signal import Signal
from iborf.transform.conditions.table import Measure

STARTS = np.random.default_rng(0).uniform(size=(60, 1))
STEPS = np.arange(12)


def thresholds(data, *measures):
    starts = series_starts(data)
    table = Catalogue.of(data, starts, ()).conditions_on(Signal.of(data, 0, starts, 0.15))
    return np.unique(table["threshold"][np.isin(table["measure"], measures)]).tolist()


def gap_thresholds(times):
    data = iborf.Dataset.from_arrays(np.ones(times.shape), times)
    return thresholds(replace(data, time_unit="s"), Measure.GAP)


def in_turn(steps):
    """The series take these steps in turn."""
    return np.resize(steps, STARTS.shape) * STEPS


@pytest.mark.parametrize("starts", [0 * STARTS, 1e8 * STARTS, 1.7e9 + 1e6 * STARTS])
@pytest.mark.parametrize(
    ("gaps", "expected"),
    [
        ([6], []),
        ([6, 10], [6]),
        ([6, 11], [10]),
        ([1, 6, 10], [5, 6]),
        ([0.1, 0.2], [0.1]),
        ([1 / 3, 2 / 3], [0.4]),
        ([60, 3600], [900]),
        ([1, 1.001], [1]),
    ],
)
def test_gaps_have_round_thresholds_whenever_the_series_began(starts, gaps, expected):
    assert gap_thresholds(starts + in_turn(gaps)) == expected


@pytest.mark.parametrize("as_read", [lambda t: t, lambda t: t.astype(str).astype(float)])
@pytest.mark.parametrize(("gaps", "expected"), [([6], []), ([8, 11], [9]), ([0.1, 0.2], [0.11])])
def test_no_threshold_falls_among_equal_gaps_of_float32_times(as_read, gaps, expected):
    assert gap_thresholds(as_read((100 * STARTS + in_turn(gaps)).astype(np.float32))) == expected


@pytest.mark.parametrize(
    ("start", "gaps", "expected"), [(8e6, [1000, 1001], [1000]), (1e5 + 0.5, [0.1, 0.11], [0.1])]
)
def test_short_decimals_keep_their_small_differences(start, gaps, expected):
    assert gap_thresholds((start + in_turn(gaps)).round(2)) == expected


def test_changes_spreads_and_means_are_round_too():
    steady = iborf.Dataset.from_arrays((30 + 10 * STARTS).round(1) + 0 * STEPS)
    assert thresholds(steady, Measure.CHANGE, Measure.SPREAD) == []
    rising = iborf.Dataset.from_arrays(1e9 * STARTS + in_turn([0.1, 0.3]))
    assert thresholds(rising, Measure.CHANGE, Measure.SPREAD) == [0.1, 0.5, 1, 3]
    unequal = iborf.Dataset.from_arrays([np.full(length, 37.2) for length in range(2, 40)])
    assert thresholds(unequal, Measure.LEVEL) == []


def test_a_huge_code_does_not_hide_the_changes_of_other_values():
    values = in_turn([1.0, 2.0])
    values[0, 0] = 1e30
    assert 1 in thresholds(iborf.Dataset.from_arrays(values), Measure.CHANGE)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(st.lists(st.floats(-8e307, 8e307) | st.sampled_from([0.1, 6, 10]), max_size=40))
def test_every_threshold_divides_the_numbers_in_its_own_way(numbers):
    ordered = np.sort(np.array(numbers, float)) / 10
    ranks = np.searchsorted(ordered, computed_thresholds(ordered, QUANTILES, ordered), "right")
    assert (np.diff([0, *ranks, len(ordered) or 1]) > 0).all()


def test_a_stata_file_gives_a_round_line():
    data = iborf.load(Path(__file__).parents[2] / "reading" / "cases" / "float32_times.dta")
    assert thresholds(data, Measure.GAP) == [8]
