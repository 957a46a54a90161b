"""The settings of a fit, as the app offers them and the URL holds them."""

import json
from contextlib import suppress
from dataclasses import replace
from typing import Any

from iborf.data.dataset import Dataset
from iborf.evaluation.cross_validation import DEFAULT_FOLDS, suits_cross_validation
from iborf.model.presets import PRESETS
from iborf.study.settings import FOR_LINES, FOR_WORDS, FitSettings

WINDOWS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512, 1024, 2048, 4096)
DILATIONS = (1, 2, 3, 4, 8, 16)
WORD_LENGTHS = (2, 3, 4, 6, 8)
ALPHABETS = range(2, 11)
TEST_SHARES = (0.05, 0.95)
MOST_SEED = 10**6
FOLDS = range(2, 21)
MOST_PATTERNS = range(1, 101)


class Settings(FitSettings):
    """With neither folds nor a test share, small data without a split is cross-validated."""

    @classmethod
    def from_text(cls, text: str) -> "Settings":
        """The reverse of `to_text`. What the form would not offer gives the defaults."""
        with suppress(ValueError, TypeError, AttributeError, RecursionError):
            given: dict[str, Any] = json.loads(text)
            given |= {name: tuple(v) for name, v in given.items() if isinstance(v, list)}
            settings = cls(**given)
            if settings.is_offered():
                return settings
        return cls()

    def to_text(self) -> str:
        """For the URL; empty for the defaults."""
        return json.dumps(changes, separators=(",", ":")) if (changes := self.changes()) else ""

    def model_arguments(self) -> dict[str, Any]:
        return FitSettings.model_arguments(self.in_effect())

    def in_effect(self) -> "Settings":
        """Without what the preset ignores."""
        ignored = FOR_WORDS if self.preset == "compact" else FOR_LINES
        return replace(self, **{name: getattr(Settings, name) for name in ignored})

    def folds_for(self, data: Dataset) -> int | None:
        """None if the data is to be split in two."""
        if self.folds or self.test_share:
            return self.folds
        return DEFAULT_FOLDS if suits_cross_validation(data, self.seed) else None

    def __str__(self) -> str:
        def spell(value: object) -> str:
            if not isinstance(value, tuple):
                return str(value)
            return "/".join(map(str, value)) if len(value) <= 6 else f"({len(value)} chosen)"

        shown = {"preset": self.preset} | self.in_effect().changes()
        texts = (f"{name.replace('_', ' ')} {spell(v)}" for name, v in shown.items())
        return ", ".join(texts).replace("values only True", "values only")

    def is_offered(self) -> bool:
        axes = {WINDOWS: self.windows, DILATIONS: self.dilations, WORD_LENGTHS: self.word_lengths}
        return (
            self.preset in PRESETS
            and all(set(chosen or ()) <= set(offered) for offered, chosen in axes.items())
            and all(type(n) is int for chosen in axes.values() for n in chosen or ())
            and isinstance(self.signals, tuple | None)
            and type(self.alphabet) is type(self.seed) is type(self.max_patterns) is int
            and self.max_patterns in MOST_PATTERNS
            and type(self.values_only) is bool
            and (self.folds is None or (type(self.folds) is int and self.folds in FOLDS))
            and None in (self.folds, self.test_share)
            and self.alphabet in ALPHABETS
            and 0 <= self.theta <= 1
            and all(isinstance(name, str) for name in self.signals or ())
            and (self.test_share is None or TEST_SHARES[0] <= self.test_share <= TEST_SHARES[1])
            and 0 <= self.seed <= MOST_SEED
        )
