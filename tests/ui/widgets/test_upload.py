from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

import iborf
from iborf.reading.choices import options
from iborf.ui.paths import ASSETS
from iborf.ui.state import upload as upload_state
from iborf.ui.state.upload import in_app_words

AMBIGUOUS = b"pump,kind,date,flow,heat\na,x,01/02/2024,1,-200\na,x,03/02/2024,2,5\n" + (
    b"a,x,04/02/2024,4,6\nb,y,01/02/2024,3,7\nb,y,03/02/2024,5,9\nb,y,04/02/2024,1,8\n"
)


def script():
    import streamlit as st

    from iborf.ui.widgets.upload import upload_panel

    if not st.session_state.get("elsewhere"):
        st.session_state.result = upload_panel(
            "k",
            action="Use",
            is_for_fitting=True,
            preview=lambda data: st.text(f"plot of {len(data)}"),
        )


def app_with(*files):
    app = AppTest.from_function(script, default_timeout=30).run()
    app.file_uploader[0].set_value([(name, content, "text/csv") for name, content in files]).run()
    assert not app.exception
    return app


def use(app):
    app.button("upload_k_action").click().run()
    assert not app.exception
    loaded = app.session_state.result.loaded
    return loaded.data, loaded.call


def test_an_upload_is_shown_first_and_returned_on_the_click_only():
    app = app_with(("sample.csv", (ASSETS / "sample.csv").read_bytes()))
    assert app.session_state.result is None
    assert app.dataframe[0].value.iloc[0].tolist() == ["series", "label", "signal", "time", "value"]
    assert app.selectbox("upload_k_layout").value == "long"
    assert app.multiselect("upload_k_id").value == ["series"]
    assert app.text[0].value == "plot of 40"
    data, call = use(app)
    assert (len(data), call) == (40, "iborf.load('sample.csv')")
    assert app.run().session_state.result is None


def test_a_question_is_answered_in_place_and_the_call_repeats_the_choices(tmp_path, monkeypatch):
    app = app_with(("pumps.csv", AMBIGUOUS))
    assert "Time format" in app.error[0].value
    assert "Use" not in [button.label for button in app.button]
    app.selectbox("upload_k_time_format").set_value("day-first").run()
    app.multiselect("upload_k_missing").set_value(["-200"]).run()
    app.multiselect("upload_k_id").set_value(["pump"]).run()
    app.selectbox("upload_k_label").set_value("kind").run()
    data, call = use(app)
    assert (data.labels.tolist(), data.lengths.tolist()) == (["x", "y"], [[3, 2], [3, 3]])

    (tmp_path / "pumps.csv").write_bytes(AMBIGUOUS)
    monkeypatch.chdir(tmp_path)
    again = eval(call, {"iborf": iborf})
    assert (again.times.tolist(), again.values.tolist()) == (
        data.times.tolist(),
        data.values.tolist(),
    )
    assert app.button("upload_k_reset").click().run().error


def test_files_and_choices_survive_a_change_of_page_and_are_read_once(monkeypatch):
    app = app_with(("pumps.csv", AMBIGUOUS))
    app.selectbox("upload_k_time_format").set_value("month-first").run()
    monkeypatch.setattr(upload_state, "read_files", lambda *_: pytest.fail("read again"))
    for elsewhere in (True, False):
        app.session_state.elsewhere = elsewhere
        app.run()
    assert app.selectbox("upload_k_time_format").value == "month-first"
    assert str(use(app)[0].time_origin).startswith("2024-01-02")
    assert not app.button("upload_k_remove").click().run().dataframe


def test_another_session_sees_nothing():
    assert app_with(("pumps.csv", AMBIGUOUS)).dataframe
    assert not AppTest.from_function(script, default_timeout=30).run().dataframe


def test_several_files_are_series_and_a_name_is_never_a_path(tmp_path):
    on_disk = tmp_path / "key.csv"
    on_disk.write_text("file,label\na,disk\nb,disk\n")
    app = app_with(
        ("b.csv", b"time,v\n1,5\n2,3\n"),
        ("a.csv", b"time,v\n1,2\n2,4\n"),
        (str(on_disk), b"file,label\na,up\nb,down\n"),
    )
    app.selectbox("upload_k_labels").set_value(str(on_disk)).run()
    data, _ = use(app)
    assert (data.ids.tolist(), data.labels.tolist()) == (["a", "b"], ["up", "down"])


