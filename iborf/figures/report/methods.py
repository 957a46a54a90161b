"""A methods paragraph that fits the settings of one model, and the papers that it cites."""

from collections.abc import Iterable
from typing import NamedTuple

from iborf import __version__
from iborf.data.cycles.cycle import Cycle, unit_as_read
from iborf.data.dataset import Dataset
from iborf.data.derived.step import Derive
from iborf.data.encodings import Categories, Events, are_events
from iborf.data.follow_up.landmark import Landmark
from iborf.data.groups import Groups
from iborf.data.preparation import CutOff, DropSignals, MergeClasses, Step
from iborf.evaluation.auditing import Evaluation
from iborf.explain.findings.finding import Evidence, confirmation
from iborf.model.fitted import FittedModel
from iborf.transform.conditions.condition_set import ConditionSet
from iborf.transform.lines.line_set import LineSet
from iborf.transform.words.word_set import grid_settings
from iborf.wording import counted, listed, span_text


class Citation(NamedTuple):
    authors: str
    title: str
    where: str


CITATIONS = (
    Citation(
        "F. Spinnato, R. Guidotti, A. Monreale and M. Nanni",
        "Fast, Interpretable, and Deterministic Time Series Classification With a "
        "Bag-of-Receptive-Fields",
        "IEEE Access 12, 137893–137912, 2024. doi:10.1109/ACCESS.2024.3464743",
    ),
    Citation(
        "F. Spinnato",
        "A Time-Aware Bag-of-Receptive-Fields for Interpretable Irregular Time Series "
        "Classification",
        "2026. arXiv:2609.39268",
    ),
)

_METHODS = {
    "plain": "BORF [1], which reads observations by position and ignores their times",
    "paper": "I-BORF [2], the time-aware form of BORF [1]",
    "extended": "the “extended” preset, which is iborf's own addition to I-BORF [1, 2] and is not "
    "described in those papers",
    "compact": "the “compact” preset, which is iborf's own addition to I-BORF [1, 2] and is not "
    "described in those papers",
}


def methods(evaluation: Evaluation, evidence: Evidence = Evidence.NONE) -> str:
    """From the data to the explanations. Numbers in brackets are those of `CITATIONS`."""
    model = evaluation.state
    sentences = [
        f"{model.target.phrases.task} with iborf {__version__}, using {_METHODS[model.preset]}.",
        *_data(model),
        _quantities(model) if isinstance(model.patterns, LineSet) else _grid(model),
        *_head(model),
        *_scoring(evaluation),
    ]
    if len(model.patterns):
        sentences.append(
            "Explanations are the linear model's exact SHAP values, relative to the mean of the "
            "training series."
        )
    if evidence is not Evidence.NONE:
        sentences.append(f"A top pattern counts as confirmed if {confirmation(model, evidence)}.")
        sentences.append(f"Effects are {model.target.phrases.effects}, one pattern at a time.")
    return " ".join(sentences)


def _data(model: FittedModel) -> Iterable[str]:
    train, n_classes = model.training, len(model.target.classes)
    of = f" of {counted(n_classes, 'class')}" if n_classes else ""
    yield (
        f"The model was fitted on {counted(len(train), 'series')}{of}, with "
        f"{counted(len(train.signals), 'signal')}{', all synthetic' if train.synthetic else ''}. "
        "Missing values were left out."
    )
    if train.covariates:
        names = ", ".join(map(train.names.of_signal, train.covariates))
        terms = "" if isinstance(model.patterns, LineSet) else " as yes-or-no terms"
        yield f"The covariates ({names}) were offered{terms}, at round values."
    for step in train.steps:
        yield from _step(step, train)


def _step(step: Step, train: Dataset) -> Iterable[str]:
    unit = unit_as_read(train)
    if isinstance(step, Derive):
        yield step.text(unit)
    elif isinstance(step, Categories) and step.codes:
        codes = [
            f"{code:g} for “{text}”" for code, text in zip(step.codes, step.labels, strict=True)
        ]
        yield f"“{step.signal}” was coded as {listed(codes)}."
    elif isinstance(step, Categories):
        yield f"Each category of “{step.signal}” became a signal of 0 or 1."
    elif isinstance(step, Events):
        yield "Each kind of event became a signal, which held the number of events at each time."
    elif isinstance(step, DropSignals):
        yield f"The model did not see {listed([f'“{name}”' for name in step.signals])}."
    elif isinstance(step, Cycle):
        yield step.text
    elif isinstance(step, MergeClasses):
        for name in dict.fromkeys(step.new_labels.values()):
            joined = listed([f"“{old}”" for old, new in step.new_labels.items() if new == name])
            yield f"The labels {joined} were joined as “{name}”."
    elif isinstance(step, CutOff):
        until = span_text(step.until, unit)
        yield f"Series were cut off {until} after their first observation."
    elif isinstance(step, Landmark) and train.follow_up:
        yield (
            f"That was the landmark for predicting the event “{step.event}”, at the time in "
            f"“{step.column}”. {step.flow_text(train.follow_up.flow, unit)} Every other "
            "ending, a competing event too, counted as censored. Series that were censored before "
            "the horizon were allowed for by inverse-probability weights from the Kaplan–Meier "
            "estimate of censoring, in the fit, calibration, scores, intervals and findings. That "
            "assumes that censoring is independent of risk, and the intervals take the weights as "
            "known. The mean predicted risk was set to the Kaplan–Meier risk, estimated within "
            "thirds of the held-out score."
        )


