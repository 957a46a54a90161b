"""Classify irregular time series with I-BORF, and see why."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from iborf.data.dataset import Dataset
    from iborf.errors import InputError
    from iborf.evaluation.assessment import assess, audit, cross_validate
    from iborf.explain.explainer import Explainer
    from iborf.model.classifier import IBORFClassifier
    from iborf.model.regressor import IBORFRegressor
    from iborf.model.storage import load_model
    from iborf.reading.loading import load
    from iborf.study.loading import load_study
    from iborf.transform.transformer import IBORF

__all__ = [
    "IBORF",
    "Dataset",
    "Explainer",
    "IBORFClassifier",
    "IBORFRegressor",
    "InputError",
    "assess",
    "audit",
    "cross_validate",
    "load",
    "load_model",
    "load_study",
]

# Imported on first use, so that `import iborf` and `iborf --help` are instant.
_HOMES = {
    "Dataset": "iborf.data.dataset",
    "Explainer": "iborf.explain.explainer",
    "IBORF": "iborf.transform.transformer",
    "IBORFClassifier": "iborf.model.classifier",
    "IBORFRegressor": "iborf.model.regressor",
    "InputError": "iborf.errors",
    "assess": "iborf.evaluation.assessment",
    "audit": "iborf.evaluation.assessment",
    "cross_validate": "iborf.evaluation.assessment",
    "load": "iborf.reading.loading",
    "load_model": "iborf.model.storage",
    "load_study": "iborf.study.loading",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module("iborf.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'iborf' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