def test_users_text_is_not_markdown():
    image = "![x](u.png)"
    app = app_with(("a.csv", f"{image}\n\ntime,value\n1,2\n2,{image}\n3,4\n".encode()))
    shown = [app.error[0].value, app.markdown[-1].value]
    assert all(r"\!\[x\]" in text and image not in text for text in shown)


def test_messages_name_the_widgets():
    message = "Set missing='a (b)' (--missing 'a (b)'), id= (--id) or label='' (--label '')."
    assert in_app_words(message) == "Set “Means missing: 'a (b)'”, “Series id” or “Label: none”."
    several = options({"id": ["a", "b)"], "skip_rows": 9, "skip_text": True, "missing": "-x"})
    assert in_app_words(f"Set {several}.") == (
        "Set “Series id: 'a', 'b)'”, “Rows above the table: 9”, “Skip text among numbers”, "
        "“Means missing: '-x'”."
    )


def test_warnings_name_the_place_of_an_option():
    message = "Cut all series at one time (until=, --until), or cross-validate (--cv 5)."
    assert in_app_words(message) == (
        "Cut all series at one time (Set up the study, on the Data page), "
        "or cross-validate (Settings, on the Model page)."
    )


def test_the_raw_rows_start_near_the_table_and_keep_their_numbers():
    app = app_with(("a.csv", b"# about\n" * 40 + b"time,value\n1,2\n2,5\n"))
    assert app.dataframe[0].value.loc[41].tolist() == ["time", "value"]
    assert len(app.dataframe[0].value) == 4


CASES = Path(__file__).parents[2] / "reading" / "cases"


def app_with_case(name):
    return app_with((name, (CASES / name).read_bytes()))


def test_rival_readings_are_buttons():
    app = app_with_case("text_signal.csv")
    assert "--" not in app.error[0].value.replace("\\", "")
    data, call = use(app.button("upload_k_rival_0").click().run())
    assert (len(data.values), call) == (
        40,
        "iborf.load('text_signal.csv', time='month', value='status')",
    )

    app = app_with_case("purchases_no_header.txt")
    assert app.multiselect("upload_k_id").value == ["column 1"]
    assert app.button("upload_k_rival_0").label.startswith("1 series")
    assert len(use(app.button("upload_k_rival_0").click().run())[0]) == 1


def test_rows_texts_sheets_groups_and_the_cutoff_are_chosen_in_the_panel():
    app = app_with_case("labs_blank_id.csv")
    assert app.multiselect("upload_k_where").options[0] == "HADM_ID!="
    app.multiselect("upload_k_where").set_value(["HADM_ID!="]).run()
    app.selectbox("upload_k_group").set_value("HADM_ID").run()
    data, _ = use(app.selectbox("upload_k_until").set_value("6h").run())
    assert (data.groups.tolist(), len(data.values)) == (["901", "902"], 4)

    app = app_with_case("labs_text_results.csv")
    assert len(use(app.checkbox("upload_k_skip_text").check().run())[0].values) == 8

    app = app_with_case("two_sheets.xlsx")
    app.multiselect("upload_k_sheet").set_value(["density", "glow"]).run()
    assert use(app)[0].signals == ["density", "glow"]


def test_the_sentence_comes_first_and_classes_are_named_in_place():
    app = app_with_case("boolean_signal.csv")
    assert (
        app.markdown[0]
        .value.replace("\\", "")
        .startswith("**6 series (u0, u1, …), 1 signal (load)")
    )
    assert "alarm (True, False)" in app.multiselect("upload_k_value").options
    app.multiselect("upload_k_value").set_value(["load", "alarm"]).run()
    app.selectbox("upload_k_time_unit").set_value("h").run()
    data, _ = use(app.text_input[0].set_value("broken").run())
    assert (data.signals, data.time_unit) == (["alarm", "load"], "h")
    assert app.session_state.result.names == '{"classes":{"bad":"broken"}}'


def test_a_log_of_events_is_one_click_away():
    app = app_with_case("events_only.csv")
    assert app.button("upload_k_rival_0").label.startswith("6 series")
    assert len(use(app.button("upload_k_rival_0").click().run())[0].values) == 27
