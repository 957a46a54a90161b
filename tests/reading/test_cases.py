"""Small copies of exports that are easy to misread, through the command line's own flags."""

import re
import shlex
from pathlib import Path

import pandas as pd
import pytest

import iborf
from iborf.cli import build_parser, main
from iborf.data.identity import fingerprint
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
        ("dose_rows.csv", "", 2, "DV", 8),
        ("labs_text_results.csv", "", 2, "701 702", 8),
        ("type_as_signal.csv", "--skip-text", 4, "Height Pulse Sugar", 36),
        ("date_beside_datetime.csv", "", 3, "9000001 9000002", 42),
        ("fhir_one_patient.ndjson", "", 1, "Habit score Height Mood score Pulse", 32),
        ("fhir_components.ndjson", "", 3, "Height Lower Pulse Sugar Upper", 60),
        ("influx_annotated.csv", "", 3, "damp gas heat", 45),
        ("band_as_number.csv", "", 5, "g r", 50),
        ("wide_baseline_word.csv", "", 10, "mood", 50),
        ("wide_time_prefix.csv", "--layout rows", 10, "cough pain", 60),
        ("text_signal.csv", "--time month --value status", 8, "status", 40),
        ("boolean_signal.csv", "--value load --value alarm", 6, "alarm load", 96),
        ("likert_labels.sav", "--value mark --value work", 10, "mark work", 80),
        ("events_only.csv", "--events ''", 6, "events", 27),
        ("events_named.csv", "--events activity", 6, "close open pay remind", 24),
        ("diary_clocks.csv", "", 4, "happy tired", 64),
        ("visit_as_signal.csv", "", 8, "y", 53),
        ("purchases_no_header.txt", "", 14, "column 4 column 5", 66),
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
        ("wide_id_as_time.csv", "student", (20, 1, 80)),
        ("text_signal.csv", "age", (8, 1, 40)),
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
        ("events_only.csv", "", "No column of measurements"),
        ("events_named.csv", "", "events='activity'"),
        ("label_typo_few.csv", "", "'ok.' in row 2"),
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
        ("purchases_no_header.txt", (1, 4)),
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
    rows = "".join(f"a,{k},{k % 7},remark {chr(97 + k)}\n" for k in range(25))
    message = refusal(f"id,time,v,said\n{rows}", value=["v", "said"])
    assert "'said' holds no numbers, but 25 different texts" in message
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


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("plate_blocks_rows.csv", ""),
        ("plate_blocks_rows.csv", "--skip-text"),
        ("start_and_rate.csv", ""),
        ("start_and_rate.csv", "--time ''"),
        ("track.plt", ""),
    ],
)
def test_where_no_flag_helps_the_plain_table_is_shown_and_no_flag_is_advised(name, flags):
    with pytest.raises(iborf.InputError, match="not understood") as caught:
        load(name, flags)
    assert "series,label,signal,time,value" in str(caught.value)
    assert advice_in(str(caught.value)) == []


def test_a_baseline_is_at_time_0_whether_or_not_the_columns_are_named():
    named = " ".join(f"--value mood.{time}" for time in ("pre", "2m", "4m", "6m", "12m"))
    for flags in ("", named):
        times, values = load("wide_baseline_word.csv", flags).observations(0, 0)
        assert (times.tolist(), values.tolist()) == ([0, 2, 4, 6, 12], [24, 24, 27, 4, 14])


def test_times_in_prefixes_keep_their_units():
    data = load("wide_time_prefix.csv")
    assert (data.observations(0, 1)[0].tolist(), data.time_unit) == ([1800, 5400, 14400], "s")


def test_units_come_from_the_file_and_are_kept_apart():
    assert load("type_as_signal.csv").names.units == {
        "Height": "cm",
        "Pulse": "/min",
        "Sugar": "mg/dL",
    }
    water = load("unit_as_signal.csv")
    assert (len(water), len(water.signals), len(water.values)) == (1, 6, 24)
    assert water.names.units["Flow (ft3/sec)"] == "ft3/sec"


def test_a_covariate_with_a_slip_names_its_series_and_row():
    with pytest.raises(iborf.InputError, match=r"'M4'.* row 20"):
        load("covariate_typo.csv", "--covariate clinic")


def said_by(capsys, name, flags=""):
    """The command line's sentence, and its flags to repeat the reading."""
    main(["inspect", str(CASES / name), *shlex.split(flags)])
    lines = dict(line.partition(": ")[::2] for line in capsys.readouterr().err.splitlines())
    return lines.get("read"), lines.get("to repeat this reading", "")


@pytest.mark.parametrize(
    ("name", "flags", "sentence"),
    [
        (
            "visit_as_signal.csv",
            "",
            "8 series (1, 2, …), 1 signal (y), over 9.3 mo; outcome: trt (0, 1)",
        ),
        (
            "type_as_signal.csv",
            "",
            "4 patients (pt-0, pt-1, …), 3 signals (Height, Pulse, Sugar), over 86 d; no outcome",
        ),
        (
            "events_only.csv",
            "--events ''",
            "6 series (c0, c1, …), 27 events, typically over 156 d; no outcome",
        ),
    ],
)
def test_the_reading_is_said_in_a_sentence(capsys, name, flags, sentence):
    assert said_by(capsys, name, flags)[0] == sentence


def test_the_printed_flags_repeat_the_reading(capsys):
    said = {path.name: said_by(capsys, path.name) for path in CASES.iterdir()}
    flags = {name: flags for name, (sentence, flags) in said.items() if sentence}
    assert len(flags) > 25
    assert flags["visit_as_signal.csv"] == "--id id --time month --value y --label trt"
    for name, own in flags.items():
        assert fingerprint(load(name, own)) == fingerprint(load(name)), name


def test_the_repeating_flags_add_no_label_that_the_reading_lacked(capfd, tmp_path):
    rows = [f"p{k // 3},{k % 3},{'fm'[k // 3 % 2]},{k // 6 % 2},{k * 7 % 11}.5" for k in range(36)]
    (path := tmp_path / "a.csv").write_text("\n".join(["id,day,sex,death,pain", *rows]))
    assert iborf.load(path).labels is None and main(["inspect", str(path)]) == 0
    flags = re.search("to repeat this reading: (.*)", capfd.readouterr().err)[1]
    assert "--label ''" in flags and load(path, flags).labels is None
