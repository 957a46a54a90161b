"""A figure that can be shown, and saved in every format."""

import base64
import html
import json
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import plotly.graph_objects as go
import plotly.io

from iborf.errors import InputError
from iborf.figures import printing, screen, theme
from iborf.figures.spec import Spec
from iborf.files import atomic_write
from iborf.safe_text import spreadsheet_csv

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

    def table(self) -> pd.DataFrame:
        """The numbers behind the figure, with nothing thinned out."""
        return self._table()

    def to_plotly(self) -> go.Figure:
        """The interactive form."""
        figure = go.Figure(screen.draw(self._spec))
        return figure.update_layout(
            template="plotly_white", paper_bgcolor=theme.PAPER, font_family="Arial, sans-serif"
        )

    def to_bytes(self, format: str, width_cm: float = 18, dpi: int = 300) -> bytes:
        """A file's content: "png", "svg", "pdf", "html" or "csv". The height follows the width."""
        if format not in MEDIA_TYPES:
            raise InputError(
                f"Cannot export a figure as {format!r}. "
                f"End the file's name with one of .{', .'.join(MEDIA_TYPES)}."
            )
        if format == "csv":
            return spreadsheet_csv(self.table())
        if format == "html":
            body = plotly.io.to_html(self.to_plotly(), screen.CONFIG, full_html=False)
            return (
                '<!doctype html><html lang="en"><meta charset="utf-8">'
                '<link rel="icon" href="data:,">'
                f"<title>{html.escape(self._spec.title)}</title>"
                '<body style="max-width:1200px;min-width:960px;margin:24px auto">'
                f"{body}</body></html>"
            ).encode()
        return printing.render(self._spec, format, width_cm, dpi)

    def save(self, path: str | PathLike[str], width_cm: float = 18, dpi: int = 300) -> None:
        """Write the figure in the format that the file's name ends with."""
        content = self.to_bytes(Path(path).suffix[1:].lower(), width_cm, dpi)
        with atomic_write(path) as stream:
            stream.write(content)

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        return {
            "application/vnd.plotly.v1+json": json.loads(self.to_plotly().to_json()),
            "image/png": base64.b64encode(self.to_bytes("png", dpi=130)).decode(),
        }


def spec_of(figure: Figure) -> Spec:
    """What the app and the report may know of a figure, beyond what its user can."""
    return figure._spec
