"""The study that `iborf fit` is given: as a file, or as data and flags."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

from iborf.cli.inputs import load_repeatably, reading_log
from iborf.cli.terminal import tell
from iborf.data.dataset import Dataset
from iborf.data.irregularity import class_counts
from iborf.errors import InputError
from iborf.files import atomic_write, expanded
from iborf.reading.flags import data_choices
from iborf.reading.loading import CATALOGUE_PREFIX, is_built_in
from iborf.reading.summary import reading_sentence
from iborf.study.file_format import is_study_name, to_toml
from iborf.study.inputs import Input, relative_path, with_inputs
from iborf.study.loading import load_spec, spec_at
from iborf.study.settings import FitSettings
from iborf.study.spec import StudySpec

BESIDE_A_STUDY = ("--out", "--report", "--card", "--json", "--scheduler", "--")
"""The flags that change no result."""

Loader = Callable[[], tuple[StudySpec, Dataset]]


def study_loader(arguments: Namespace) -> Loader:
    """The data is read later, once all that is quick to check has been checked.

    A study file fills in the arguments that the rest of the command looks at.
    """
    if not is_study_name(arguments.data):
        return partial(_from_flags, arguments)
    if extra := [flag for flag in arguments.given_flags if flag not in BESIDE_A_STUDY]:
        raise InputError(
            f"A study holds every choice, so {extra[0]} does not apply. Leave it out, or edit or "
            f"copy {arguments.data!r}."
        )
    spec, folder = spec_at(arguments.data)
    arguments.preset, arguments.interest = spec.settings.preset, spec.interest
    arguments.threshold, arguments.subgroup = spec.threshold, spec.subgroup
    arguments.study_inputs = [folder / path for path in spec.paths]
    return partial(_from_file, spec, folder)


def save_study(spec: StudySpec, path: str) -> None:
    with atomic_write(path) as stream:
        stream.write(to_toml(spec))
    tell([f"Saved the study to {path}."])


def _from_file(spec: StudySpec, folder: Path) -> tuple[StudySpec, Dataset]:
    with reading_log(spec.preparation) as log:
        data = load_spec(spec, folder, log)
    if not data.synthetic:
        tell([reading_sentence(data, log)], "read")
    return spec, data


def _from_flags(arguments: Namespace) -> tuple[StudySpec, Dataset]:
    data, keywords = load_repeatably(arguments.data, data_choices(arguments))
    data = data.for_regression() if arguments.regression else data
    limit = {} if arguments.max_patterns is None else {"max_patterns": arguments.max_patterns}
    settings = FitSettings(
        arguments.preset,
        test_share=arguments.test_share,
        seed=arguments.seed,
        folds=arguments.cv,
        values_only=arguments.values_only,
        **limit,
    )
    spec = StudySpec(
        regression=data.is_regression,
        names=_names(data, arguments),
        settings=settings,
        interest=arguments.interest,
        threshold=arguments.threshold,
        subgroup=arguments.subgroup,
    ).with_keywords(keywords)
    if arguments.save_study:
        spec = _with_source(spec, arguments)
        to_toml(spec)  # Report before the fit what could not be saved after it.
    return spec, data.with_names(**spec.names)


def _with_source(spec: StudySpec, arguments: Namespace) -> StudySpec:
    source, labels = arguments.data, arguments.labels
    if is_built_in(source) or source.lower().startswith(CATALOGUE_PREFIX):
        spec, given = replace(spec, name=source), []
    else:
        spec, given = replace(spec, files=(relative_path(source, arguments.save_study),)), [source]
    if labels and expanded(labels).exists():
        spec = replace(spec, labels=relative_path(labels, arguments.save_study))
        given.append(labels)
    elif labels is not None:
        spec = replace(spec, reading=spec.reading | {"labels": labels})
    inputs = [Input.at(expanded(p), relative_path(p, arguments.save_study)) for p in given]
    return with_inputs(spec, inputs)


def _names(data: Dataset, arguments: Namespace) -> dict[str, object]:
    """Arguments of `Dataset.with_names`."""

    def pairs(flag: str, texts: list[str] | None, known: list[str]) -> dict[str, str]:
        given = {}
        for text in texts or ():
            if "=" not in text:
                raise InputError(
                    f"{flag} is {text!r}. Write it as {known[0] if known else 'A'}=TEXT."
                )
            # A label such as ">=5" has the sign in it.
            fitting = [key for key in known if text.startswith(f"{key}=")]
            key = max(fitting, key=len, default=text.partition("=")[0])
            given[key] = text[len(key) + 1 :]
        return given

    sources = [*data.signals, *data.covariates]
    return {
        "classes": pairs("--class-name", arguments.class_name, list(class_counts(data))),
        "signals": pairs("--signal-name", arguments.signal_name, sources),
        "units": pairs("--unit", arguments.unit, sources),
        "reverse": arguments.reverse,
        "series": arguments.series_name,
    }
