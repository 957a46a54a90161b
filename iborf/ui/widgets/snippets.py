"""The Python lines that reproduce what a page shows."""

from iborf.ui.state.results import Fit, Loaded
from iborf.ui.state.settings import Settings


def call(function: str, *positional: str, **named: object) -> str:
    """Positional arguments are code; named ones are values, left out if None."""
    values = [f"{name}={value!r}" for name, value in named.items() if value is not None]
    return f"{function}({', '.join([*positional, *values])})"


def loading(source: Loaded) -> list[str]:
    lines = ["from dataclasses import replace"] if source.call.startswith("replace(") else []
    lines += ["import iborf", "from iborf import figures", ""]
    names: dict[str, object] = dict(source.renamings)
    if names.pop("axes", None):
        names["reverse"] = list(source.data.names.axes)
    if names.pop("nouns", None):
        names["series"] = source.data.names.noun
    if source.model is None:
        lines.append(f"data = {source.call}")
        return [*lines, call("data = data.with_names", **names)] if names else lines
    lines.append(f"model = {source.call}")
    lines += [call("model.set_names", **names)] if names else []
    return [*lines, "explainer = iborf.Explainer(model)", "data = explainer.train"]


def fitting(fit: Fit) -> list[str]:
    """Defines data, model and explainer; then train, and either test or result."""
    lines, settings = loading(fit.source), fit.settings
    if fit.source.model is not None:
        return lines
    if settings.signals:
        lines.append(f"data = data.select_signals({list(settings.signals)!r})")
    if fit.evaluation.out_of_fold:
        return [
            *lines,
            f"result = {cross_validating(fit, settings)}",
            "model = result.model",
            "explainer = iborf.Explainer(model)",
            "train = explainer.train",
        ]
    split = call("data.split", test_share=settings.test_share, seed=settings.seed or None)
    return [
        *lines,
        f"train, test = {split}",
        f"model = {new_model(fit, settings)}.fit(train, train.labels)",
        "explainer = iborf.Explainer(model, train)",
    ]


def test_series(fit: Fit) -> str:
    return "None" if fit.unseen is None else "test"


def new_model(fit: Fit, settings: Settings) -> str:
    return call(f"iborf.{type(fit.evaluation.model).__name__}", **settings.model_arguments())


def cross_validating(fit: Fit, settings: Settings) -> str:
    chosen = {"folds": settings.folds, "seed": settings.seed or None}
    return call("iborf.cross_validate", new_model(fit, settings), "data", **chosen)
