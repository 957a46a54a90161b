"""Each family's counts and windows against a naive reference, and what must not change them."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import iborf
from iborf.transform.counting import scanner
from iborf.transform.words.registry import FAMILIES
from iborf.transform.words.word_set import grid_settings

BINNED = ["level", "stage", "change", "spread", "rhythm"]
NEW = [*BINNED, "elapsed"]


def dataset(cells, n_signals=1):
    return iborf.Dataset(
        values=np.concatenate([np.asarray(x, float) for _, x in cells]),
        times=np.concatenate([np.asarray(t, float) for t, _ in cells]),
        offsets=np.cumsum([0] + [len(t) for t, _ in cells]),
        ids=np.array([f"s{row}" for row in range(len(cells) // n_signals)], dtype=object),
        signals=[f"signal {number}" for number in range(n_signals)],
    )


def uneven(lengths=(140, 0, 1, 37, 2, 70, 20, 3), n_signals=2, seed=0):
    """Whole numbers at whole times: ties everywhere."""
    rng = np.random.default_rng(seed)
    cells = [(np.cumsum(rng.integers(1, 5, n)), rng.integers(0, 6, n)) for n in lengths]
    return dataset(cells, n_signals)


def naive_statistics(name, config, t, x, i, start):
    """The window's size, and the number behind each symbol; None if the window does not fit."""
    window, length = config.window, config.word_length
    size = window + (name == "rhythm")
    if i + size > len(t):
        return None
    weights = np.r_[t[1] - t[0], np.diff(t)] if len(t) > 1 else np.ones(1)

    def means(parts):
        pieces = np.split(np.arange(i, i + window), parts)
        return [np.average(x[piece], weights=weights[piece]) for piece in pieces]

    return size, {
        "level": lambda: means(length),
        "stage": lambda: [*means(1), t[i] - start],
        "change": lambda: np.diff(means(length + 1)),
        "spread": lambda: [np.ptp(x[i : i + window])],
        "rhythm": lambda: np.diff(t[i : i + size]).reshape(length, -1).mean(axis=1),
    }[name]()


def naive_binned(family, signal, config, t, x, i, start):
    found = naive_statistics(family.name, config, t, x, i, start)
    if found is None:
        return None
    step = 16 // config.alphabet
    cuts = [family.cuts[signal, family._row(r), step - 1 :: step] for r in family.sources(config)]
    return found[0], tuple(int(np.sum(v >= c)) for v, c in zip(found[1], cuts, strict=True))


def naive_elapsed(family, signal, config, t, x, i, start):
    span = config.window * family.tick
    reached = np.flatnonzero(t - t[i] >= span * (1 - 1e-9))
    if not len(reached):
        return None
    last = reached[0]
    if last - i < 2 or np.diff(t[i : last + 1]).max() > span * (1 + 1e-9):
        return None
    if np.ptp(x) == 0:
        return last - i + 1, (0, 0, 0, 0)

    def average(function, a, b):
        # Simpson's rule is exact for a line and for its square.
        knots = np.r_[a, t[(t > a) & (t < b)], b]
        left, middle, right = (
            function(np.interp(at, t, x - x[i]))
            for at in (knots[:-1], (knots[:-1] + knots[1:]) / 2, knots[1:])
        )
        return np.diff(knots) @ (left + 4 * middle + right) / 6 / (b - a)

    bounds = t[i] + span * np.arange(5) / 4
    means = np.array([average(lambda y: y, a, b) for a, b in pairwise(bounds)])
    deviation = np.sqrt(average(lambda y: (y - means.mean()) ** 2, bounds[0], bounds[-1]))
    z = (means - means.mean()) / deviation if deviation > 0.15 * x.std() else np.zeros(4)
    cut = NormalDist().inv_cdf(2 / 3)
    return last - i + 1, tuple(int(v >= -cut) + int(v >= cut) for v in z)


def naive_windows(family, data):
    """(series, signal, config, word, first observation, size) for every window."""
    read = naive_elapsed if family.name == "elapsed" else naive_binned
    for row in range(len(data)):
        start = data[row].times.min(initial=np.inf)
        for signal in range(len(data.signals)):
            t, x = data.observations(row, signal)
            offset = data.offsets[row * len(data.signals) + signal]
            for config in family.configs:
                for i in range(len(t)):
                    if found := read(family, signal, config, t, x, i, start):
                        yield row, signal, config, found[1], offset + i, found[0]


def identity(transformer, column):
    signal, _, config, word = transformer._words.scanner.decode(
        transformer._words.vocabulary.keys[column]
    )
    return signal, config, config.symbols(word)


def assert_counts_are_naive(name, data):
    transformer = iborf.IBORF(families=[name], n_jobs=1)
    counts = transformer.fit_transform(data).tocoo()
    entries = zip(counts.row, counts.col, counts.data, strict=True)
    found = {(row, *identity(transformer, column)): count for row, column, count in entries}
    windows = naive_windows(transformer._words.scanner.families[0], data)
    assert found == Counter(window[:4] for window in windows)


def words(name, data, **settings):
    transformer = iborf.IBORF(families=[name], **settings)
    counts = transformer.fit_transform(data)
    return transformer._words.vocabulary.keys.tolist(), counts.toarray().tolist()


signal_lists = st.lists(st.tuples(st.integers(1, 9), st.integers(-3, 3)), max_size=14)


