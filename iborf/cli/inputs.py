"""What a command reads."""

import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from iborf.cli.terminal import tell
from iborf.files import expanded
from iborf.reading.flags import data_choices

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset
    from iborf.model.estimator import Estimator

PATH_ARGUMENTS = ("data", "labels", "model")
"""The arguments that name something to read, which ``--out`` must never replace."""


def load_data(arguments: Namespace) -> "Dataset":
    from iborf.reading.loading import load

    return load(arguments.data, **data_choices(arguments))


def load_data_for_kernels(arguments: Namespace, **choices: Any) -> "Dataset":
    from iborf.compiled import skip_plugins
    from iborf.reading.loading import load

    data = load(arguments.data, **data_choices(arguments) | choices)
    if vars(arguments).get("is_own_process"):
        skip_plugins()  # Only now, as pyrregular's reader has kernels of its own.
    return data


def load_model_and_data(arguments: Namespace) -> tuple["Estimator", "Dataset"]:
    from iborf.model.estimator import PlainClassifier, PlainRegressor, adopt_state
    from iborf.model.file_format.archive import read_state_at
    from iborf.reading.loading import is_built_in

    state = read_state_at(arguments.model)
    kind = PlainRegressor if state.training.is_regression else PlainClassifier
    model, choices = adopt_state(kind(**state.settings), state), {}
    # Named, a covariate is not guessed to be the label or a signal.
    if arguments.covariate is None and not is_built_in(arguments.data):
        choices["covariate"] = list(state.patterns.covariates) or None
    data = state.prepared(load_data_for_kernels(arguments, **choices), lenient=True)
    tell([*data.notes, *state.caveats])
    return model, data


def input_files(arguments: Namespace) -> Iterator[Path]:
    """Every file that the command would read, those within folders too."""
    from iborf.reading.formats.files import is_data

    for given in filter(None, map(vars(arguments).get, PATH_ARGUMENTS)):
        yield (source := expanded(given))
        for folder, _, names in os.walk(source):
            paths = (Path(folder, name) for name in names)
            yield from (path for path in paths if is_data(path.relative_to(source).as_posix()))
