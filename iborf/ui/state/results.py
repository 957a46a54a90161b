"""What the background jobs make, and the pages show."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache, partial

from iborf.data.dataset import Dataset
from iborf.data.identity import fingerprint
from iborf.data.irregularity import in_reading_order
from iborf.evaluation.evaluating import Evaluation, evaluate, fit_and_evaluate
from iborf.evaluation.predictions import percent
from iborf.explain.background import Background
from iborf.explain.explainer import Explainer, explainer_on
from iborf.explain.explanation import Explanation
from iborf.model.classifier import IBORFClassifier, state_of
from iborf.progress import Progress, part
from iborf.ui.state.settings import Settings


@dataclass(frozen=True, eq=False)
class Loaded:
    """Data, with the Python that loads it; and the model, if it came out of a model file."""

    data: Dataset
    call: str
    model: IBORFClassifier | None = None

    _by_unit: dict[str, "Loaded"] = field(default_factory=dict, init=False)

    def with_time_unit(self, unit: str) -> "Loaded":
        if unit not in self._by_unit:
            call = f"{self.call.removesuffix(')')}, time_unit={unit!r})"
            self._by_unit[unit] = Loaded(replace(self.data, time_unit=unit), call)
        return self._by_unit[unit]

    @cached_property
    def identity(self) -> tuple[object, ...]:
        """Equal only if all that a page could show is, so a reused fit gives nothing away."""
        opened = None if self.model is None else id(self.model)
        return fingerprint(self.data), self.data.name, self.data.notes, self.call, opened


@dataclass(frozen=True, eq=False)
class Fit:
    source: Loaded
    settings: Settings
    evaluation: Evaluation
    explainer: Explainer

    @property
    def data(self) -> Dataset:
        """With the signals used, and the split made."""
        return self.evaluation.data

    @property
    def classes(self) -> list[str]:
        return in_reading_order(self.evaluation.model.classes_)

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

    def whose_explanation(self, series: str) -> str:
        """Which model explains a series, and whether it has seen it."""
        evaluation, row = self.evaluation, self.data.index(series)
        if evaluation.folds is None or evaluation.folds[row] < 0:
            seen = self.data.splits is not None and self.data.splits[row] == "train"
            return f"The model was {'' if seen else 'not '}fitted on this series."
        state = state_of(evaluation.model)
        own = state.score(self.data[row], 1).scores[0].argmax()
        held_out = evaluation.predictions.scores[row].argmax()
        name = state.names.in_text(state.target.labels[held_out])
        return (
            f"This explains the model fitted on all {len(state.training):,} series, this one too. "
            f"Fitted without it, the model predicted {name} "
            f"{'as well' if own == held_out else 'instead'} "
            f"(probability {percent(evaluation.probabilities[row, held_out])})."
        )

    @property
    def key(self) -> tuple[object, ...]:
        return fit_key(self.source, self.settings)


def fit_key(source: Loaded, settings: Settings) -> tuple[object, ...]:
    return "fit", source.identity, settings if source.model is None else None


def run_fit(source: Loaded, settings: Settings, progress: Progress) -> Fit:
    data, scoring = source.data, part(progress, 0.0, 0.85)
    if source.model is not None:
        evaluation = evaluate(source.model, data, scoring)
    else:
        data = data.select_signals(settings.signals) if settings.signals else data
        model = settings.new_model()
        evaluation = fit_and_evaluate(model, data, settings.test_share, settings.seed, scoring)
    progress(0.85, "Preparing the explanations")
    model = evaluation.model
    background = Background(state_of(model), None, model.n_jobs, evaluation.measured)
    explainer, evaluation = explainer_on(model, background), replace(evaluation, measured=None)
    # Paid for here, under the progress bar, rather than at the first click.
    progress(0.92, "Preparing the explanations")
    explainer.explain(evaluation.data[0])
    explainer.top_patterns(1)
    return Fit(source, settings, evaluation, explainer)