@pytest.mark.parametrize("name", NEW)
@settings(max_examples=20, derandomize=True, deadline=None, database=None)
@given(st.lists(signal_lists, min_size=3, max_size=3))
def test_counts_match_the_reference_on_any_short_signals(name, signals):
    cells = [(np.cumsum([gap for gap, _ in s]), [value for _, value in s]) for s in signals]
    data = dataset([*cells, (np.arange(12) * 3, np.arange(12) % 5)], n_signals=2)
    family = FAMILIES[name].fit(data, grid_settings(data, iborf.IBORF().get_params(), True))
    assume(any(naive_windows(family, data)))
    assert_counts_are_naive(name, data)


@pytest.mark.parametrize("name", NEW)
def test_counts_match_the_reference_at_every_window_size(name):
    assert_counts_are_naive(name, uneven())


@pytest.mark.parametrize("name", NEW)
@pytest.mark.parametrize("trouble", ["spike", "gap", "constant"])
def test_a_spike_a_gap_or_a_constant_spoils_no_other_window(name, trouble):
    data = uneven((40, 40, 40), n_signals=1)
    if trouble == "spike":
        data.values[5] = 1e9
    elif trouble == "gap":
        data.times[5:40] += 1e9
    else:
        data.values[:40] = 0.1
    assert_counts_are_naive(name, data)


@pytest.mark.parametrize("name", NEW)
def test_occurrences_are_the_windows_of_the_reference(name):
    data = uneven((20, 9, 0, 24))
    transformer = iborf.IBORF(families=[name]).fit(data)
    found = set()
    for column in range(transformer.n_patterns_):
        starts, sizes, _ = transformer._words.locate(data, column)
        found |= {(*identity(transformer, column), *at) for at in zip(starts, sizes, strict=True)}
    assert found == {
        window[1:] for window in naive_windows(transformer._words.scanner.families[0], data)
    }


@pytest.mark.parametrize("name", NEW)
@pytest.mark.parametrize(("unit", "origin"), [(1 / 60, 0), (1e9, 0), (1e-9, 0), (0.1, 1.7e9)])
def test_words_do_not_depend_on_the_unit_or_origin_of_time(name, unit, origin):
    data = uneven()
    assert words(name, replace(data, times=data.times * unit + origin)) == words(name, data)


@pytest.mark.parametrize("name", NEW)
@pytest.mark.parametrize(("scale", "offset"), [(0.1, 0), (1e-12, 0), (1e150, 0), (0.7, 1e9)])
def test_words_do_not_depend_on_the_scale_or_offset_of_values(name, scale, offset):
    data = uneven()
    assert words(name, replace(data, values=data.values * scale + offset)) == words(name, data)


@pytest.mark.parametrize("name", NEW)
def test_words_do_not_depend_on_threads_or_chunks(name, monkeypatch):
    data = uneven()
    whole = words(name, data, n_jobs=1)
    monkeypatch.setattr(scanner, "BATCH_WORDS", 64)
    monkeypatch.setattr(scanner, "MOST_HELD_WORDS", 64)
    monkeypatch.setattr(scanner, "FEWEST_HELD_ROWS", 1)
    monkeypatch.setattr("iborf.transform.words.word_set.BATCH_WORDS", 64)
    assert words(name, data, n_jobs=2) == whole


@pytest.mark.parametrize(
    "times",
    [
        np.arange(200) * 0.1,
        np.arange(200) * 1e-3 + 1.7e9,
        np.round(np.arange(200) / 3, 3),
        np.linspace(0, 1, 200, dtype=np.float32),
    ],
)
def test_rounding_in_evenly_spaced_times_is_no_rhythm(times):
    transformer = iborf.IBORF(families=["rhythm"]).fit(dataset([(times, np.arange(200))]))
    assert transformer.n_patterns_ == len(transformer._words.scanner.families[0].configs)


@pytest.mark.parametrize("name", BINNED)
def test_bins_are_equally_full_on_training_data_too_large_to_sort_whole(name):
    rng = np.random.default_rng(0)
    cells = [(np.cumsum(rng.gamma(2, size=400)), rng.normal(k % 4, 1, 400)) for k in range(40)]
    transformer = iborf.IBORF(families=[name])
    totals = np.asarray(transformer.fit_transform(dataset(cells)).sum(axis=0)).ravel()
    config = transformer._words.scanner.families[0].configs[0]
    by_first_symbol = np.zeros(config.alphabet)
    for column, total in enumerate(totals):
        _, found, word = identity(transformer, column)
        if found == config:
            by_first_symbol[word[0]] += total
    np.testing.assert_allclose(by_first_symbol / by_first_symbol.mean(), 1, atol=0.25)


@pytest.mark.parametrize("usual", [0, 1])
def test_a_rare_flag_has_a_level_of_its_own(usual):
    flag = np.where(np.arange(100) == 50, 1 - usual, usual)
    transformer = iborf.IBORF(families=["level"])
    counts = transformer.fit_transform(dataset([(np.arange(100), flag)])).toarray()[0]
    single = [j for j in range(len(counts)) if transformer.pattern(j).window == 1]
    assert sorted(counts[single]) == [1, 1, 99, 99]


def test_without_time_weights_levels_are_blind_to_time():
    data = uneven()
    even = replace(data, times=np.arange(len(data.times), dtype=float))
    assert words("level", data, time_weights=False) == words("level", even) != words("level", data)
