"""Every public callable says what it takes and gives, and the examples in docstrings are true."""

import doctest
import inspect
from dataclasses import is_dataclass
from importlib import import_module

import pytest
from numpydoc.docscrape import NumpyDocString

import iborf
from iborf.launch import APP_FOLDER
from tools.public_api import callables, exports

PUBLIC = callables()
MAIN = [f"iborf.{name}" for name in iborf.__all__ if name != "InputError"]
MAIN += ["iborf.figures.local", "iborf.figures.global_patterns"]
BUILT_BY_USERS = [thing for name, thing in exports().items() if name in MAIN]
WITH_EXAMPLES = [
    ".".join(path.relative_to(APP_FOLDER).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted((APP_FOLDER / "iborf").rglob("*.py"))
    if ">>> " in path.read_text(encoding="utf-8")
]


def gaps(thing):
    doc = NumpyDocString(inspect.getdoc(thing) or "")
    if not any(doc["Summary"]):
        yield "no summary"
    if inspect.isclass(thing) and thing not in BUILT_BY_USERS:
        return
    signature = inspect.signature(thing)
    taken = [name for name in signature.parameters if name != "self"]
    described = described_in(doc["Parameters"] + doc["Other Parameters"])
    as_fields = described_in(doc["Attributes"]) if is_dataclass(thing) else []
    if missing := [name for name in taken if name not in described + as_fields]:
        yield f"Parameters lacks {', '.join(missing)}"
    takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
    if not takes_any and (unknown := [name for name in described if name not in taken]):
        yield f"there is no parameter {', '.join(unknown)}"
    gives = not inspect.isclass(thing) and signature.return_annotation is not None
    if gives and not (doc["Returns"] or doc["Yields"]):
        yield "no Returns"


def described_in(section):
    return [name.strip(" *\\") for entry in section for name in entry.name.split(",")]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_callable_has_parameters_and_returns(name):
    if found := list(gaps(PUBLIC[name])):
        pytest.fail(f"{name} in {PUBLIC[name].__module__}: {'; '.join(found)}", pytrace=False)


@pytest.mark.parametrize("name", MAIN)
def test_a_main_callable_has_an_example(name):
    if not doctest.DocTestParser().get_examples(PUBLIC[name].__doc__):
        pytest.fail(f"{name} has no example", pytrace=False)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_run_as_a_user_would_paste_them(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, tried = doctest.testmod(import_module(module), globs={}, optionflags=options)
    assert tried
    assert not failed


def test_objects_that_are_only_returned_are_found_too():
    assert {"Explanation.contained", "Figure.save", "Pattern", "Occurrence"} <= set(PUBLIC)


def test_gaps_are_noticed():
    def area(width, height) -> float:
        """Multiply.

        Parameters
        ----------
        width, depth : float
            In metres.
        """

    expected = ["Parameters lacks height", "there is no parameter depth", "no Returns"]
    assert list(gaps(area)) == expected
