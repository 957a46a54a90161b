"""Printing. Results go to standard output; progress, notes and errors to standard error.

A result that cannot be written is an error. A note that cannot be written is dropped, and the work
goes on.
"""

import json
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

from iborf.errors import InputError
from iborf.progress import Progress

PLAIN_SIGNS = {
    **dict.fromkeys("−–—·", "-"),
    **dict.fromkeys("“”", '"'),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("→↳", "->"),
    **dict.fromkeys("µμ", "u"),
    **dict.fromkeys("•●", "*"),
    "▲": "^",
    "▼": "v",
    "✓": "*",
    "×": "x",
    "²": "2",
    "³": "3",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "±": "+/-",
    "←": "<-",
    "…": "...",
    "°": "deg",
    "∞": "inf",
    "√": "sqrt",
    "Σ": "sum",
    "α": "alpha",
    "θ": "theta",
}
"""What is written for a sign that the stream's encoding lacks."""


class ReaderGone(Exception):
    """Whoever read the results has had enough, as `head` does. That is no failure."""


@contextmanager
def standard_output() -> Iterator[TextIO]:
    """All that is written within this has left the process by its end."""
    if sys.stdout is None:
        raise InputError("Standard output is closed. Send it to a file or a terminal.")
    try:
        yield sys.stdout
        sys.stdout.flush()
    except OSError as error:
        _abandon(sys.stdout)
        if isinstance(error, BrokenPipeError):
            raise ReaderGone from None
        raise InputError(
            f"Cannot write to standard output: {error.strerror or error}. "
            "The output is incomplete; send it somewhere that has room."
        ) from None


@contextmanager
def flushed_help() -> Iterator[None]:
    """argparse prints and exits, and leaves a failure to write to Python's last flush."""
    try:
        yield
    except SystemExit:
        _Remarks().write("")
        with standard_output():
            pass
        raise


def show(lines: Iterable[str]) -> None:
    with standard_output() as stream:
        stream.writelines(_encodable(_harmless(line), stream) + "\n" for line in lines)


def show_json(facts: object) -> None:
    with standard_output() as stream:
        print(json.dumps(facts, indent=2), file=stream)


def tell(notes: Iterable[str], kind: str = "note") -> None:
    for note in notes:
        _Remarks().write(_harmless(f"{kind}: {note}") + "\n")


def complain(message: str) -> None:
    _Remarks().write(f"iborf: {message}\n")


@contextmanager
def progress_bar() -> Iterator[Progress]:
    from tqdm import tqdm

    layout = "{percentage:3.0f}% |{bar:30}| {elapsed} {desc}"
    # A log file gets a line now and then, not a redraw ten times a second.
    pause = 0.1 if sys.stderr and sys.stderr.isatty() else 5
    with tqdm(total=1000, file=_Remarks(), bar_format=layout, mininterval=pause, miniters=0) as bar:

        def progress(share: float, stage: str) -> None:
            bar.set_description_str(stage, refresh=False)
            bar.update(int(1000 * share) - bar.n)

        yield progress
        progress(1.0, "Done")


class _Remarks:
    """Standard error, which never fails."""

    @property
    def encoding(self) -> str:
        return _encoding(sys.stderr)

    def write(self, text: str) -> None:
        if sys.stderr is None:
            return
        try:
            sys.stderr.write(_encodable(text, sys.stderr))
            sys.stderr.flush()
        except OSError:
            _abandon(sys.stderr)


def _abandon(stream: TextIO) -> None:
    """Later writes go nowhere. Otherwise Python would fail again on its way out."""
    with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def _harmless(line: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(c if c.isprintable() else " " for c in line)


def _encodable(text: str, stream: TextIO) -> str:
    """With plain signs, or else escapes, for the characters that the stream's encoding lacks.

    A longer replacement takes its room from the next gaps between columns, so tables stay aligned.
    """
    encoding = _encoding(stream)

    def spelled(character: str) -> str:
        escaped = character.encode(encoding, "backslashreplace").decode(encoding)
        return character if escaped == character else PLAIN_SIGNS.get(character, escaped)

    lines = []
    for line in text.split("\n"):
        shown, end = "", 0
        for cell, gap in re.findall(r"(.*?)( {2,}|$)", line):
            end += len(cell) + len(gap)
            shown = ("".join([shown, *map(spelled, cell)]) + gap[:1]).ljust(end)
        lines.append(shown)
    return "\n".join(lines)


def _encoding(stream: TextIO | None) -> str:
    return getattr(stream, "encoding", None) or "utf-8"
