"""A program written against a release keeps working. Additions pass; changes fail."""

import json
from dataclasses import asdict
from functools import cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import iborf
from iborf.launch import APP_FOLDER
from iborf.ui.state.settings import Settings
from tests.release import record_models
from tests.release.observing import PRESETS, flags, parameters
from tests.release.observing_more import WiderObserver
from tests.release.record import RELEASES

RECORDS = {
    name: json.loads(Path(__file__).with_name(f"{name}.json").read_text()) for name in RELEASES
}
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """Each observation is made once, for all releases."""
    observer = WiderObserver(tmp_path_factory.mktemp("release"))
    for name in ("columns", "json_keys", "splits", "scores"):
        setattr(observer, name, cache(getattr(observer, name)))
    return observer


@pytest.fixture(params=RECORDS)
def record(request):
    return RECORDS[request.param]


def in_any_release(part):
    return sorted({name for record in RECORDS.values() for name in record[part]})


def broken_calls(released, current):
    """Why a call that suited the released parameters might fail, or mean something else."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(current)}
    for place, (name, kind, default) in enumerate(released):
        if kind in VARIADIC:
            if kind not in [kind for _, kind, _ in current]:
                yield f"*{name} is gone"
        elif name not in now:
            yield f"{name} is gone"
        else:
            new_place, new_kind, new_default = now[name]
            if new_kind not in (kind, "POSITIONAL_OR_KEYWORD"):
                yield f"{name} is now {new_kind}"
            if kind != "KEYWORD_ONLY" and new_place != place:
                yield f"{name} has moved"
            if default not in (None, new_default):
                yield f"{name} defaults to {new_default}, not {default}"
    known = [name for name, _, _ in released]
    for name, kind, default in current:
        if name not in known and kind not in VARIADIC and default is None:
            yield f"{name} is new and required"


def broken_command_lines(released, current):
    for name, old in released.items():
        if (new := current.get(name)) is None:
            yield f"{name} is gone"
            continue
        for aspect in ("default", "takes_value", "type"):
            if new[aspect] != old[aspect]:
                yield f"{name} has another {aspect}"
        if old["repeatable"] and not new["repeatable"]:
            yield f"{name} cannot be repeated"
        if new["choices"] and not (old["choices"] and set(old["choices"]) <= set(new["choices"])):
            yield f"{name} takes fewer values"
    for name, new in current.items():
        if new["required"] and not released.get(name, {}).get("required"):
            yield f"{name} is now required"
    old_order, order = ([n for n in names if n[0] != "-"] for names in (released, current))
    if order[: len(old_order)] != old_order:
        yield "the arguments have moved"


def test_the_exports_stay(today, record):
    assert set(record["exports"]) <= set(today.exports())
    assert issubclass(iborf.InputError, ValueError)


def test_classes_and_functions_can_be_imported_from_their_released_modules(today, record):
    things = {name.rpartition(".")[2]: thing for name, thing in today.exports().items()}
    things |= {kind: type(example) for kind, example in today.objects().items()}
    for name, home in record["homes"].items():
        assert getattr(import_module(home), name) is things[name]


def test_attributes_and_methods_stay(today, record):
    members = today.members()
    released = record["members"].items()
    assert [
        f"{k}.{name}" for k, names in released for name in names if name not in members[k]
    ] == []


def test_arguments_keep_their_order_kinds_and_defaults(today, record):
    signatures = today.signatures()
    assert [
        f"{name}: {fault}"
        for name, released in record["signatures"].items()
        for fault in broken_calls(released, signatures[name])
    ] == []


def test_flags_and_their_defaults_stay(record):
    current = flags()
    assert [
        f"{command}: {fault}"
        for command, released in record["flags"].items()
        for fault in broken_command_lines(released, current[command])
    ] == []


def test_columns_keep_their_places_so_new_ones_come_last(today, record):
    columns, released = today.columns(), record["columns"]
    assert {name: columns[name][: len(old)] for name, old in released.items()} == released


def test_json_keys_stay(today, record):
    keys = today.json_keys()
    for command, released in record["json_keys"].items():
        assert {key: keys[command].get(key) for key in released} == released


def test_a_seed_gives_the_same_split(today, record):
    assert {name: today.splits()[name] for name in record["splits"]} == record["splits"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_keeps_its_scores(today, record, preset):
    for task, released in record["scores"][preset].items():
        scores = {"scores": pytest.approx(released["scores"], abs=1e-5)}
        assert today.scores(preset)[task] == released | scores, task


@pytest.mark.parametrize("name", record_models.MODELS)
def test_a_version_2_file_gives_what_it_gave_and_still_does_once_saved_again(name, tmp_path):
    fixtures, data = record_models.FIXTURES, record_models.read(record_models.MODELS[name][1])
    released = json.loads((fixtures / "v2-answers.json").read_text())[name]
    model = iborf.load_model(fixtures / f"v2-{name}.iborf")
    model.save(tmp_path / "again.iborf")
    for each in (model, iborf.load_model(tmp_path / "again.iborf")):
        found = record_models.answers(each, data)
        assert found.keys() == released.keys()
        for key, numbers in released.items():
            np.testing.assert_allclose(found[key], numbers, atol=1e-9, err_msg=key)


@pytest.mark.parametrize("page", in_any_release("pages"))
def test_a_link_to_a_page_opens_and_keeps_every_field(page):
    # An unknown dataset, so that no page starts a fit or corrects a field.
    address = {name: f"some {name}" for name in in_any_release("url_fields")}
    app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
    app.switch_page(f"pages/{page}.py").query_params.update(address)
    assert not app.run().exception
    if page != "upload":  # It shows no dataset, and so has no view.
        assert {name: app.session_state["view"].get(name) for name in address} == address


def test_the_settings_in_a_link_keep_their_names_and_defaults(record):
    released = record["url_settings"]
    assert asdict(Settings.from_text("")).items() >= released.items()
    chosen = {"preset": "extended", "windows": [4], "dilations": [2], "word_lengths": [2]}
    chosen |= {"alphabet": 4, "theta": 0.1, "signals": ["a"], "test_share": 0.2, "seed": 3}
    by_folds = {"folds": 4, "max_patterns": 7}  # Folds and a test share exclude each other.
    assert set(chosen | by_folds) >= set(released)
    for each in (chosen, by_folds):
        assert json.loads(Settings.from_text(json.dumps(each)).to_text()) == each


@pytest.mark.parametrize(
    ("changed", "breaks"),
    [
        (lambda a, b=1, new=0, *, c=2, newer=0: 0, False),
        (lambda a=0, b=1, c=2: 0, False),
        (lambda a, new=0, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, new: 0, True),
        (lambda a, *, b=1, c=2: 0, True),
        (lambda a, /, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=3: 0, True),
        (lambda a, b, *, c=2: 0, True),
        (lambda a, b=1: 0, True),
    ],
)
def test_only_a_harmless_change_of_signature_passes(changed, breaks):
    released = parameters(lambda a, b=1, *, c=2: 0)
    assert any(broken_calls(released, parameters(changed))) == breaks
