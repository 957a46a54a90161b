from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from iborf import IBORF, Dataset, InputError
from iborf.transform.config import grid
from iborf.transform.counting import scanner, vocabulary
from iborf.transform.words.shape import describe_shape
from tests import naive
from tests.samples import walks, waves

MERGED = [
    {"window": 2, "word_length": 2},
    {"window": 8, "word_length": 8},
    {"window": 16, "word_length": 4, "dilation": 2},
    {"window": 4, "word_length": 1, "stride": 3},
    {"window": 16, "word_length": 16, "alphabet": 2},
    {"window": 8, "word_length": 2, "alphabet": 4},
]
SLIDING = [
    {"window": 3, "word_length": 3},
    {"window": 6, "word_length": 2, "dilation": 3},
    {"window": 12, "word_length": 4, "stride": 2},
    {"window": 15, "word_length": 5, "alphabet": 4},
    {"window": 24, "word_length": 8},
]


def assert_naive(data, configs, theta=0.15, weighted=True):
    transformer = IBORF(configs=configs, theta=theta, time_weights=weighted)
    found = naive.bags_of(transformer, transformer.fit_transform(data))
    assert found == naive.bags(data, configs, theta, weighted)


def assert_same(one, other):
    assert one.shape == other.shape
    assert (one != other).nnz == 0


def hard_signal(kind):
    rng = np.random.default_rng(1)
    values, gaps = rng.normal(size=150).cumsum(), rng.exponential(size=150) + 0.01
    match kind:
        case "offset":
            values += 1e9
        case "spike":
            values[[0, 40]] = 1e9
        case "level shift":
            values[70:] = np.round(values[70:] * 4) + 1e9
        case "time gap":
            gaps[[30, 100]] = 1e9
        case "plateaus":
            values = np.repeat(rng.normal(size=5), 30)
        case "whole numbers at even times":
            values, gaps = rng.integers(3, size=150) * 1.0, np.full(150, 0.1)
        case "constant":
            values[:] = 0.1
        case "huge":
            values *= 1e200
        case "tiny":
            values *= 1e-200
    return Dataset.from_arrays(values[None], gaps.cumsum())


@pytest.mark.parametrize("theta", [0.0, 0.15])
@pytest.mark.parametrize(
    "kind",
    [
        *("offset", "spike", "level shift", "time gap", "plateaus", "constant", "huge", "tiny"),
        "whole numbers at even times",
    ],
)
def test_hard_signals_give_the_naive_words(kind, theta):
    # Beside a 1e9 step, doubles cannot tell an exact tie at z = 0; odd alphabets have none.
    configs = [c for c in MERGED + SLIDING if kind != "level shift" or "alphabet" not in c]
    assert_naive(hard_signal(kind), configs, theta)


@pytest.mark.parametrize("weighted", [True, False])
def test_the_paper_grid_gives_the_naive_words(weighted):
    data, transformer = walks(), IBORF(time_weights=weighted)
    longest = max(len(np.unique(series.times)) for series in data)
    found = naive.bags_of(transformer, transformer.fit_transform(data))
    assert found == naive.bags(data, naive.paper_grid(longest), weighted=weighted)


@st.composite
def configs(draw):
    word_length = draw(st.sampled_from([1, 2, 3, 4, 8]))
    return {
        "window": word_length * draw(st.integers(1 + (word_length == 1), 4)),
        "word_length": word_length,
        "dilation": draw(st.integers(1, 3)),
        "stride": draw(st.integers(1, 3)),
        "alphabet": draw(st.sampled_from([2, 3, 3, 4, 7])),
    }


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    st.lists(configs(), min_size=1, max_size=4, unique_by=str),
    st.integers(0, 2**32),
    st.sampled_from([0.0, 0.15, 0.6]),
    st.sampled_from([0.0, 0.3, 0.9]),
    st.booleans(),
)
def test_any_configuration_gives_the_naive_words(chosen, seed, theta, missing, rounded):
    data = walks(n=3, length=30, missing=missing, seed=seed)
    data = replace(data, values=data.values.round()) if rounded else data
    if any(naive.bags(data, chosen)):
        assert_naive(data, chosen, theta)
    else:
        with pytest.raises(InputError, match="long enough"):
            IBORF(configs=chosen).fit(data)


def test_the_sliding_sums_do_not_drift_along_a_long_signal():
    rng = np.random.default_rng(2)
    values, gaps = rng.normal(size=4000).cumsum(), np.exp(rng.normal(0, 3, 4000)) + 1e-3
    values[::500] += 1e7
    data = Dataset.from_arrays(values[None], gaps.cumsum())
    assert_naive(data, [{"window": 300, "word_length": 5}], theta=0.0)


