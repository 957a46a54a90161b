"""Every figure, as one call. Each returns a `Figure` to show, or to save in any format."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from iborf.figures.card_figures import model_card, size_curve
    from iborf.figures.data_figures import class_balance, series
    from iborf.figures.effect_figures import effects, evidence_map
    from iborf.figures.figure import Figure
    from iborf.figures.finding_figures import findings
    from iborf.figures.global_figures import global_patterns, importance
    from iborf.figures.local_figures import local, score_breakdown, side_by_side
    from iborf.figures.number_figures import predicted_against_true
    from iborf.figures.path_figure import path
    from iborf.figures.report import save_report
    from iborf.figures.risk_figures import calibration, precision_recall, roc
    from iborf.figures.score_figures import confusion, faithfulness, model_comparison, subgroups

__all__ = [
    "Figure",
    "calibration",
    "class_balance",
    "confusion",
    "effects",
    "evidence_map",
    "faithfulness",
    "findings",
    "global_patterns",
    "importance",
    "local",
    "model_card",
    "model_comparison",
    "path",
    "precision_recall",
    "predicted_against_true",
    "roc",
    "save_report",
    "score_breakdown",
    "series",
    "side_by_side",
    "size_curve",
    "subgroups",
]

# Imported on first use, so that one figure does not wait for all the others' code.
_HOMES = {
    "card_figures": ("model_card", "size_curve"),
    "data_figures": ("class_balance", "series"),
    "effect_figures": ("effects", "evidence_map"),
    "figure": ("Figure",),
    "finding_figures": ("findings",),
    "global_figures": ("global_patterns", "importance"),
    "local_figures": ("local", "score_breakdown", "side_by_side"),
    "number_figures": ("predicted_against_true",),
    "path_figure": ("path",),
    "report": ("save_report",),
    "risk_figures": ("calibration", "precision_recall", "roc"),
    "score_figures": ("confusion", "faithfulness", "model_comparison", "subgroups"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"iborf.figures.{home}"), name)
    raise AttributeError(f"module 'iborf.figures' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
