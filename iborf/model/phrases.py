"""The words that differ between predicting a class and predicting a number."""

from typing import NamedTuple


class Phrases(NamedTuple):
    """Each stands before the name of a class or of the outcome, or has {} in its place.

    A pair has the word for a negative SHAP value first.
    """

    cohort: str
    score: str
    score_of: str
    loss: str
    purpose: str
    default_answer: str
    baseline: str
    sides: tuple[str, str]
    verbs: tuple[str, str]
    reasons: tuple[str, str]
    question: str
    observed: str
    claim: str
    test: str
    effect: str
    effects: str
    task: str
    ridge: str
    tuned: str
    regression: str
    resampled: str
    widened: str


OF_CLASSES = Phrases(
    cohort="class",
    score="total",
    score_of="total for",
    loss="Brier score",
    purpose="tells the classes apart",
    default_answer="the classes' training shares",
    baseline="majority class",
    sides=("against", "for"),
    verbs=("counts against", "counts for"),
    reasons=("Against {}", "For {}"),
    question="evidence for and against",
    observed="share",
    claim="the class that it favours has more of it",
    test="Mann–Whitney",
    effect="odds ratio",
    effects="odds ratios from logistic regression, with Haldane's correction",
    task="Series were classified",
    ridge="One-vs-rest ridge",
    tuned="α and the classes' decision offsets were",
    regression="logistic",
    resampled="series within each class",
    widened=", and are widened where so few cases cannot rule out errors",
)
OF_NUMBER = Phrases(
    cohort="band",
    score="prediction",
    score_of="prediction of",
    loss="error",
    purpose="follows the outcome",
    default_answer="the mean outcome",
    baseline="the mean",
    sides=("lowers", "raises"),
    verbs=("lowers", "raises"),
    reasons=("Lowering it", "Raising it"),
    question="what raises and lowers",
    observed="mean",
    claim="it goes with the outcome in that direction",
    test="Spearman",
    effect="difference",
    effects="differences in the outcome from linear regression, with robust errors",
    task="The outcome was predicted",
    ridge="Ridge",
    tuned="α was",
    regression="linear",
    resampled="series",
    widened="",
)
