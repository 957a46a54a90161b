"""The audit's checks of the scores, where the model predicts a number."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from iborf.model.estimator import state_of

if TYPE_CHECKING:
    from iborf.evaluation.evaluation import Evaluation

LEAST_SHORTCUT_R2 = 0.1


def noise(evaluation: "Evaluation") -> Iterator[str]:
    answers, state = evaluation.answers, state_of(evaluation.model)
    if not len(state.patterns):
        yield f"{state.no_pattern_note} Check the outcomes, add series, or try another preset."
    elif answers is not None and not answers.beats_chance():
        yield (
            f"The model is not clearly better than always answering the mean: R² is "
            f"{answers.estimates()['r2']} against 0. Its explanations may describe noise. Try "
            "another preset or add series before you read them."
        )


def shortcut(evaluation: "Evaluation", share: float) -> Iterator[str]:
    answers, blind = evaluation.answers, evaluation.no_values
    if answers is None or blind is None:
        return
    own, other = answers.values()["r2"], blind.answers.values()["r2"]
    if other >= max(LEAST_SHORTCUT_R2, share * own) and blind.answers.beats_chance():
        yield blind.warning(evaluation.data, f"R² {other:.2f}", f"{own:.2f}", other, own)
