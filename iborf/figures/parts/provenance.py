"""Saying which data and settings a result came from."""

from iborf.data.dataset import Dataset
from iborf.model.estimator import DEFAULT_SETTINGS
from iborf.model.fitted import FittedModel
from iborf.wording import counted


def data_title(data: Dataset) -> str:
    return f"{data.name} (synthetic)" if data.synthetic else data.name


def changed_settings(model: FittedModel) -> dict[str, object]:
    """The preset, and the settings that differ from their defaults and affect the result."""
    defaults = DEFAULT_SETTINGS
    settings = model.settings
    changed = {name: v for name, v in settings.items() if repr(v) != repr(defaults[name])}
    return {"preset": settings["preset"], **changed}


def settings_line(model: FittedModel) -> str:
    text = ", ".join(f"{name} {value}" for name, value in changed_settings(model).items())
    return text.replace("values_only True", "values only")


def model_line(model: FittedModel) -> str:
    train = model.training
    return (
        f"Model: {settings_line(model)}; fitted on {counted(len(train), 'series')} and "
        f"{counted(len(train.signals), 'signal')} of {data_title(train)}."
    )