@pytest.mark.parametrize(("alphabet", "word_length"), [(5, 8), (30, 8), (200, 2)])
def test_large_alphabets_give_the_naive_words(alphabet, word_length):
    config = {"window": 8, "word_length": word_length, "alphabet": alphabet}
    assert_naive(walks(), [config, {"window": 4, "word_length": 2}])


def test_short_empty_and_constant_signals_sit_beside_ordinary_ones():
    values = np.random.default_rng(0).normal(size=(5, 2, 20))
    values[0, 1], values[1], values[2, 0, 3:], values[3, 1] = np.nan, np.nan, np.nan, 7.0
    data = Dataset.from_arrays(values, np.arange(20.0) ** 1.5)
    assert_naive(data, naive.paper_grid(20))
    assert IBORF().fit_transform(data)[1].nnz == 0


@pytest.mark.parametrize(("longest", "expected"), [(3, 0), (128, 42), (288, 62)])
def test_the_grid_has_the_size_that_the_paper_implies(longest, expected):
    assert len(grid(longest)) == len(naive.paper_grid(longest)) == expected


def test_the_grid_counts_distinct_timestamps_over_all_signals():
    values = np.random.default_rng(0).normal(size=(1, 2, 16))
    values[0, 0, 13:], values[0, 1, :4] = np.nan, np.nan
    transformer = IBORF().fit(Dataset.from_arrays(values, np.arange(16.0)))
    # 13 timestamps would not allow (4, 4). A window of 16 fits neither signal, so is not read.
    assert (4, 4) in {(w, d) for _, w, d, *_ in naive.identities(transformer)}
    assert max(c.window for c in transformer._words.scanner.families[0].configs) == 8


@pytest.mark.parametrize("alphabet", [3, 4])
@pytest.mark.parametrize(
    ("unit", "origin", "scale", "offset"), [(1e-9, 0, 1, 0), (3600, 1.7e9, 1, 0), (1, 0, 0.3, -5e3)]
)
def test_words_depend_on_no_unit_origin_scale_or_offset(alphabet, unit, origin, scale, offset):
    data = walks()
    moved = replace(data, times=data.times * unit + origin, values=data.values * scale + offset)
    assert_same(*(IBORF(alphabet=alphabet).fit_transform(d) for d in (data, moved)))


def test_even_times_give_plain_borf_and_uneven_ones_do_not():
    uneven = walks(missing=0)
    even = replace(uneven, times=np.tile(np.linspace(0, 1, 40), 12))
    plain = IBORF(time_weights=False).fit(uneven)
    assert_same(IBORF().fit_transform(even), plain.transform(uneven))
    assert naive.identities(IBORF().fit(uneven)) != naive.identities(plain)


def test_the_output_is_identical_for_any_number_of_threads():
    data = walks(n=300, length=100)
    first, *others = (IBORF(n_jobs=n).fit_transform(data) for n in (1, 2, 5))
    for other in others:
        for part in ("indptr", "indices", "data"):
            np.testing.assert_array_equal(getattr(first, part), getattr(other, part))


def test_the_routes_for_huge_inputs_give_the_same_counts(monkeypatch):
    train, new = walks(), walks(seed=1)
    expected = IBORF().fit(train).transform(new)
    monkeypatch.setattr(scanner, "MOST_HELD_WORDS", 1000)
    monkeypatch.setattr(scanner, "FEWEST_HELD_ROWS", 1)
    monkeypatch.setattr(scanner, "MAX_HISTOGRAM_WORDS", 50)
    monkeypatch.setattr(scanner, "MAX_UNSTACKED_COUNTS", 10)
    monkeypatch.setattr(scanner, "BATCH_WORDS", 5000)
    monkeypatch.setattr(vocabulary, "MAX_TABLE_KEYS", 10)
    assert_same(IBORF().fit(train).transform(new), expected)


def test_words_unseen_in_training_are_ignored():
    train, new = walks(), walks(seed=1)
    transformer = IBORF(configs=MERGED).fit(train)
    known, full = set(naive.identities(transformer)), naive.bags(new, MERGED)
    assert not known.issuperset(full[0])
    found = naive.bags_of(transformer, transformer.transform(new))
    assert found == [{k: n for k, n in bag.items() if k in known} for bag in full]


def test_no_series_gives_no_rows():
    transformer = IBORF().fit(walks())
    assert transformer.transform(walks()[:0]).shape == (0, transformer.n_patterns_)


