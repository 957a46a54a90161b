"""What the Global page shows of a fit. It is kept, and can be made ahead in spare time."""

from iborf import figures
from iborf.explain.explainer import background_of
from iborf.explain.findings.finding import Findings
from iborf.explain.findings.testing import find
from iborf.figures.figure import Figure
from iborf.progress import Progress
from iborf.ui.state.results import Fit

USUAL_PATTERNS = 5
ALL_BY_DEFAULT = 7
"""A model of so few patterns is shown whole at first."""


def usual_count(fit: Fit) -> int:
    total = len(background_of(fit.explainer).model.patterns)
    return total if total <= ALL_BY_DEFAULT else USUAL_PATTERNS


def findings(fit: Fit, target: str | None, n: int) -> Findings:
    return find(background_of(fit.explainer), fit.unseen, n, target)


def effects(fit: Fit, target: str | None) -> Figure:
    return figures.effects(fit.explainer, fit.unseen, target)


def patterns(fit: Fit, target: str | None, n: int, is_tested: bool) -> Figure:
    ranked = fit.explainer.top_patterns(n, target, grouped=True)
    tested = fit.kept(findings, target, n).tested if is_tested else None
    return figures.global_patterns(fit.explainer, target=target, patterns=ranked, findings=tested)


def prepare(fit: Fit, target: str | None, progress: Progress) -> None:
    """The page as it first opens."""
    if n := usual_count(fit):
        fit.kept(findings, target, n)
        progress(0.3, "Summing up each signal")
        fit.kept(effects, target)
        progress(0.7, "Drawing the patterns")
        fit.kept(patterns, target, n, True)
