"""Wide tables as SPSS and Stata keep them, tables of facts, and checks of the result."""

import pytest

import iborf

VALUES = ["3,5,4", "2,7,1", "6,6,2", "1,4,9", "8,2,3", "5,1,7"]


def wide(headers, first="code"):
    return f"{first},{headers}\n" + "".join(f"{3 * k + 2},{row}\n" for k, row in enumerate(VALUES))


@pytest.mark.parametrize(
    ("headers", "signal", "times", "unit"),
    [
        ("bdi.pre,bdi.2m,bdi.5m", "bdi", [0, 2, 5], None),
        ("pain_baseline,pain_6wk,pain_12wk", "pain", [0, 6, 12], "wk"),
        ("baseline,polyps3m,polyps12m", "polyps", [0, 3, 12], None),
        ("pre_score,post_score,followup_score", "score", [0, 1, 2], None),
        ("day1_weight,day4_weight,day9_weight", "weight", [1, 4, 9], "d"),
        ("bmi_week_1,bmi_week_2,bmi_week_8", "bmi", [1, 2, 8], "wk"),
    ],
)
def test_headers_give_the_times_and_the_signal(read, headers, signal, times, unit):
    data = read(wide(headers, first="pupil"))
    assert (data.ids[:2].tolist(), data.signals, data.time_unit) == (["2", "5"], [signal], unit)
    assert [part.tolist() for part in data.observations(1, 0)] == [times, [2, 7, 1]]


def test_a_model_of_an_unnamed_signal_takes_a_named_one(read):
    rows = [f"s{k},{'ab'[k % 2]},{VALUES[k % 6]},{k % 2 * 9}\n" for k in range(12)]
    model = iborf.IBORFClassifier().fit(read("id,label,t1,t2,t3,t4\n" + "".join(rows)))
    named = read("id,label,bdi1,bdi2,bdi3,bdi4\n" + "".join(rows), "named.csv")
    assert (named.signals, len(model.predict(named))) == (["bdi"], 12)


READINGS = "stay,label,time,hr\n" + "".join(
    f"{s},{'ab'[s % 2]},{t},{60 + s * t}\n" for s in range(1, 7) for t in range(3)
)
PATIENTS = "stay,age,sex,ward,weight\n" + "".join(
    f"{s},{50 + s},{'fm'[s > 3]},{s % 3},7{s}\n" for s in range(1, 9)
)


def test_a_second_file_with_a_row_for_each_series_gives_facts(save, noted):
    paths = [save(READINGS, "readings.csv"), save(PATIENTS, "people.csv")]
    data = iborf.load(paths, covariate="age")
    assert (data.signals, data.labels.tolist()) == (["hr"], list("bababa"))
    assert data.constants["age"].tolist() == [51, 52, 53, 54, 55, 56]
    assert not noted(data, "Dropped")
    assert iborf.load(paths, label="sex").labels.tolist() == list("fffmmm")


LABS = "subject,day,visit,test,unit,result\n" + "".join(
    f"{s},{7 * t + s * t},{t + 1},{test},{unit},{size + s + t * t % 3}\n"
    for s in range(1, 4)
    for t in range(5)
    for test, unit, size in (("sodium", "mmol/L", 140), ("glucose", "mg/dL", 90))
)


@pytest.mark.parametrize(
    ("choices", "fault"),
    [
        ({"signal": "unit"}, "named like units"),
        ({"id": ["subject", "test"], "signal": "", "value": "result"}, "named like tests"),
        ({"signal": "test", "value": ["result", "visit"]}, "'visit' seems to hold further times"),
    ],
)
def test_the_result_is_checked_whoever_chose_the_flags(read, noted, choices, fault):
    assert not noted(read(LABS), "Check the reading")
    assert noted(read(LABS, **choices), fault, "Check the reading")


def test_row_numbers_among_named_values_are_pointed_out(read, noted):
    content = "n,a,b,c\n" + "".join(f"{k},{row}\n" for k, row in enumerate(VALUES))
    assert noted(read(content, layout="rows", value=list("nabc")), "row numbers in 'n'")
    assert read(content, layout="rows").lengths.max() == 3


def test_shuffled_row_numbers_are_no_signal(read):
    rows = [f"{(5 * k) % 12 + 1},{k // 4},{k % 4},{k * k % 7}\n" for k in range(12)]
    assert read("rownames,id,day,y\n" + "".join(rows)).signals == ["y"]


def test_a_row_for_each_patient_is_no_recording(read, noted):
    rows = [f"P{k},{k * k},{70 + k % 4}\n" for k in range(9)]
    assert noted(read("patient,time,weight\n" + "".join(rows)), "Each row is of another 'patient'")


def test_a_row_for_each_series_is_advised_only_for_columns_of_one_kind(refusal):
    rows = "".join(f"{row}\n" for row in VALUES)
    assert "--layout rows" in refusal(f"Jan,Feb,Mar\n{rows}")
    assert "--layout rows" not in refusal(f"depth,magnitude,distance\n{rows}")
