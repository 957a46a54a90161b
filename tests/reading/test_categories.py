"""A frame's categories are categories, whatever type their entries have."""

import subprocess
import sys
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import iborf

AGES = pd.Series([5, 18, 40, 70, 30, 90]).repeat(2).reset_index(drop=True)
FRAME = pd.DataFrame(
    {"id": np.repeat(range(6), 2), "time": [1, 2] * 6, "label": np.repeat([*"ababab"], 2)}
).assign(v=np.arange(12) ** 2 + 0.5)


@pytest.fixture(params=["frame", "parquet", "feather"])
def stored(request, tmp_path):
    def stored(frame, **choices):
        if request.param == "frame":
            return iborf.Dataset.from_frame(frame, **choices)
        getattr(frame, f"to_{request.param}")(tmp_path / f"a.{request.param}")
        return iborf.load(tmp_path / f"a.{request.param}", **choices)

    return stored


@pytest.mark.parametrize(
    ("sites", "names"),
    [
        ([3, 1, 20, 3, 1, 20], ["3", "1", "20", "3", "1", "20"]),
        ([3, 1, np.nan, 3, 1, 2], ["3", "1", None, "3", "1", "2"]),
        ([*"312312"], [*"312312"]),
        (np.float32([0.1, 2.5] * 3), ["0.1", "2.5"] * 3),
    ],
)
def test_a_category_of_numbers_is_no_number(stored, sites, names):
    frame = FRAME.assign(site=pd.Categorical(np.repeat(sites, 2)), age=AGES.astype(str))
    data = stored(frame, covariate=["site", "age"], where="v!=1.5")
    assert data.constants["site"].tolist() == names
    assert data.constants["age"].tolist() == AGES[::2].tolist()


@pytest.mark.parametrize("description", ["{", "[1]", '{"columns": [1]}'])
def test_a_broken_description_by_pandas_is_not_needed(tmp_path, description):
    table = pa.table(FRAME).replace_schema_metadata({"pandas": description})
    pq.write_table(table, tmp_path / "a.parquet")
    assert len(iborf.load(tmp_path / "a.parquet")) == 6


def test_a_category_in_the_table_of_labels_and_in_several_files(tmp_path):
    frame = FRAME.assign(site=pd.Categorical(FRAME["id"] % 3))
    frame[:6].to_parquet(tmp_path / "a.parquet")
    frame[6:].to_parquet(tmp_path / "b.parquet")
    facts = frame[["id", "label", "site"]].drop_duplicates()
    for data in (
        iborf.load(tmp_path, id="id", covariate="site"),
        iborf.Dataset.from_frame(FRAME, labels=facts, covariate="site"),
    ):
        assert data.constants["site"].tolist() == [*"012012"]


def test_a_category_is_a_signal_or_a_time_only_by_name(stored, noted):
    frame = FRAME.assign(ward=pd.Categorical([7, 2, 2, 9] * 3)).astype({"time": "category"})
    data = stored(frame)
    assert (data.signals, data.times[:2].tolist()) == (["v"], [1, 2])
    assert noted(data, "(categories)", "'ward'")
    assert stored(frame, value="ward").values[:4].tolist() == [7, 2, 2, 9]


def test_a_category_is_no_signal_of_a_panel_and_no_step_of_a_row():
    panel = pd.concat({n: pd.DataFrame({"v": [n, 4.5], "ward": [7, 2]}) for n in range(2)})
    assert iborf.Dataset.from_frame(panel.astype({"ward": "category"})).signals == ["v"]
    rows = pd.DataFrame({"ward": pd.Categorical([7, 2]), "a": [1, 2], "b": [5, 3], "c": [4, 9]})
    assert iborf.Dataset.from_frame(rows, layout="rows").values.tolist() == [1, 5, 4, 2, 3, 9]


@pytest.mark.parametrize("kinds", [np.arange(15), np.array([0.5, 1.5, 2.5] * 5)])
def test_a_category_may_be_guessed_as_the_label(kinds):
    frame = pd.DataFrame({"id": np.repeat(range(30), 2), "time": [1, 2] * 30, "v": np.r_[:60] ** 2})
    data = iborf.Dataset.from_frame(frame.assign(breed=pd.Categorical(np.repeat(kinds, 4))))
    assert data.labels.tolist() == np.repeat(kinds, 2).astype(str).tolist()


BINS = ["(10, 18]", "(18, 65]", "(65, 100]", "(18, 65]", "(65, 100]"]


@pytest.mark.parametrize(
    ("column", "names"),
    [
        (pd.cut(AGES, [0, 10, 18, 65, 100]), ["(0, 10]", *BINS]),
        (pd.cut(AGES, [10, 18, 65, 100]), [None, *BINS]),
        (pd.cut(AGES, [10, 18, 65, 100]).astype(object), [None, *BINS]),
        (pd.cut(AGES, [10, 18, 65, 100]).astype("interval[float64]"), [None, *BINS]),
        (pd.cut(AGES, [0, 18.5, np.inf], right=False), ["[0, 18.5)"] * 2 + ["[18.5, inf)"] * 4),
        (pd.qcut(AGES, 2), [*["(4.999, 35]"] * 2, *["(35, 90]"] * 2, "(4.999, 35]", "(35, 90]"]),
        (pd.cut(AGES, [0, 18, 100], labels=[1, 2]), [*"112222"]),
    ],
)
def test_bins_are_categories_of_text(column, names):
    frame = FRAME.assign(age=column)
    assert iborf.Dataset.from_frame(frame, covariate="age").constants["age"].tolist() == names
    assert iborf.Dataset.from_frame(frame, label="age").labels.tolist() == names


def test_bins_and_periods_in_files_need_no_earlier_use_of_pandas(tmp_path):
    months = pd.PeriodIndex(["2024-01", "2024-03"] * 5 + ["2024-01", None], freq="M")
    frame = FRAME.assign(age=pd.cut(AGES, [0, 18, 100], right=False), time=months)
    frame.to_feather(tmp_path / "a.feather")
    frame.astype({"age": "interval"}).to_parquet(tmp_path / "a.parquet")
    code = """import iborf, sys
for path in sys.argv[1:]:
    data = iborf.load(path, id="id", label="age")
    print(*data.labels[:2], str(data.time_origin)[:10], len(data.values))"""
    paths = [tmp_path / "a.feather", tmp_path / "a.parquet"]
    printed = subprocess.check_output([sys.executable, "-c", code, *paths], text=True)
    assert printed == "[0, 18) [18, 100) 2024-01-01 11\n" * 2
    assert iborf.load(paths[1], id="id", label="age").labels[0] == "[0, 18)"
    with suppress(iborf.InputError):  # Once pandas is in use, Arrow fails on the Feather file.
        assert iborf.load(paths[0], id="id", label="age").labels[0] == "[0, 18)"


def test_a_category_of_dates_or_periods_is_a_time():
    months = pd.PeriodIndex(["2024-01", "2024-03"] * 6, freq="M")
    for times in (months, months.to_timestamp()):
        data = iborf.Dataset.from_frame(FRAME.assign(time=pd.Categorical(times)))
        assert (str(data.time_origin)[:10], data.times[1]) == ("2024-01-01", 60 * 86_400)
