"""Comparisons in ``where``, joined classes, and weeks, months and years."""

import pandas as pd
import pytest

import iborf
from iborf import Dataset, IBORFClassifier
from tests.samples import waves

VISITS = """
id;date;age;x;label
a;30.01.2020 10:00;17,5;1;0
a;31.01.2020 10:00;17,5;2;0
b;31.01.2020 23:00;18;3;1
b;01.02.2020 08:00;18;4;1
c;15.01.2020 00:00;40;5;2
c;16.04.2020 00:00;40;6;2
d;02.02.2020 00:00;;7;2
"""


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ("age>=18", [3, 4, 5, 6]),
        ("age > 18", [5, 6]),
        ("age<18", [1, 2]),
        (["age<=18", "x>1"], [2, 3, 4]),
        (["age>17.5", "age<40"], [3, 4]),
        ("date<=2020-01-31", [1, 2, 3, 5]),
        ("date>2020-01-31 10:00", [3, 4, 6, 7]),
        ("date>=2020-02", [4, 6, 7]),
    ],
)
def test_where_compares_numbers_and_dates(read, where, values):
    assert read(VISITS, where=where, id="id", value="x").values.tolist() == values


@pytest.mark.parametrize(
    ("where", "words"),
    [("age>old", "Give a number"), ("id<3", "text 'a' in row 2"), ("date<5", "Give a date"),
     ("height>3", "no column 'height'"), ("age>99", "No row meets")],
)  # fmt: skip
def test_a_comparison_that_cannot_be_made_is_refused(refusal, where, words):
    assert words in refusal(VISITS, where=where)


def test_a_sign_within_a_header_or_a_text_is_no_comparison(read):
    table = "id,t,x,age>65,note\na,0,1,yes,<5\na,1,2,yes,ok\nb,0,3,no,ok\n"
    assert read(table, where="age>65=yes", value="x").values.tolist() == [1, 2]
    assert read(table, where="note=<5", value="x").values.tolist() == [1]


@pytest.mark.parametrize("label", [None, "label"])
def test_where_keeps_series_by_the_table_of_labels(read, noted, label):
    facts = pd.DataFrame({"id": list("abc"), "height": [150, 170, 190], "outcome": list("uvw")})
    data = read(VISITS, labels=facts, label=label, value="x", where=["height>=170", "x!=4"])
    assert (data.ids.tolist(), data.values.tolist()) == (["b", "c"], [3, 5, 6])
    assert data.labels.tolist() == (["1", "2"] if label else ["v", "w"])
    assert not noted(data, "no values")


@pytest.mark.parametrize(
    "merge",
    ["0,1=alive", ["0.0=alive", "1 = alive"], {"alive": [0, 1]}, {0: "alive", 1: "alive"}],
)
def test_merge_joins_classes(read, merge):
    assert read(VISITS, merge=merge, value="x").labels.tolist() == ["alive", "alive", "2", "2"]


@pytest.mark.parametrize(
    ("merge", "words"),
    [("0,1", "0,1=both"), ("0,7=a", "no class '7'"), (["0=a", "0=b"], "both 'a' and 'b'")],
)
def test_a_faulty_merge_is_refused(refusal, merge, words):
    assert words in refusal(VISITS, merge=merge)


def test_a_model_joins_the_classes_of_new_series_once(save, as_csv, tmp_path):
    path, new = save(as_csv(waves())), save(as_csv(waves(seed=1)), "new.csv")
    merge = ["fast,mid=slow", "slow=fast"]
    IBORFClassifier().fit(iborf.load(path, merge=merge)).save(tmp_path / "m.iborf")
    model = iborf.load_model(tmp_path / "m.iborf")
    for data in (iborf.load(new), iborf.load(new, merge=merge)):
        assert iborf.assess(model, data).predictions()["true"][:3].tolist() == ["slow"] * 2 + [
            "fast"
        ]
        assert model.score(data) > 0.9


@pytest.mark.parametrize(
    ("header", "choices", "unit", "kept"),
    [
        ("week", {"until": "14d"}, "wk", 3),
        ("time (months)", {"until": "1y"}, "mo", 13),
        ("t", {"until": "18 months", "time_unit": "years"}, "yr", 2),
        ("day", {"until": "2 weeks"}, "d", 15),
        ("day_of_year", {"until": "0.5mo"}, "d", 16),
    ],
)
def test_times_and_durations_may_be_in_weeks_months_and_years(header, choices, unit, kept):
    table = pd.DataFrame({"id": "a", header: range(40), "x": [1.5, 2.5] * 20})
    data = Dataset.from_frame(table, time=header, **choices)
    assert (data.time_unit, len(data.values)) == (unit, kept)


def test_dates_are_cut_by_calendar_months(read):
    ids = read(VISITS, value="x", cut="1mo").ids.tolist()
    assert ids[:5] == ["a_2020-01", "b_2020-01", "b_2020-02", "c_2020-01", "c_2020-04"]


def test_a_calendar_unit_changes_no_released_score_and_names_the_lines(read, as_csv):
    bare, monthly = (read(as_csv(waves()), time_unit=unit) for unit in (None, "mo"))
    scores = [IBORFClassifier("extended").fit(d).decision_function(d) for d in (bare, monthly)]
    assert (scores[0] == scores[1]).all()
    lines = iborf.Explainer(IBORFClassifier("compact").fit(monthly)).top_patterns(20)
    assert any(line.pattern.name.endswith(" mo") for line in lines)
