"""What a command reads."""

import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Any

from iborf.cli.terminal import progress_bar, tell
from iborf.data.dataset import Dataset
from iborf.files import expanded
from iborf.progress import silent
from iborf.reading.choices import ReadingLog, flags_for
from iborf.reading.deriving import AUTO
from iborf.reading.flags import data_choices
from iborf.reading.formats.files import is_data
from iborf.reading.loading import load_with_log
from iborf.reading.summary import reading_sentence, repeating_choices

PATH_ARGUMENTS = ("data", "labels", "model")
"""The arguments that name something to read, which ``--out`` must never replace."""


def load_data(arguments: Namespace, **choices: Any) -> Dataset:
    """It says what it read. ``choices`` apply where the arguments are silent."""
    return load_repeatably(arguments.data, choices | data_choices(arguments))[0]


def load_repeatably(source: str, choices: dict[str, Any]) -> tuple[Dataset, dict[str, Any]]:
    """With the keywords of `iborf.load` that repeat the reading."""
    with reading_log(choices) as log:
        data = load_with_log(source, choices, log)
    repeating = repeating_choices(data, log, choices)
    if not data.synthetic:
        tell([reading_sentence(data, log)], "read")
        if flags := flags_for(repeating):
            tell([flags], "to repeat this reading")
    return data, repeating


@contextmanager
def reading_log(choices: dict[str, Any]) -> Iterator[ReadingLog]:
    """With a progress bar, if the reading will be slow."""
    is_slow = str(choices.get("cycle")).lower() == AUTO
    with progress_bar() if is_slow else nullcontext(silent) as progress:
        yield ReadingLog(progress=progress)


def input_files(arguments: Namespace) -> Iterator[Path]:
    """Every file that the command would read, those within folders too."""
    named = filter(None, map(vars(arguments).get, PATH_ARGUMENTS))
    for given in [*named, *getattr(arguments, "study_inputs", ())]:
        yield (source := expanded(given))
        for folder, _, names in os.walk(source):
            paths = (Path(folder, name) for name in names)
            yield from (path for path in paths if is_data(path.relative_to(source).as_posix()))
