"""Whether another preset would serve better, judged on held-out training series only."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iborf.evaluation.answers import Answers, title_in_text
from iborf.evaluation.resampling import estimate
from iborf.model.estimator import Estimator, calibrated_state
from iborf.model.presets import PRESETS
from iborf.transform.family import Integers
from iborf.wording import counted

CLEAR_GAIN = 0.02
"""A smaller gain is not worth a switch, even if it is significant."""
TOLERATED_LOSS = 0.01
FAR_SMALLER = 10


@dataclass(frozen=True, eq=False)
class Standing:
    """A model's size and its answers for held-out training series. Small enough to keep."""

    preset: str
    n_patterns: int
    rows: Integers
    answers: Answers
    """For those rows, which are in order."""

    @classmethod
    def of(cls, model: Estimator) -> "Standing":
        state = calibrated_state(model)
        assert state.held_out is not None
        rows, scores = state.held_out.rows, state.target.for_each(state.held_out.scores.T).T
        probabilities = state.probabilities(scores)
        answers = Answers.of(state.target, state.training[rows], scores[None], probabilities[None])
        return cls(state.preset, len(state.patterns), rows, answers)

    def answers_for(self, rows: Integers) -> Answers:
        return self.answers.among(np.isin(self.rows, rows))


class Advice(NamedTuple):
    preset: str
    message: str
    is_better: bool
    """Else it is as good, and far smaller."""


def advice(own: Standing, rivals: Iterable[Standing]) -> Advice | None:
    """The rival to recommend, if any. All must have been fitted on the same series."""
    candidates = [(rival, found) for rival in rivals if (found := _against(own, rival))]
    if not candidates:
        return None
    best, chosen = candidates[0]
    for rival, found in candidates[1:]:
        if _against(best, rival) and not _against(rival, best, clearly=True):
            best, chosen = rival, found
    return chosen


def _against(own: Standing, rival: Standing, clearly: bool = False) -> Advice | None:
    rows = np.intersect1d(own.rows, rival.rows)
    if not rival.n_patterns or not len(rows):
        return None
    ours, theirs = own.answers_for(rows), rival.answers_for(rows)
    weights = ours.resamples()  # The same for both, so that the gains are paired.
    before, after = ours.under(weights), theirs.under(weights)
    gains = {key: estimate(after[key] - before[key]) for key in ours.compared_by}
    if not all(gain.value >= -TOLERATED_LOSS for gain in gains.values()):
        return None
    clear = [key for key, gain in gains.items() if gain.low > 0 and gain.value >= CLEAR_GAIN]
    is_smaller = FAR_SMALLER * rival.n_patterns <= own.n_patterns
    if not (clear or (is_smaller and not clearly)) or not theirs.beats_chance():
        return None
    key = clear[0] if clear else theirs.leading_score()
    size = f", with {counted(rival.n_patterns, 'pattern')} in place of {own.n_patterns:,}"
    message = (
        f"{PRESETS[rival.preset].title} is {'clearly better' if clear else 'as good'}"
        f"{size * is_smaller}: {title_in_text(key)} {after[key][0]:.2f} "
        f"against {before[key][0]:.2f} on held-out training series."
    )
    return Advice(rival.preset, message, bool(clear))
