"""The Python lines that reproduce what a page shows."""

from iborf.ui.state.results import Fit, Loaded


def call(function: str, *positional: str, **named: object) -> str:
    """Positional arguments are code; named ones are values, left out if None."""
    values = [f"{name}={value!r}" for name, value in named.items() if value is not None]
    return f"{function}({', '.join([*positional, *values])})"


def loading(source: Loaded) -> list[str]:
    lines = ["import iborf", "from iborf import figures", ""]
    if source.model is None:
        return [*lines, f"data = {source.call}"]
    return [
        *lines,
        f"model = {source.call}",
        "explainer = iborf.Explainer(model)",
        "data = explainer.train",
    ]


def fitting(fit: Fit) -> list[str]:
    lines, settings = loading(fit.source), fit.settings
    if fit.source.model is not None:
        return lines
    if settings.signals:
        lines.append(f"data = data.select_signals({list(settings.signals)!r})")
    split = call("data.split", test_share=settings.test_share, seed=settings.seed or None)
    model = call("iborf.IBORFClassifier", **settings.model_arguments())
    return [
        *lines,
        f"train, test = {split}",
        f"model = {model}.fit(train, train.labels)",
        "explainer = iborf.Explainer(model, train)",
    ]
