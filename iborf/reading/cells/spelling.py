"""What a single cell looks like. The patterns suit both Python and Arrow."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal

from iborf.reading.cells.calendar import date_readings

Kind = Literal["empty", "number", "date", "clock", "text"]

PADDING = " \t\r\n\0\xa0\u200b\u202f\u3000\ufeff"

NO_VALUE = frozenset(
    {
        *("", "na", "n/a", "n.a.", "n.a", "nan", "-nan", "nat", "null", "none", "nil", "missing"),
        *("<na>", "(null)", "\\n", "nd", "n.d.", "n/d", "no data", "nodata", "k.a.", "undefined"),
        *("-", "--", "---", "–", "—", ".", "..", "...", "?", "*", ":"),
        *("#n/a", "#na", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
    }
)


def _number(decimal: str, thousands: str) -> str:
    # Groups of two are the Indian way: 1,23,456.
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:[{thousands}][0-9]{{3}})+|(?:,[0-9]{{2}})+,[0-9]{{3}})"
    if decimal == ",":
        grouped = rf"[1-9][0-9]{{0,2}}(?:[{thousands}][0-9]{{3}})+"
    digits = rf"(?:(?:[0-9]+|{grouped})(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    return rf"^[-+]?(?:(?:[$€£] ?)?{digits}(?:e[-+]?[0-9]+)?(?: ?[%€])?|inf|infinity)$"


NUMBER = {".": _number(".", ", '"), ",": _number(",", ". '")}
"""By decimal mark; for lower-case text."""

CLOCK = (
    r"^(?P<sign>-?)(?:(?P<days>[0-9]{1,6}) ?(?:d|days?),? +)?(?P<hour>[0-9]{1,7})"
    r"(?P<mark>[:.])(?P<minute>[0-5]?[0-9])(?:[:.](?P<second>[0-5]?[0-9]))?"
    r"(?:[.,:](?P<fraction>[0-9]+))? ?(?P<half>[ap]\.?m\.?)?$"
)
MOMENT = (
    r"^(?P<date>.+?)(?:(?:[ t_,:]+|,? at | - )(?P<hour>[0-9]{1,2})[:.h](?P<minute>[0-9]{2})"
    r"(?:[:.](?P<second>[0-9]{2})(?:[.,:](?P<fraction>[0-9]+))?)? ?(?P<half>[ap]\.?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?P<offset>[-+][0-9]{1,2}(?::?[0-9]{2})?)?"
    r"(?: (?P<year>[0-9]{4}))?(?: [a-z]{3,5}| ?\[.+\]| \(.+\))?)?$"
)
COMPACT_MOMENT = r"^([0-9]{4})([0-9]{2})([0-9]{2})[t_ ]([0-9]{2})([0-9]{2})([0-9]{2})"
"""20240131T083000, which `EXPANDED_MOMENT` turns into the usual form."""
EXPANDED_MOMENT = r"\1-\2-\3 \4:\5:\6"

_TO_ASCII = str.maketrans(
    {chr(wide): chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
    | dict.fromkeys("\xa0\u2009\u202f\u3000", " ")
    | {"−": "-", "’": "'", "∞": "inf"}
)
_NUMBER = re.compile("|".join(NUMBER.values()))
_CLOCK, _MOMENT, _COMPACT = re.compile(CLOCK), re.compile(MOMENT), re.compile(COMPACT_MOMENT)
_LONGEST_TIME = 80
_LONGEST_EXACT_NUMERAL = 15


def tidy(text: str) -> str:
    """A name without padding, and with its accents stored in one way."""
    return unicodedata.normalize("NFC", text.strip(PADDING))


def is_code(numeral: str) -> bool:
    """As a number, 007 would lose its zeros, and a long serial its last digits."""
    is_padded = len(numeral) > 1 and numeral[0] == "0"
    return numeral.isdigit() and (is_padded or len(numeral) > _LONGEST_EXACT_NUMERAL)


def plain_signs(text: str) -> str:
    """Full-width digits, typographic minus signs and no-break spaces as their ASCII forms."""
    return text.translate(_TO_ASCII)


@lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    text = plain_signs(cell.strip(PADDING)).lower()
    if text in NO_VALUE:
        return "empty"
    if len(text) > _LONGEST_TIME:
        return "text"
    if _NUMBER.match(text):
        return "number"
    clock = _CLOCK.match(text)
    if clock and clock["mark"] == ":":
        return "clock"
    moment = _MOMENT.match(_COMPACT.sub(EXPANDED_MOMENT, text))
    if moment and date_readings(f"{moment['date']} {moment['year'] or ''}"):
        return "date"
    return "clock" if clock else "text"
