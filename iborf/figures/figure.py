"""A figure that can be shown, and saved in every format."""

import base64
import html
import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from iborf.errors import InputError
from iborf.figures.rendering import paper, screen, theme
from iborf.figures.rendering.spec import Spec
from iborf.files import atomic_write
from iborf.safe_text import spreadsheet_csv

if TYPE_CHECKING:
    import plotly.graph_objects as go

MEDIA_TYPES = {
    "png": "image/png",
    "svg": "image/svg+xml",
    "pdf": "application/pdf",
    "html": "text/html",
    "csv": "text/csv",
}


class Figure:
    """What the functions of `iborf.figures` return. In a notebook it shows itself."""

    def __init__(self, spec: Spec, table: Callable[[], pd.DataFrame]) -> None:
        self._spec = spec
        self._table = table

    def __repr__(self) -> str:
        return f"<Figure {self._spec.title!r}>"

    @property
    def caption(self) -> str:
        """The title, subtitle and notes as one paragraph, for a figure saved ``for_paper``."""
        return paper.caption(self._spec)

    def table(self) -> pd.DataFrame:
        """The numbers behind the figure.

        Returns
        -------
        DataFrame
            What the CSV export holds. Nothing is thinned out.
        """
        return self._table()

    def to_plotly(self) -> "go.Figure":
        """The interactive form.

        Returns
        -------
        plotly.graph_objects.Figure
            On white, and laid out for a width of about 1,000 pixels.
        """
        import plotly.graph_objects as go

        figure = go.Figure(screen.draw(self._spec))
        return figure.update_layout(
            template="plotly_white", paper_bgcolor=theme.PAPER, font_family="Arial, sans-serif"
        )

    def to_bytes(
        self, format: str, width_cm: float = 18, dpi: int = 300, *, for_paper: bool = False
    ) -> bytes:
        """The figure as a file's content.

        Parameters
        ----------
        format : {"png", "svg", "pdf", "html", "csv"}
            HTML is interactive and opens offline. CSV holds `table`.
        width_cm : float
            The width of a PNG, SVG or PDF, from 5 to 100. The height follows from it.
        dpi : int
            The resolution of a PNG, from 30 to 1200.
        for_paper : bool
            Leave the title and the notes to `caption`, give the panels letters, and keep all type
            at 7 points or more. One column is usually 8.5 cm wide, and two are 17.5 cm. HTML and
            CSV are the same either way.

        Returns
        -------
        bytes
            The whole file.
        """
        if format not in MEDIA_TYPES:
            raise InputError(
                f"Cannot export a figure as {format!r}. "
                f"End the file's name with one of .{', .'.join(MEDIA_TYPES)}."
            )
        if format == "csv":
            return spreadsheet_csv(self.table())
        if format == "html":
            body = self.to_plotly().to_html(screen.CONFIG, full_html=False)
            return (
                '<!doctype html><html lang="en"><meta charset="utf-8">'
                '<link rel="icon" href="data:,">'
                f"<title>{html.escape(self._spec.title)}</title>"
                '<body style="max-width:1200px;min-width:960px;margin:24px auto">'
                f"{body}</body></html>"
            ).encode()
        from iborf.figures.rendering.printing import render  # It is slow to import.

        return render(self._spec, format, width_cm, dpi, for_paper)

    def save(
        self,
        path: str | PathLike[str],
        width_cm: float = 18,
        dpi: int = 300,
        *,
        for_paper: bool = False,
    ) -> None:
        """Write the figure to a file.

        Parameters
        ----------
        path : str or path
            Its ending gives the format: .png, .svg, .pdf, .html or .csv.
        width_cm : float
            The width of a PNG, SVG or PDF, from 5 to 100. The height follows from it.
        dpi : int
            The resolution of a PNG, from 30 to 1200.
        for_paper : bool
            Leave the title and the notes to `caption`, give the panels letters, and keep all type
            at 7 points or more. One column is usually 8.5 cm wide, and two are 17.5 cm. HTML and
            CSV are the same either way.
        """
        content = self.to_bytes(Path(path).suffix[1:].lower(), width_cm, dpi, for_paper=for_paper)
        with atomic_write(path) as stream:
            stream.write(content)

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {
            "application/vnd.plotly.v1+json": json.loads(self.to_plotly().to_json()),
            "image/png": base64.b64encode(self.to_bytes("png", dpi=130)).decode(),
        }


def spec_of(figure: Figure) -> Spec:
    """What the app and the report may know of a figure, beyond what its user can."""
    return figure._spec  # noqa: SLF001
