"""What one session has uploaded and chosen, and what came of reading it."""

import re
import secrets
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from iborf.data.covariates import possible_covariates
from iborf.data.dataset import Dataset
from iborf.data.follow_up.columns import likely_follow_ups
from iborf.data.ragged import natural_order
from iborf.errors import InputError
from iborf.reading.choices import OPTIONS, ROLES, Choices, Question, ReadingLog, Rival, choices_in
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
    "covariate": "Facts for the model to use",
    "events": "Each row is an event",
    "time_format": "Time format",
    "time_unit": "Time unit",
    "missing": "Means missing",
    "skip_text": "Skip text among numbers",
    "where": "Keep rows where",
    "cut": "Cut into series",
    "until": "Use measurements until",
    "follow_up": "Follow-up time",
    "event": "The event",
    "horizon": "Look ahead by",
    "merge": "Join classes",
    "derive": "Derived signals",
    "drop": "Leave out",
    "cycle": "Fold onto one cycle",
    "labels": "Table of labels",
    "skip_rows": "Rows above the table",
    "header_rows": "Header rows",
    "sheet": "Sheets",
    "separator": "Separator",
    "decimal": "Decimal mark",
    "encoding": "Encoding",
}
"""The widget for each keyword of `iborf.load`."""

_PLACES = {
    "(--cv 5)": "(Settings, on the Model page)",
    "(values_only=True, --values-only)": "(Settings, on the Model page)",
    "(--test-share)": "(give a test share)",
    "(until=, --until)": "(Set up the study, on the Data page)",
    "(follow_up=, --follow-up)": "(Set up the study, on the Data page)",
    "(group=, --group)": "(a choice when you upload)",
}
"""Where the app has each option that a warning of the audit names."""

_SHAPE_CHOICES = ("layout", "skip_rows", "header_rows", "sheet", "separator", "labels")


def in_app_words(message: str) -> str:
    """A message that names widgets and pages in place of keywords and flags."""

    def widget(name: str, value: Any) -> str:
        if value is None or value is True:
            return f"“{TITLES[name]}”"
        return f"“{TITLES[name]}: {repr(value).strip('[]') if value != '' else 'none'}”"

    def widgets(match: re.Match[str]) -> str:
        return ", ".join(widget(*choice) for choice in choices_in(match).items())

    for flags, place in _PLACES.items():
        message = message.replace(flags, place)
    return OPTIONS.sub(widgets, message)


def advised_conditions(message: str) -> list[str]:
    """What a message suggests for ``where``."""
    found = (choices_in(match).get("where") for match in OPTIONS.finditer(message))
    return [condition for condition in found if condition and isinstance(condition, str)]


@dataclass(frozen=True)
class Attempt:
    log: ReadingLog
    dataset: Dataset | None = None
    error: str = ""
    rivals: Sequence[Rival] = ()
    """Other readings: the answers to the error, or those that lost to the dataset."""

    @cached_property
    def possible_covariates(self) -> list[str]:
        """Likely follow-up times come last, as a model must not see one."""
        if self.dataset is None:
            return []
        later = likely_follow_ups(self.dataset)
        return sorted(possible_covariates(self.dataset), key=later.__contains__)


@dataclass
class Upload:
    files: list[RawFile] = field(default_factory=list)
    choices: dict[str, Any] = field(default_factory=dict)
    """Only what the user set. The rest is guessed anew at each reading."""
    defaults: dict[str, Any] = field(default_factory=dict)
    """What the page sets, where the user has not."""
    class_names: dict[str, str] = field(default_factory=dict)
    reading: Attempt | None = None
    generation: int = 0
    """Part of the uploader's key, which must change for it to be emptied."""
    stamp: str = ""
    """It changes with the files."""

    @property
    def names(self) -> list[str]:
        return [file.name for file in self.files]

    @property
    def in_effect(self) -> dict[str, Any]:
        return self.defaults | self.choices

    @property
    def call(self) -> str:
        return describe_call(self.names, self.in_effect)

    def use_defaults(self, defaults: dict[str, Any]) -> None:
        if defaults != self.defaults:
            self.defaults, self.reading = defaults, None

    def replace_files(self, files: Sequence[RawFile]) -> None:
        """Choices stay only if files were added, as when a table of labels comes second."""
        if not set(self.names) < {file.name for file in files}:
            self.choices, self.class_names = {}, {}
        self.files = [files[position] for position in natural_order([f.name for f in files])]
        self.reading, self.stamp = None, secrets.token_hex(8)

    def remove_files(self) -> None:
        self.replace_files([])
        self.generation += 1

    def choose(self, name: str, choice: Any) -> None:
        """None goes back to the default, or to guessing."""
        if name in _SHAPE_CHOICES:
            # The columns that the roles name may be gone.
            stale = (*ROLES, "where")
            self.choices = {key: kept for key, kept in self.choices.items() if key not in stale}
        self.choices[name] = choice
        if choice is None:
            del self.choices[name]
        self.reading = None

    def take(self, rival: Rival) -> None:
        self.choices, self.reading = self.choices | rival.choices, None

    def forget_choices(self) -> None:
        self.choices, self.reading = {}, None

    def read(self) -> Attempt:
        if self.reading is None:
            log = ReadingLog()
            # The file itself is passed, so that an uploaded name is never looked up on disk.
            labels = next((f for f in self.files if f.name == self.choices.get("labels")), None)
            try:
                choices = Choices.of(**self.in_effect | {"labels": labels})
                dataset = read_files(self.files, name_for(self.names), choices, log)
                self.reading = Attempt(log, dataset, rivals=log.rivals)
            except Question as question:
                self.reading = Attempt(log, error=question.reason, rivals=question.rivals)
            except InputError as error:
                self.reading = Attempt(log, error=str(error), rivals=log.rivals)
        return self.reading
