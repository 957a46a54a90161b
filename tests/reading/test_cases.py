"""Small copies of exports that are easy to misread, through the command line's own flags."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import iborf
from iborf.cli import build_parser
from iborf.reading.choices import Question, option
from iborf.reading.flags import data_choices

CASES = Path(__file__).parent / "cases"
LABS = "--id HADM_ID --signal ITEMID --value VALUE"


def load(path, flags=""):
    arguments = build_parser().parse_args(["inspect", str(CASES / path), *shlex.split(flags)])
    return iborf.load(arguments.data, **data_choices(arguments))


def advice_in(message):
    """The flags that a message spells out whole."""
    found = re.findall(r"""\S \((--(?:'[^']*'|"'"|[^'")])+)\)""", message)
    return [flags for flags in found if " " in flags or "=" in flags or flags == "--skip-text"]


@pytest.mark.parametrize(
    ("name", "flags", "n_series", "signals", "n_observations"),
    [
        ("trial_labs.csv", "", 3, "CREAT HGB SODIUM", 18),
        ("trial_labs.csv", "--id USUBJID --value LBSTRESN", 3, "CREAT HGB SODIUM", 18),
        ("labs_item_as_id.csv", "", 3, "701 702", 12),
        ("visits_birthdate.csv", "--time '' --value pain --value sleep", 3, "pain sleep", 18),
        ("bands.csv", "", 2, "g r", 12),
        ("sleep_status_as_id.csv", "", 1, "Activity Removed status", 38),
        ("glucose_monitor.csv", "", 1, "Glucose Value (mg/dL)", 6),
        ("two_tables.csv", "", 1, "Activity Light", 20),
        ("two_tables.csv", "--skip-rows 9", 1, "Activity Light", 20),
        ("dose_rows.csv", "--value DV --where MDV=0", 2, "DV", 8),
        ("id_as_parameter.csv", "--where Parameter!=RecordID", 3, "HR", 9),
        ("labs_blank_id.csv", f"{LABS} --where HADM_ID!=", 2, "701 702", 8),
        ("labs_text_results.csv", f"{LABS} --skip-text", 2, "701 702", 8),
        ("two_sheets.xlsx", "--sheet density --sheet glow", 4, "density glow", 32),
    ],
)
def test_the_right_reading(name, flags, n_series, signals, n_observations):
    data = load(name, flags)
    assert (len(data), " ".join(data.signals), len(data.values)) == (
        n_series,
        signals,
        n_observations,
    )


def test_the_right_values_and_labels():
    assert [load("trial_labs.csv").observations(0, s)[1][0] for s in range(3)] == [71, 12, 138]
    assert load("dose_rows.csv", "--where MDV=0").observations(0, 0)[1].tolist() == [40, 22, 10, 44]
    assert load("sleep_status_as_id.csv").labels is None
    plate = load("two_sheets.xlsx", "--sheet density --sheet glow")
    assert plate.labels.tolist() == ["fed", "fed", "starved", "starved"]
    assert plate.observations(3, 1)[1].tolist() == [50, 250, 450, 650]


@pytest.mark.parametrize(
    ("name", "column", "shape"),
    [
        ("visits_birthdate.csv", "dob", (3, 2, 18)),
        ("counts_no_header.csv", "column 1", (1, 6, 144)),
        ("dose_rows.csv", "DV", (2, 1, 8)),
    ],
)
def test_a_question_names_its_column_and_its_first_answer_is_right(name, column, shape):
    with pytest.raises(Question, match=repr(column)) as caught:
        load(name)
    first, *others = [load(name, flags) for flags in advice_in(str(caught.value))]
    assert (len(first), len(first.signals), len(first.values)) == shape
    for data, rival in zip([first, *others], caught.value.rivals, strict=True):
        assert rival.title.startswith(f"{len(data)} series")


@pytest.mark.parametrize(
    ("name", "flags", "words"),
    [
        ("group_typo.csv", "", "'Fever' in row 2 and 'fever' in row 3.* label 'group'"),
        ("labs_blank_id.csv", "", "no id in 'HADM_ID'"),
        ("labs_text_results.csv", "", "column 'VALUE'"),
    ],
)
def test_a_refusal_names_its_column_and_all_its_advice_leads_to_data(name, flags, words):
    with pytest.raises(iborf.InputError, match=words) as caught:
        load(name, flags)
    advice = advice_in(str(caught.value))
    assert advice
    assert all(len(load(name, f"{flags} {more}").values) for more in advice)


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("labs_item_as_id.csv", (2, 1)),
        ("bands.csv", (2, 1)),
        ("id_as_parameter.csv", (3, 1)),
        ("two_sheets.xlsx", (4, 2)),
    ],
)
def test_a_note_gives_the_flags_of_the_other_reading(name, shape):
    other = load(name, advice_in(" ".join(load(name).notes))[-1])
    assert (len(other), len(other.signals)) == shape


@pytest.mark.parametrize("text", ["-----", "-1e+30x", "n.b. (low)", "it's off", "-200"])
def test_advice_on_any_text_parses(save, text):
    path = save(f"time,v\n1,2\n2,{text}\n3,4\n4,7\n")
    (flags,) = advice_in(option("missing", text))
    assert load(path, flags).values.tolist() == [2, 4, 7]


def test_a_column_of_text_is_not_to_be_declared_missing(refusal):
    message = refusal("id,time,v,sex\na,1,2,f\na,2,3,f\nb,1,4,m\n", value=["v", "sex"])
    assert "'sex' holds no numbers" in message
    assert "--missing" not in message


@pytest.mark.parametrize("time", ["1e308", "inf", "-----"])
def test_advice_on_a_time_that_cannot_be_one_helps(save, refusal, time):
    content = f"time,v\n1,2\n{time},3\n3,4\n4,7\n"
    assert load(save(content), advice_in(refusal(content))[0]).values.tolist() == [2, 4, 7]


def test_units_never_name_the_signals_where_tests_do():
    frame = pd.read_csv(CASES / "trial_labs.csv").iloc[:, ::-1]
    assert iborf.Dataset.from_frame(frame).signals == ["CREAT", "HGB", "SODIUM"]
    untested = iborf.Dataset.from_frame(frame.drop(columns="LBTESTCD"))
    assert untested.signals == ["g/dL", "mmol/L", "umol/L"]


def test_the_serial_number_of_a_row_is_not_its_time():
    frame = pd.read_csv(CASES / "trial_labs.csv").drop(columns=["LBDTC", "VISITNUM"])
    with pytest.raises(iborf.InputError, match="No time column"):
        iborf.Dataset.from_frame(frame)
