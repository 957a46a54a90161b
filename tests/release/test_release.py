"""A program written against release 8b57606 keeps working. Additions pass; changes fail."""

import json
from dataclasses import asdict
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

import iborf
from iborf.launch import APP_FOLDER
from iborf.ui.state.settings import Settings
from tests.release.observing import PRESETS, Observer, flags, parameters

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
VARIADIC = ("VAR_POSITIONAL", "VAR_KEYWORD")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    return Observer(tmp_path_factory.mktemp("release"))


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


def test_the_exports_stay(today):
    assert set(RELEASED["exports"]) <= set(today.exports())
    assert issubclass(iborf.InputError, ValueError)


def test_classes_and_functions_can_be_imported_from_their_released_modules(today):
    things = {name.rpartition(".")[2]: thing for name, thing in today.exports().items()}
    things |= {kind: type(example) for kind, example in today.objects().items()}
    for name, home in RELEASED["homes"].items():
        assert getattr(import_module(home), name) is things[name]


def test_attributes_and_methods_stay(today):
    members = today.members()
    released = RELEASED["members"].items()
    assert [
        f"{k}.{name}" for k, names in released for name in names if name not in members[k]
    ] == []


def test_arguments_keep_their_order_kinds_and_defaults(today):
    signatures = today.signatures()
    assert [
        f"{name}: {fault}"
        for name, released in RELEASED["signatures"].items()
        for fault in broken_calls(released, signatures[name])
    ] == []


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags_and_their_defaults_stay(command):
    assert list(broken_command_lines(RELEASED["flags"][command], flags()[command])) == []


def test_columns_keep_their_places_so_new_ones_come_last(today):
    columns, released = today.columns(), RELEASED["columns"]
    assert {name: columns[name][: len(old)] for name, old in released.items()} == released


def test_json_keys_stay(today):
    keys = today.json_keys()
    for command, released in RELEASED["json_keys"].items():
        assert {key: keys[command].get(key) for key in released} == released


def test_a_seed_gives_the_same_split(today):
    assert today.splits() == RELEASED["splits"]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_keeps_its_scores(today, preset):
    for task, found in today.scores(preset).items():
        released = dict(RELEASED["scores"][preset][task])
        np.testing.assert_allclose(found.pop("scores"), released.pop("scores"), atol=1e-5)
        assert found == released


@pytest.mark.parametrize("page", RELEASED["pages"])
def test_a_link_to_a_page_opens_and_keeps_every_field(page):
    # An unknown dataset, so that no page starts a fit or corrects a field.
    address = {name: f"some {name}" for name in RELEASED["url_fields"]}
    app = AppTest.from_file(APP_FOLDER / "app.py", default_timeout=120)
    app.switch_page(f"pages/{page}.py").query_params.update(address)
    assert not app.run().exception
    assert {name: app.session_state["view"].get(name) for name in address} == address


def test_the_settings_in_a_link_keep_their_names_and_defaults():
    released = RELEASED["url_settings"]
    assert asdict(Settings.from_text("")).items() >= released.items()
    chosen = {"preset": "extended", "windows": [4], "dilations": [2], "word_lengths": [2]}
    chosen |= {"alphabet": 4, "theta": 0.1, "signals": ["a"], "test_share": 0.2, "seed": 3}
    assert set(chosen) == set(released)
    assert json.loads(Settings.from_text(json.dumps(chosen)).to_text()) == chosen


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
