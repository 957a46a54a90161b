"""Every choice of a study, and the steps that turn its data into the series to fit."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from iborf.data.dataset import Dataset
from iborf.progress import Progress
from iborf.reading.choices import PREPARATION, Choices
from iborf.reading.preparing import prepared
from iborf.study.settings import FitSettings


@dataclass(frozen=True)
class StudySpec:
    name: str = ""
    """Of built-in data or of the catalogue's, in place of files."""
    files: tuple[str, ...] = ()
    """Files and folders, from the folder of the study file."""
    labels: str = ""
    """The path of a table of labels. One within the data is named in ``reading`` instead."""
    hashes: dict[str, str] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)
    preparation: dict[str, Any] = field(default_factory=dict)
    corrected_time_unit: str = ""
    """It replaces the unit that the data came with."""
    regression: bool = False
    names: dict[str, Any] = field(default_factory=dict)
    """Arguments of `Dataset.with_names`."""
    settings: FitSettings = field(default_factory=FitSettings)
    interest: str | None = None
    threshold: float | None = None
    subgroup: str | None = None

    @property
    def paths(self) -> list[str]:
        return list(dict.fromkeys(filter(None, [*self.files, self.labels])))

    @property
    def keywords(self) -> dict[str, Any]:
        """Those of `iborf.load`, but for the path of a table of labels."""
        return self.reading | self.preparation

    def with_keywords(self, keywords: Mapping[str, Any]) -> "StudySpec":
        """With these keywords of `iborf.load` on top of its own."""
        given = self.keywords | {k: v for k, v in keywords.items() if k != "labels"}
        return replace(
            self,
            reading={k: v for k, v in given.items() if k not in PREPARATION},
            preparation={k: given[k] for k in PREPARATION if k in given},
        )

    def prepared(self, as_read: Dataset, progress: Progress) -> Dataset:
        data = replace(as_read, time_unit=self.corrected_time_unit or as_read.time_unit)
        data = prepared(data, Choices.of(**self.keywords), progress)
        return (data.for_regression() if self.regression else data).with_names(**self.names)