def test_every_column_has_its_own_readable_name():
    transformer = IBORF(configs=MERGED + SLIDING).fit(walks())
    assert len(set(transformer.get_feature_names_out())) == transformer.n_patterns_
    rising = Dataset.from_arrays([[1.0, 2, 3, 4]], [0, 1, 2, 3], signals=["pulse"])
    name = IBORF().fit(rising).get_feature_names_out()[0]
    assert name == "pulse: rises; 4 measurements (shape word ac, window 4, dilation 1)"


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ((0, 0, 0, 0), "constant signal"),
        ((1, 1), "flat"),
        ((1, 1, 1, 1), "flat"),
        ((2, 2, 0, 0), "falls"),
        ((0, 1, 2, 2), "rises"),
        ((2, 0, 0, 2), "falls, then rises"),
        ((0, 0, 1, 1, 1, 2, 2, 2), "rises"),
        ((2, 1, 1, 1), "falls, then flat"),
        ((2, 0, 0, 0), "falls, then stays low"),
        ((0, 2, 0, 2), "rises, falls, then rises"),
        ((0, 2, 0, 2, 0, 2, 0, 2), "zigzags upwards"),
    ],
)
def test_words_are_described_plainly(word, text):
    assert describe_shape(word, coarse=False) == text
    assert describe_shape(word) == text.replace("flat", "no trend")


@pytest.mark.parametrize("family", ["shape", "elapsed"])
def test_only_windows_that_hardly_vary_are_called_flat(family):
    zigzag = np.tile([10.0, -10.0], 64)
    still = np.r_[zigzag[:64], zigzag[64:] / 1000]
    for values, has_flat in ((zigzag, False), (still, family == "shape")):
        data = Dataset.from_arrays([values], np.arange(128))
        transformer = IBORF(families=[family]).fit(data)
        summaries = {transformer.pattern(j).summary for j in range(transformer.n_patterns_)}
        assert any("flat" in summary for summary in summaries) == has_flat
        assert "no trend" in summaries


@pytest.mark.parametrize(
    "config",
    [
        {"dilation": 2**62},
        {"stride": 2**63},
        {"window": 2**62},
        {"window": 2**40, "word_length": 2**40},
        {"word_length": 1, "alphabet": 10**12},
    ],
)
def test_sizes_that_would_overflow_a_kernel_are_refused(config):
    with pytest.raises(InputError, match="smaller"):
        IBORF(configs=[{"window": 4, "word_length": 2} | config]).fit(walks())


def test_counts_can_be_floats_as_lightgbm_needs():
    import lightgbm

    data = waves()
    whole, floats = (IBORF(dtype=t).fit(data).transform(data) for t in (np.int32, "float32"))
    assert (whole.dtype, floats.dtype) == (np.int32, np.float32)
    np.testing.assert_array_equal(whole.toarray(), floats.toarray())
    trees = lightgbm.LGBMClassifier(n_estimators=5, min_child_samples=2, verbose=-1, n_jobs=1)
    assert (
        make_pipeline(IBORF(dtype=np.float32), trees)
        .fit(data, data.labels)
        .score(data, data.labels)
        > 0.9
    )
    with pytest.raises(InputError, match="dtype is 'int8'"):
        IBORF(dtype="int8").fit(data)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alphabet": 1}, "alphabet is 1"),
        ({"alphabet": 1000}, "smaller alphabet"),
        ({"theta": -1}, "theta is -1"),
        ({"configs": []}, "configs is empty"),
        ({"configs": [{"window": 10, "word_length": 4}]}, "multiple of the word length"),
        ({"configs": [{"size": 4}]}, "not understood"),
        ({"configs": [{"window": 4, "word_length": 2, "stride": 0}]}, "stride is 0"),
        ({"windows": [4, 7]}, "divides the window 7"),
        ({"windows": [4, 3], "word_lengths": [4]}, "divides the window 3"),
        ({"windows": [512]}, "long enough"),
        ({"families": ["colour"]}, "families is"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_settings_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        IBORF(**arguments).fit(walks())


def test_words_too_close_to_call_on_the_ruler_are_those_of_doubles():
    data = walks(n=3, length=3000)
    data.values[::1499] += 1e4  # Spikes stretch the ruler, until all else is within a few marks.
    configs = [{"window": 16, "word_length": n, "dilation": 2} for n in (2, 4, 8)]
    transformer = IBORF(configs=configs, theta=0.0)
    found = naive.bags_of(transformer, transformer.fit_transform(data))
    assert found == naive.bags(data, configs, theta=0.0)


def test_long_runs_of_one_word_are_counted_whole():
    data = Dataset.from_arrays([np.r_[np.arange(700.0) ** 2, np.sin(np.arange(333))]])
    configs = [{"window": 8, "word_length": n} for n in (2, 4, 8)]
    transformer = IBORF(configs=configs)
    assert naive.bags_of(transformer, transformer.fit_transform(data)) == naive.bags(data, configs)