def _quantities(model: FittedModel) -> str:
    if are_events(model.names, model.training.signals).all():
        return (
            "Each kind of event was summarised by its number in round periods of time, and by the "
            "times between events, each through a ramp between two round values."
        )
    recording = "were left out" if model.settings.get("values_only") else "were offered separately"
    shares = " Categories were offered as the time in each, with each value carried forward."
    return (
        "Each signal was summarised by quantities in time (its level, spread, trend, largest rise "
        "and fall, and distance from example shapes), each through a ramp between two round "
        "values. A quantity that was not measured got the ramp's training mean. Lengths, counts "
        f"and gaps of the recording {recording}.{shares * bool(model.names.levels)}"
    )


def _grid(model: FittedModel) -> str:
    grid = grid_settings(model.training, model.settings, time_weights=True)
    if not grid.configs:
        return "The series were too short for shape patterns."

    def sizes(name: str) -> str:
        return ", ".join(map(str, sorted({getattr(config, name) for config in grid.configs})))

    stride = "" if sizes("stride") == "1" else f"; stride {sizes('stride')}"
    return (
        f"Shape patterns were sought in {counted(len(grid.configs), 'configuration')} (window "
        f"{sizes('window')}; dilation {sizes('dilation')}; word length {sizes('word_length')}"
        f"{stride}), with an alphabet of {sizes('alphabet')} symbols and a flatness threshold "
        f"θ = {grid.theta:g}."
    )


def _head(model: FittedModel) -> Iterable[str]:
    patterns, alpha = counted(len(model.patterns), "pattern"), f"α = {model.tuning.alpha:.3g}"
    ridge, chosen = model.target.phrases.ridge, model.target.phrases.tuned
    if model.preset == "compact":
        most = model.settings["max_patterns"]
        others = ", and from conditions on each signal's level, change, spread and sampling"
        yield (
            f"From these{others * isinstance(model.patterns, ConditionSet)}, up to {most} were "
            "chosen by forward selection, their number by cross-validation within the training "
            "series."
        )
        if not len(model.patterns):
            yield "None was kept, so the model gives every series the same answer."
            return
        yield f"A {model.target.phrases.regression} regression weighs the {patterns} kept."
    elif model.preset == "extended":
        yield (
            "Patterns of level, stage, change, spread, sampling rhythm and shape in elapsed time "
            f"were added. {ridge} regression ({alpha}) was fitted to the arcsinh of the "
            f"counts of {patterns}, each family scaled to the same variance. {chosen} "
            f"chosen {_inner_validation(model)}."
        )
    else:
        yield (
            f"{ridge} regression was fitted to the arcsinh of the counts of {patterns}, "
            f"with {alpha} chosen {_inner_validation(model)}."
        )
    if model.weights is not None and not model.training.follow_up:
        yield "The training series had weights of their own."
    if model.calibration is not None:
        yield "Probabilities come from Platt scaling of the training series' held-out scores."


def _inner_validation(model: FittedModel) -> str:
    if model.held_out is None:
        return "by validation within the training series"
    if len(model.held_out.rows) < len(model.training):
        return f"on {len(model.held_out.rows):,} training series that were held out for it"
    groups = Groups.named_in(model.training).unless_lone()
    how = "with whole groups held out" if groups.are_shared else "(leave-one-out)"
    return f"by cross-validation {how} within the training series"


def _scoring(evaluation: Evaluation) -> Iterable[str]:
    if evaluation.answers is None:
        yield "No labelled series was held out, so the model was not scored."
        return
    n = len(evaluation.answers.truth)
    if evaluation.out_of_fold:
        yield (
            f"Scores are out of fold, from {evaluation.design}; the whole fit was repeated in "
            "every fold, and the model that is explained was fitted on all labelled series."
        )
    else:
        yield f"Scores are on {counted(n, 'test series')}: {evaluation.design}."
    groups = evaluation.answers.groups
    phrases = evaluation.state.target.phrases
    drawn = phrases.resampled
    if groups.is_lone:
        drawn += ", all from one group"
    elif groups.are_shared:
        drawn = f"whole groups, of which there are {groups.count:,}"
    yield (
        f"Intervals are 95% bootstrap intervals, resampling {drawn}{phrases.widened}. "
        "The no-values baseline is a random forest on each series' "
        "duration and numbers of observations."
    )
