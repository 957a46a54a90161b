"""Every figure, as one call. Each returns a `Figure` to show, or to save in any format."""

from iborf.figures.card_figures import model_card, size_curve
from iborf.figures.data_figures import class_balance, class_curves, series
from iborf.figures.effect_figures import effects, evidence_map
from iborf.figures.figure import Figure
from iborf.figures.finding_figures import findings
from iborf.figures.follow_up_figures import cohort_flow, kaplan_meier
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
    "class_curves",
    "cohort_flow",
    "confusion",
    "effects",
    "evidence_map",
    "faithfulness",
    "findings",
    "global_patterns",
    "importance",
    "kaplan_meier",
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
