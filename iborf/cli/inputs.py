"""What a command reads."""

import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from iborf.cli.terminal import progress_bar
from iborf.data.dataset import Dataset
from iborf.files import expanded
from iborf.reading.deriving import AUTO
from iborf.reading.flags import data_choices
from iborf.reading.formats.files import is_data
from iborf.reading.loading import load

PATH_ARGUMENTS = ("data", "labels", "model")
"""The arguments that name something to read, which ``--out`` must never replace."""


def load_data(arguments: Namespace, **choices: Any) -> Dataset:
    choices = data_choices(arguments) | choices
    if choices.get("cycle", "").lower() != AUTO:
        return load(arguments.data, **choices)
    with progress_bar() as progress:
        return load(arguments.data, progress=progress, **choices)


def input_files(arguments: Namespace) -> Iterator[Path]:
    """Every file that the command would read, those within folders too."""
    for given in filter(None, map(vars(arguments).get, PATH_ARGUMENTS)):
        yield (source := expanded(given))
        for folder, _, names in os.walk(source):
            paths = (Path(folder, name) for name in names)
            yield from (path for path in paths if is_data(path.relative_to(source).as_posix()))
