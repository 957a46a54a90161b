"""A compact model's card, as `iborf fit` prints it and saves it."""

import json
from collections.abc import Iterator
from typing import Any

import pandas as pd

from iborf import figures
from iborf.evaluation.auditing import Evaluation
from iborf.explain.background import Background
from iborf.explain.card import card_lines, card_table, line_stability, points_texts
from iborf.explain.explainer import explainer_on
from iborf.model.estimator import state_of
from iborf.progress import Progress
from iborf.wording import signed

MOST_STAND_INS = 2


class Card:
    def __init__(self, result: Evaluation, progress: Progress) -> None:
        self._model, self._state = result.model, state_of(result.model)
        self._background = Background(self._state, None, result.model.n_jobs, result.measured)
        self._stable = line_stability(self._background, progress) if self._state.patterns else []
        self._lines = card_lines(self._background, self._stable)
        selection = self._state.tuning.selection
        self._curves = {} if selection is None else selection.curves

    def facts(self) -> dict[str, Any]:
        """Through pandas' JSON, which writes a gap as null."""
        tables = {
            "card": card_table(self._background, self._lines),
            "size_curve": pd.DataFrame(self._curves).rename_axis("size").reset_index(),
        }
        return {
            key: json.loads(table.to_json(orient="records", double_precision=15))
            for key, table in tables.items()
        }

    def text(self) -> Iterator[str]:
        if not self._lines:
            return
        names = [self._state.names.of_class(label) for label in self._state.target.labels]
        sides = [self._state.names.of_class(line.favours) for line in self._lines]
        width = max(len("favours"), *map(len, sides))
        yield ""
        yield f"line  {'favours':<{width}}  stability  quantity, and its points"
        points = points_texts(self._lines, [line.weight for line in self._lines])
        for line, side, text in zip(self._lines, sides, points, strict=True):
            stability = "" if line.stability is None else f"{line.stability:.0%}"
            start = f"{line.number:>4}  {side:<{width}}  {stability:>9}  "
            about = " (about recording)" * (line.condition.about == "recording")
            yield f"{start}{line.condition.name}{about}: {text}"
            for stand_in, _ in line.stand_ins[:MOST_STAND_INS]:
                yield f"{'':<{len(start)}}  or {stand_in.name}"
        intercepts = zip(names, self._background.intercepts, strict=True)
        yield "Intercepts: " + ", ".join(f"{name} {signed(value)}" for name, value in intercepts)
        for name, curve in self._curves.items():
            sizes = sorted({1, 2, 5, 10, len(self._lines), len(curve) - 1} & set(range(len(curve))))
            scores = ", ".join(f"{size}: {curve[size]:.3f}" for size in sizes)
            yield f"Held-out {name} by number of lines: {scores}"

    def save(self, path: str, interest: str | None) -> None:
        explainer = explainer_on(self._model, self._background)
        figures.model_card(explainer, interest, stability=self._stable).save(path)
