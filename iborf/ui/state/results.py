"""What the background jobs make, and the pages show."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

from iborf.data.dataset import Dataset
from iborf.data.follow_up.censoring import censored_in
from iborf.data.identity import fingerprint
from iborf.data.irregularity import class_counts, in_reading_order
from iborf.data.outcomes import has_number_labels, look_like_numbers
from iborf.evaluation.auditing import Evaluation
from iborf.evaluation.holdout import evaluate
from iborf.evaluation.subgroups import dividing_columns
from iborf.explain.background import Background
from iborf.explain.explainer import Explainer, background_of, explainer_on
from iborf.explain.explanation import Explanation
from iborf.explain.narrative import leading_class
from iborf.limits import MAX_CLASSES
from iborf.memo import Memo, Result
from iborf.memory import spare_only
from iborf.model.estimator import (
    Estimator,
    calibrated_state,
    state_of,
)
from iborf.model.targets import Target
from iborf.progress import Progress, part
from iborf.study.inputs import Input
from iborf.study.keeping import KeptFit
from iborf.study.spec import StudySpec
from iborf.ui.state import naming
from iborf.ui.state.settings import Settings
from iborf.wording import number, percent

MOST_NAMINGS = 4
"""How many sets of names are kept for one dataset or fit, which several browsers may share."""
MOST_REMEMBERED = 12

CLASS, NUMBER = "class", "number"


@dataclass(frozen=True, eq=False)
class Origin:
    """What a study needs to know of where data came from."""

    spec: StudySpec
    """With its files and their reading, and no other choice."""
    inputs: Sequence[Input] = ()
    contents: tuple[bytes, ...] = ()
    """Of uploaded files, so that the memory budget counts them."""
    title: str = ""
    """Of the kept study that it was opened from."""


@dataclass(frozen=True, eq=False)
class Loaded:
    """Data, with the Python that loads it; and the model, if it came out of a model file."""

    data: Dataset
    call: str
    model: Estimator | None = None
    as_read: "Loaded | None" = None
    """The same without the user's names, if ``data`` has any. Fits are made from that."""
    origin: Origin | None = None
    """Only the data as it was read has one."""

    _by_unit: Memo = field(default_factory=Memo, init=False)
    _by_names: Memo = field(default_factory=partial(Memo, MOST_NAMINGS), init=False)

    def with_time_unit(self, unit: str) -> "Loaded":
        call = f"{self.call.removesuffix(')')}, time_unit={unit!r})"
        if self.data.time_unit or self.data.synthetic:  # The reader would keep its own.
            call = f"replace({self.call}, time_unit={unit!r})"
        return self._by_unit.get_or_make(
            unit, lambda: Loaded(replace(self.data, time_unit=unit), call)
        )

    @cached_property
    def as_numbers(self) -> "Loaded":
        return Loaded(self.data.for_regression(), f"{self.call}.for_regression()")

    @cached_property
    def kinds_of_label(self) -> tuple[str, ...]:
        """What could be predicted, the likelier first."""
        labels = self.data.labels
        if has_number_labels(self.data):
            return (NUMBER,)
        is_open = self.model is None and labels is not None and look_like_numbers(labels)
        if is_open and len(self.classes) > MAX_CLASSES:
            return (NUMBER,)
        return (CLASS, NUMBER) if is_open else (CLASS,)

    def with_names(self, text: str) -> "Loaded":
        """``text`` is the view's field. What does not suit this data is ignored."""

        def named() -> Loaded:
            names = naming.applied(self.data.names, text, self.classes, self.sources)
            if names == self.data.names:
                return self
            return Loaded(replace(self.data, names=names), self.call, self.model, self)

        return self._by_names.get_or_make(text, named) if text else self

    @property
    def unnamed(self) -> "Loaded":
        return self.as_read or self

    @property
    def renamings(self) -> naming.Changes:
        return naming.changes_between(self.unnamed.data.names, self.data.names)

    @cached_property
    def classes(self) -> list[str]:
        """What can be given a name: the classes, or the outcome."""
        sole_label = Target.kind_of(self.data).sole_label
        return [sole_label] if sole_label else list(class_counts(self.data))

    @property
    def sources(self) -> list[str]:
        return [*self.data.signals, *self.data.covariates]

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """Equal only if all that a page could show is, so a reused fit gives nothing away."""
        if self.as_read:
            return self.as_read.identity
        opened = None if self.model is None else id(self.model)
        return fingerprint(self.data), self.data.name, self.data.notes, self.call, opened


