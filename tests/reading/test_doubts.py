"""Each kind of doubt, on made-up exports that have the fault and on like ones that do not."""

import numpy as np
import pandas as pd
import pytest

import iborf
from iborf.reading.choices import Question

TESTS = [("sodium", "mmol/L", 140), ("potassium", "mmol/L", 4), ("creatinine", "umol/L", 80)]


def table(header, rows):
    return pd.DataFrame(rows, columns=header.split()).to_csv(index=False)


def moment(days):
    return (pd.Timestamp("2023-01-01") + pd.Timedelta(days=days)).round("s")


def noise(*seed):
    return round(np.random.default_rng(seed).normal(), 2)


def labs(header, row):
    """Six subjects, each with three tests at four visits of their own."""
    return table(
        header,
        [
            row(s, moment(s * 1.3 + v * 14), v, n, name, unit, level * (1 + noise(s, v, n) / 20))
            for s in range(6)
            for v in range(4)
            for n, (name, unit, level) in enumerate(TESTS)
        ],
    )


def visits(header, row, n_series=8, n_times=6):
    return table(header, [row(s, t, noise(s, t)) for s in range(n_series) for t in range(n_times)])


def shape(data):
    return len(data), len(data.signals), len(data.values)


WON = {
    "tests with units, and a subject run together with id": (
        labs("admid at what x how visit", lambda s, t, v, n, name, u, x: [s + 9, t, name, x, u, v]),
        (6, 3, 72),
    ),
    "numbered concepts beside their ranges": (
        labs(
            "person_id test_concept_id date value_as_number range_low",
            lambda s, t, v, n, name, u, x: [s, 300 + n, t, x, n / 2],
        ),
        (6, 3, 72),
    ),
    "one person's export": (
        table(
            "type unit date value",
            [
                [n, u, moment(t + k / 9), x + t]
                for k, (n, u, x) in enumerate(TESTS)
                for t in (1, 3, 4)
            ],
        ),
        (1, 3, 9),
    ),
    "phases of one run": (
        visits("time phase heat", lambda s, t, e: [s * 9 + t, ("warm", "run")[s], e], 2, 9),
        (1, 1, 18),
    ),
    "a clock in milliseconds": (
        visits("date uptime heat", lambda s, t, e: [moment(t / 24), t * 3_600_000 + t % 3, e], 1),
        (1, 1, 6),
    ),
    "an unnamed copy of the time": (
        visits("date unix heat", lambda s, t, e: [moment(t * t), 7 + t * t * 86_400, e], 1),
        (1, 1, 6),
    ),
    "a row's id and a form's flag": (
        visits(
            "id day obsid form_complete pain", lambda s, t, e: [s, t, 7 * (s * 9 + t + 1), t % 3, e]
        ),
        (8, 1, 48),
    ),
    "a visit number beside named signals": (
        labs("id date parameter level nth", lambda s, t, v, n, name, u, x: [s, t, name, x, v * v]),
        (6, 3, 72),
    ),
}
ASKED = {
    "tests joined to the id": (
        labs("patient date code value", lambda s, t, v, n, name, u, x: [s, t, 400 + n, x]),
        (6, 3, 72),
    ),
    "headers that say nothing": (
        labs("who when what value", lambda s, t, v, n, name, u, x: ["uvwxyz"[s], t, name, x]),
        (6, 3, 72),
    ),
    "bands that overlap, with their errors": (
        visits("id mjd filter mag err", lambda s, t, e: [s, t + s / 9, "gr"[t % 2], e, e * e]),
        (8, 2, 48),
    ),
    "a birthday in every row": (
        visits(
            "study_id began visit_month pain", lambda s, t, e: [s, moment(s * 9).date(), t * 3, e]
        ),
        (8, 1, 48),
    ),
    "an age that repeats": (
        visits("id age year pay", lambda s, t, e: [s, 30 + s * 4 + t // 2, 2001 + t * 2, e]),
        (8, 2, 96),
    ),
    "animals within sites": (
        visits("site mouse date mass", lambda s, t, e: [s % 2, f"M{s}", moment(t * 7 + s / 9), e]),
        (8, 1, 48),
    ),
    "doses that share no time with samples": (
        visits("ID TIME conc excluded", lambda s, t, e: [s, t * t, 9 + e if t else 0, int(not t)]),
        (8, 1, 40),
    ),
    "names under the header label": (
        visits("id label day x", lambda s, t, e: [s, f"pot {s}b", t, e], 30, 2),
        (30, 1, 60),
    ),
    "channels of unlike size with no header": (
        "".join(
            f"{noise(t)},{noise(t, 1)},{noise(t, 2)},{noise(t, 3) * 99},{t % 7},{t % 2}\n"
            for t in range(24)
        ),
        (1, 6, 144),
    ),
    "two tables of one size": (
        "time,a\n1,5\n2,7\n3,4\n\ntime,b,c\n1,2,3\n2,4,1\n3,9,9\n",
        (1, 1, 3),
    ),
}
LEFT_ALONE = {
    "currency pairs": (
        visits("pair day rate", lambda s, t, e: [("EUR/USD", "USD/JPY")[s], t, 99**s + e / 9], 2),
        (2, 1, 12),
    ),
    "shops and items": (
        table(
            "store_id item_id day sales",
            [[s, i, t, 5**i + t % 3] for s in range(3) for i in range(3) for t in range(6)],
        ),
        (9, 1, 54),
    ),
    "patients who differ, and their nurses": (
        visits("patient_id nurse_id time value", lambda s, t, e: [s, (s + t) % 3, t, 3**s + e]),
        (8, 1, 48),
    ),
    "towns that differ, and weekdays": (
        visits(
            "town day weekday value", lambda s, t, e: ["uvw"[s], t, "mtx"[t % 3], 9**s + e], 3, 9
        ),
        (3, 1, 27),
    ),
    "a state that lasts": (
        visits("subject time doing hr", lambda s, t, e: [s, t, "ab"[t // 3], 60 * (t // 3) + e]),
        (8, 1, 48),
    ),
    "a state that comes and goes": (
        visits(
            "device time filter_status test_result flow",
            lambda s, t, e: [s, t, "ab"[t % 2], "pf"[t % 2], e],
        ),
        (8, 1, 48),
    ),
    "a flow of zero while the pump is off": (
        visits("id time on flow", lambda s, t, e: [s, t, t % 2, t % 2 * (9 + e)]),
        (8, 2, 96),
    ),
    "values that grow with the time": (
        visits("id time x reaction_time", lambda s, t, e: [s, t * t, t * t + s, 300 + t + e * 9]),
        (8, 2, 96),
    ),
    "words that end like id or like a flag": (
        visits("id day lipid percent_complete", lambda s, t, e: [s, t, 99 + s * 50 + t * t, t * 9]),
        (8, 2, 96),
    ),
    "a patient who dies": (
        visits("id status day x", lambda s, t, e: [s, "dead" if s * t == 35 else "alive", t, e]),
        (8, 1, 48),
    ),
    "stays of one patient": (
        visits("patient_id encounter_id time x", lambda s, t, e: [s, s * 2 + t // 3, t, e]),
        (8, 1, 48),
    ),
    "rows padded with zeros": (
        "".join(f"{s % 2},{noise(s)},{noise(s, 1)},{noise(s, 2)},0,0\n" for s in range(24)),
        (24, 1, 120),
    ),
    "a summary below the table": (
        "time,a\n" + "".join(f"{t},{noise(t)}\n" for t in range(9)) + "\nwhat,size\nmean,3\n",
        (1, 1, 9),
    ),
}


@pytest.mark.parametrize("case", WON)
def test_a_clear_winner_is_taken(read, case):
    content, expected = WON[case]
    assert shape(read(content)) == expected


@pytest.mark.parametrize("case", ASKED)
def test_a_doubtful_reading_is_asked_about_and_each_answer_settles_it(read, case):
    content, expected = ASKED[case]
    with pytest.raises(Question) as caught:
        read(content)
    readings = [read(content, **rival.choices) for rival in caught.value.rivals]
    assert len(readings) > 1
    assert shape(readings[0]) == expected


@pytest.mark.parametrize("case", LEFT_ALONE)
def test_a_sound_reading_is_not_doubted(read, noted, case):
    content, expected = LEFT_ALONE[case]
    data = read(content)
    assert shape(data) == expected
    assert not noted(data, "So it was read")


def test_a_large_table_is_judged_by_a_sample():
    subject, visit, test = np.indices((700, 30, 3)).reshape(3, -1)
    columns = {"admid": subject + 1, "time": subject / 1000 + visit, "itemid": test + 700}
    frame = pd.DataFrame(columns | {"value": 9.0**test + visit / 99})
    assert shape(iborf.Dataset.from_frame(frame)) == (700, 3, 63_000)


def test_a_mistyped_class_is_named_under_any_header(refusal):
    content = visits(
        "id strain day x",
        lambda s, t, e: [s, "mutant" if s * t == 35 else ("Wild", "Mutant")[s % 2], t, e],
    )
    assert "'Mutant' in row 44 and 'mutant' in row 49" in refusal(content)


def test_one_signal_in_two_units_is_kept_apart(read):
    content = visits(
        "id time signal value unit",
        lambda s, t, e: [s, t, "heat", *((37 + e, "°C"), (98, "°F"))[s % 2]],
    )
    assert read(content).names.units == {"heat (°C)": "°C", "heat (°F)": "°F"}


def test_row_numbers_are_never_the_only_signal(refusal):
    assert "No column of measurements" in refusal("rownames,time,y\n1,0,no\n2,5,no\n3,7,no\n")


VISITS = "id,arm,dose,time,v\n007,a,0.0,1,2\n007,a,5,2,3\n7,b,NA,1,4\n8,C,0,1,5\n8,,,2,6\n"


@pytest.mark.parametrize(
    ("where", "values"),
    [
        ("dose=0", [2, 5]),
        ("dose=", [4, 6]),
        ("arm!=", [2, 3, 4, 5]),
        ("id=7", [4]),
        ("ARM = c", [5]),
        (["arm=a", "arm=b", "time!=2"], [2, 4]),
        ({"arm": ["b", None]}, [4, 6]),
    ],
)
def test_where_keeps_and_drops_rows(read, where, values):
    assert read(VISITS, id="id", value="v", label="", where=where).values.tolist() == values


def test_where_explains_itself_and_keeps_the_rows_numbers(read, refusal):
    assert "has no 'z'; it has 'a', 'b', 'C'" in refusal(VISITS, where="arm=z")
    assert "no column 'leg'" in refusal(VISITS, where="leg!=z")
    assert "COLUMN=TEXT" in refusal(VISITS, where="dose")
    assert "row 6" in refusal(VISITS.replace(",6", ",x"), id="id", value="v", where="arm!=a")


def test_skipped_text_is_counted_and_censoring_is_named(read, noted):
    content = "time,v\n1,2\n2,<0.5\n3,4\n4,BLQ\n5,lost\n6,<0.5\n7,NA\n8,1\n9,3\n"
    data = read(content, skip_text=True)
    assert data.values.tolist() == [2, 4, 1, 3]
    assert noted(data, "4 text(s)", "'<0.5' (2)", "3 look censored")
    assert noted(data, "1 missing value")
    assert not noted(read("time,v\n1,2\n2,lost\n3,4\n", skip_text=True), "censored")


def test_a_value_that_is_still_at_first_stays_a_signal():
    time = np.repeat(np.arange(3000), 2)
    columns = {"time": time, "channel": ["hip", "arm"] * 3000, "x": np.sin(np.arange(6000))}
    frame = pd.DataFrame(columns | {"y": columns["x"] * (time > 2900)})
    assert iborf.Dataset.from_frame(frame).signals == ["arm_x", "arm_y", "hip_x", "hip_y"]
