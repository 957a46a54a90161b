"""What the Findings page shows of a fit. It is kept, and can be made ahead in spare time."""

from iborf import figures
from iborf.explain.explainer import background_of
from iborf.explain.findings.finding import Findings
from iborf.explain.findings.testing import find
from iborf.figures.figure import Figure
from iborf.figures.finding_figures import findings_figure
from iborf.figures.report import MOST_FINDINGS
from iborf.progress import Progress
from iborf.ui.state.results import Fit

FIRST_ROWS = 3


def findings(fit: Fit, target: str | None) -> Findings:
    """Always as many are tested, so that showing more changes no result."""
    return find(background_of(fit.explainer), fit.unseen, MOST_FINDINGS, target)


def listing(fit: Fit, target: str | None, n_rows: int) -> Figure:
    return findings_figure(fit.explainer, fit.kept(findings, target), target, n_rows)


def effects(fit: Fit, target: str | None) -> Figure:
    return figures.effects(fit.explainer, fit.unseen, target)


def prepare(fit: Fit, target: str | None, progress: Progress) -> None:
    """The page as it first opens."""
    fit.kept(findings, target)
    progress(0.7, "Drawing the findings")
    fit.kept(listing, target, FIRST_ROWS)