@dataclass(frozen=True, eq=False)
class Fit:
    source: Loaded
    settings: Settings
    evaluation: Evaluation
    explainer: Explainer

    memo: Memo = field(default_factory=partial(Memo, MOST_REMEMBERED), init=False)
    _by_names: Memo = field(default_factory=partial(Memo, MOST_NAMINGS), init=False)

    def with_names_of(self, source: Loaded) -> "Fit":
        """In the words of the same data, renamed. Nothing is fitted again."""

        def named() -> Fit:
            evaluation = self.evaluation.with_names(source.data.names)
            model = evaluation.model
            background = background_of(self.explainer).with_names(state_of(model))
            return Fit(source, self.settings, evaluation, explainer_on(model, background))

        text = naming.to_text(source.renamings)
        return self._by_names.get_or_make(text, named) if text else self

    def kept(self, make: Callable[..., Result], *arguments: Hashable) -> Result:
        """``make(self, *arguments)``, which is worked out once."""
        return self.memo.get_or_make((make, *arguments), lambda: make(self, *arguments))

    @property
    def data(self) -> Dataset:
        """With the signals used, and the split made."""
        return self.evaluation.data

    @property
    def classes(self) -> list[str]:
        """There are none if a number is predicted."""
        return in_reading_order(self.evaluation.state.target.classes)

    @cached_property
    def dividing_columns(self) -> list[str]:
        return dividing_columns(self.data)

    @cached_property
    def explain(self) -> Callable[[str, str | None, str | None], Explanation]:
        """Takes a series, a class and its rival. The last few answers are kept."""
        return lru_cache(4)(partial(self.explainer.explain, self.data))

    @property
    def split(self) -> str | None:
        """How the scored series were held out, unless the model came from a file."""
        return self.evaluation.design if self.source.model is None else None

    @cached_property
    def unseen(self) -> Dataset | None:
        """The labelled series that the explainer's model was not fitted on, if there are any."""
        evaluation = self.evaluation
        if evaluation.out_of_fold or not evaluation.is_test.any():
            return None
        return self.data[evaluation.is_test]

    def whose_explanation(self, e: Explanation) -> str:
        """If the model that explains a series has seen it, a word on that."""
        evaluation, row = self.evaluation, self.data.index(e.series)
        if censored_in(self.data)[row]:
            return ""
        seen = f"The model has seen this {self.data.names.noun}"
        if evaluation.folds is None or evaluation.folds[row] < 0:
            is_training = self.data.splits is not None and self.data.splits[row] == "train"
            return f"{seen}." if is_training else ""
        if self.classes:
            outcome = evaluation.state.target.outcome(leading_class(e))
            held_out = percent(evaluation.probabilities[row, outcome])
        else:
            held_out = number(evaluation.predictions.predicted[row])
        return f"A model that had not seen this {self.data.names.noun} gave {held_out}."

    @property
    def job_key(self) -> tuple[object, ...]:
        return fit_key(self.source, self.settings)

    @property
    def key(self) -> tuple[object, ...]:
        """For whatever is made from this fit, in which the user's names may appear."""
        return *self.job_key, naming.to_text(self.source.renamings)


def fit_key(source: Loaded, settings: Settings) -> tuple[object, ...]:
    return "fit", source.identity, settings.in_effect() if source.model is None else None


def ahead_key(source: Loaded, settings: Settings) -> tuple[object, ...]:
    return "ahead", fit_key(source, settings)


def run_fit(
    source: Loaded, settings: Settings, progress: Progress, kept: KeptFit | None = None
) -> Fit:
    evaluation = kept and kept.restored(settings.selected(source.data))
    evaluation = evaluation or _evaluated(source, settings, part(progress, 0.0, 0.8))
    return _explained(source, settings, evaluation, progress)


class Scored(NamedTuple):
    """A preset that was fitted in spare time."""

    score: float | None
    fit: Fit | None
    """Kept only if it is small: nobody may ever ask for it."""


def score_of(evaluation: Evaluation) -> float | None:
    answers, key = evaluation.answers, evaluation.main_score
    return answers.values(evaluation.outcome_of_interest())[key] if answers and key else None


def run_ahead(source: Loaded, settings: Settings, progress: Progress) -> Scored:
    """On one core."""
    with spare_only():
        evaluation = _evaluated(source, settings, progress, n_jobs=1)
        is_small = settings.preset == "compact"
        fit = _explained(source, settings, evaluation, progress) if is_small else None
    if fit:
        n_jobs = settings.new_model(source.data).n_jobs
        evaluation.model.n_jobs = fit.explainer.model.n_jobs = n_jobs
        background_of(fit.explainer).n_jobs = n_jobs
    return Scored(score_of(evaluation), fit)


def _evaluated(
    source: Loaded, settings: Settings, progress: Progress, **arguments: int
) -> Evaluation:
    if source.model is not None:
        calibrated_state(source.model, part(progress, 0.0, 0.7))  # Slow for a version-1 file.
        return evaluate(source.model, source.data, part(progress, 0.7, 1.0))
    return settings.evaluate(source.data, progress, **arguments)


def _explained(
    source: Loaded, settings: Settings, evaluation: Evaluation, progress: Progress
) -> Fit:
    progress(0.8, "Preparing the explanations")
    model = evaluation.model
    background = Background(state_of(model), None, model.n_jobs, evaluation.measured)
    explainer, evaluation = explainer_on(model, background), replace(evaluation, measured=None)
    # Paid for here, under the progress bar, rather than at the first click.
    progress(0.87, "Auditing the result")
    evaluation.caveats  # noqa: B018
    progress(0.94, "Preparing the explanations")
    explainer.explain(evaluation.data[0])
    explainer.top_patterns(1)
    return Fit(source, settings, evaluation, explainer)
