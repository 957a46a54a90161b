"""What one session has uploaded and chosen, and what came of reading it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from iborf.data.dataset import Dataset
from iborf.data.ragged import natural_order
from iborf.errors import InputError
from iborf.reading.choices import ROLES, Choices, ReadingLog
from iborf.reading.formats.files import RawFile
from iborf.reading.loading import describe_call, name_for
from iborf.reading.steps import read_files

TITLES = {
    "layout": "Layout",
    "id": "Series id",
    "time": "Time",
    "value": "Values",
    "label": "Label",
    "signal": "Signal name",
    "split": "Split",
    "group": "Subject or site",
    "time_format": "Time format",
    "time_unit": "Time unit",
    "missing": "Means missing",
    "cut": "Cut into series",
    "until": "Keep until",
    "labels": "Table of labels",
    "skip_rows": "Rows above the table",
    "header_rows": "Header rows",
    "sheet": "Sheet",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
}
"""The widget for each keyword of `iborf.load`."""

_OPTION = re.compile(
    rf"\b(?P<name>{'|'.join(TITLES)})=(?P<value>'.*?'|\".*?\")? "
    r"""\(--[a-z-]+(?: (?:'[^']*'|"'"|[^\s')])+)?\)"""
)
_SHAPE_CHOICES = ("layout", "skip_rows", "header_rows", "sheet", "separator", "labels")


def in_app_words(message: str) -> str:
    """A message of the reader, naming widgets where it names keywords and flags."""

    def widget(match: re.Match[str]) -> str:
        value = "none" if match["value"] == "''" else match["value"]
        return f"“{TITLES[match['name']]}" + (f": {value}”" if value else "”")

    return _OPTION.sub(widget, message)


@dataclass(frozen=True)
class Attempt:
    log: ReadingLog
    dataset: Dataset | None = None
    error: str = ""


@dataclass
class Upload:
    files: list[RawFile] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)
    """Only what the user set. The rest is guessed anew at each reading."""
    reading: Attempt | None = None
    generation: int = 0
    """Part of the uploader's key, which must change for it to be emptied."""

    @property
    def names(self) -> list[str]:
        return [file.name for file in self.files]

    @property
    def call(self) -> str:
        return describe_call(self.names, self.choices)

    def replace_files(self, files: Sequence[RawFile]) -> None:
        """Choices stay only if files were added, as when a table of labels comes second."""
        if not set(self.names) < {file.name for file in files}:
            self.choices = {}
        self.files = [files[position] for position in natural_order([f.name for f in files])]
        self.reading = None

    def remove_files(self) -> None:
        self.replace_files([])
        self.generation += 1

    def choose(self, name: str, choice: Any) -> None:
        """None goes back to guessing."""
        if name in _SHAPE_CHOICES:
            # The columns that the roles name may be gone.
            self.choices = {key: kept for key, kept in self.choices.items() if key not in ROLES}
        self.choices[name] = choice
        if choice is None:
            del self.choices[name]
        self.reading = None

    def forget_choices(self) -> None:
        self.choices, self.reading = {}, None

    def read(self) -> Attempt:
        if self.reading is None:
            log = ReadingLog()
            # The file itself is passed, so that an uploaded name is never looked up on disk.
            labels = next((f for f in self.files if f.name == self.choices.get("labels")), None)
            try:
                choices = Choices.of(**self.choices | {"labels": labels})
                dataset = read_files(self.files, name_for(self.names), choices, log)
                self.reading = Attempt(log, dataset)
            except InputError as error:
                self.reading = Attempt(log, error=str(error))
        return self.reading
