"""Whether another preset would serve better, judged without a look at the test series."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from iborf.data.groups import Groups
from iborf.evaluation.answers import TITLES, Answers
from iborf.evaluation.number_answers import NumberAnswers
from iborf.evaluation.resampling import estimate
from iborf.model.estimator import Estimator, calibrated_state
from iborf.model.presets import PRESETS
from iborf.model.targets import Outcomes
from iborf.transform.family import Floats, Integers
from iborf.wording import counted

JUDGED_BY = ("auroc", "macro_f1", "r2")
CLEAR_GAIN = 0.02
"""A smaller gain is not worth a switch, however sure."""
TOLERATED_LOSS = 0.01
FAR_SMALLER = 10


@dataclass(frozen=True, eq=False)
class Standing:
    """A model's size and its answers for held-out training series. Small enough to keep."""

    preset: str
    n_patterns: int
    rows: Integers
    truth: Outcomes
    scores: Floats
    probabilities: Floats | None
    """None for a number."""
    groups: Groups

    @classmethod
    def of(cls, model: Estimator) -> "Standing":
        state = calibrated_state(model)
        assert state.held_out is not None
        rows, scores = state.held_out.rows, state.target.for_each(state.held_out.scores.T).T
        groups = Groups.of(state.training)[rows]
        given = None if state.calibration is None else state.calibration.probabilities(scores)
        truth = state.outcomes[rows]
        return cls(state.preset, len(state.patterns), rows, truth, scores, given, groups)

    def answers_for(self, rows: Integers) -> Answers | NumberAnswers:
        order = np.argsort(self.rows)
        at = order[np.searchsorted(self.rows[order], rows)]
        truth, scores, groups = self.truth[at], self.scores[at][None], self.groups[at]
        if self.probabilities is None:
            return NumberAnswers(truth, scores[:, :, 0], groups)
        return Answers(truth, scores.argmax(axis=2), self.probabilities[at][None], groups)


class Advice(NamedTuple):
    preset: str
    message: str
    is_better: bool
    """Else it is as good, and far smaller."""


def advice(own: Standing, rivals: Iterable[Standing]) -> Advice | None:
    """The rival to recommend, if any. All must have been fitted on the same series."""
    worthy = [(rival, found) for rival in rivals if (found := _against(own, rival))]
    if not worthy:
        return None
    best, chosen = worthy[0]
    for rival, found in worthy[1:]:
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
    gains = {key: estimate(after[key] - before[key]) for key in JUDGED_BY if key in after}
    if not all(gain.value >= -TOLERATED_LOSS for gain in gains.values()):
        return None
    clear = [key for key, gain in gains.items() if gain.low > 0 and gain.value >= CLEAR_GAIN]
    is_smaller = FAR_SMALLER * rival.n_patterns <= own.n_patterns
    if not (clear or (is_smaller and not clearly)) or not theirs.beats_chance():
        return None
    has_two_classes = isinstance(ours, Answers) and ours.n_classes == 2
    key = clear[0] if clear else "auroc" if has_two_classes else ours.headline[0]
    size = f", with {counted(rival.n_patterns, 'pattern')} in place of {own.n_patterns:,}"
    message = (
        f"{PRESETS[rival.preset].title} is {'clearly better' if clear else 'as good'}"
        f"{size * is_smaller}: {TITLES[key].replace('Macro', 'macro')} {after[key][0]:.2f} "
        f"against {before[key][0]:.2f} on held-out training series."
    )
    return Advice(rival.preset, message, bool(clear))
