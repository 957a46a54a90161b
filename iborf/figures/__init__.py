"""Every figure, as one call. Each returns a `Figure` to show, or to save in any format."""

from iborf.figures.data_figures import class_balance, series
from iborf.figures.figure import Figure
from iborf.figures.global_figures import global_patterns, importance
from iborf.figures.local_figures import local, score_breakdown, side_by_side
from iborf.figures.report import save_report
from iborf.figures.risk_figures import calibration, precision_recall, roc
from iborf.figures.score_figures import confusion, faithfulness, model_comparison

__all__ = [
    "Figure",
    "calibration",
    "class_balance",
    "confusion",
    "faithfulness",
    "global_patterns",
    "importance",
    "local",
    "model_comparison",
    "precision_recall",
    "roc",
    "save_report",
    "score_breakdown",
    "series",
    "side_by_side",
]
