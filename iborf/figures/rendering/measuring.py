"""How wide text is, and where it breaks."""

import re
import threading
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

import matplotlib as mpl
from matplotlib.ft2font import FT2Font, LoadFlags

from iborf.figures.rendering import theme

LINE_HEIGHT = 1.4
LINE = theme.TEXT_SIZE * LINE_HEIGHT
TIGHT_LINE = theme.TEXT_SIZE * 1.25
"""Between the lines of one tick or axis label."""

_WORD = re.compile(r"\S*\d (?:ms|s|min|h|d)\b\S*|\S+")  # A number keeps its unit.
_ONE_AT_A_TIME = threading.Lock()  # A font object holds the glyph that was loaded last.


@lru_cache(4096)
def text_width(text: str, size: float = theme.TEXT_SIZE, bold: bool = False) -> float:
    """The widest line's width in DejaVu Sans, the font of files. Screen fonts are narrower."""
    return size * max(sum(_advance(c, bold) for c in line) for line in text.split("\n"))


def wrap(text: str, width: float, size: float = theme.TEXT_SIZE, bold: bool = False) -> list[str]:
    """Lines that fit and that hold the whole text. A word that is too long is broken."""
    space, used = text_width(" ", size, bold), 0.0
    lines: list[str] = []
    for word in _WORD.findall("".join(c if c.isprintable() else " " for c in text)):
        for place, piece in enumerate(_pieces(word, width, size, bold)):
            length = text_width(piece, size, bold)
            if lines and not place and used + space + length <= width + 1e-6:
                lines[-1] += f" {piece}"
                used += space + length
            else:
                lines.append(piece)
                used = length
    return lines


def _pieces(word: str, width: float, size: float, bold: bool) -> list[str]:
    pieces = []
    while text_width(word, size, bold) > width + 1e-6 and len(word) > 1:
        end, used = 0, 0.0
        while (used := used + size * _advance(word[end], bold)) <= width:
            end += 1
        # A name such as heart_rate_mean breaks best after one of its joints.
        joint = max(word.rfind(sign, 0, end) for sign in " _-/") + 1
        end = joint if joint > end / 2 else max(end, 1)
        pieces.append(word[:end].rstrip())
        word = word[end:].lstrip()
    return [*pieces, word]


@cache
def _advance(character: str, bold: bool) -> float:
    """As a share of the type size."""
    with _ONE_AT_A_TIME:
        font = _font(bold)
        if font.get_char_index(ord(character)):
            glyph = font.load_char(ord(character), LoadFlags.NO_HINTING)
            return glyph.linearHoriAdvance / 65536 / 100
    return 0.0 if unicodedata.combining(character) else 1.15


@cache
def _font(bold: bool) -> FT2Font:
    name = "DejaVuSans-Bold.ttf" if bold else "DejaVuSans.ttf"
    font = FT2Font(str(Path(mpl.get_data_path(), "fonts", "ttf", name)))
    font.set_size(100, 72)
    return font
