"""Keeping users' text harmless in spreadsheets and file names."""

import re
import unicodedata

import pandas as pd

_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def spreadsheet_csv(table: pd.DataFrame, mark_encoding: bool = True, header: bool = True) -> bytes:
    """CSV in which no text is a formula: an apostrophe goes before any that would be one.

    With ``mark_encoding``, text beyond ASCII brings the byte-order mark that Excel needs.
    """

    def defused(cell: object) -> object:
        risky = isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell)
        return f"'{cell}" if risky else cell

    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "datetime", "bool"]):
        safe[name] = table[name].map(defused)
    # With this line end, a lone carriage return in a name is quoted and cannot start a new row.
    text = safe.rename(columns=defused).to_csv(index=False, header=header, lineterminator="\r\n")
    return text.encode("utf-8-sig" if mark_encoding and not text.isascii() else "utf-8")


def file_stem(*parts: object) -> str:
    """A name that is one plain file on every system. Letters of any script are kept."""
    text = unicodedata.normalize("NFC", "-".join(map(str, parts)))
    kept = "".join(c if c in "-_" or unicodedata.category(c)[0] in "LMN" else "_" for c in text)
    stem = re.sub("_+", "_", kept).strip("-_")
    return stem.encode()[:120].decode(errors="ignore") or "iborf"
