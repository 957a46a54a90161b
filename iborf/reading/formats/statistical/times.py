"""SAS, Stata and SPSS store times as numbers, and only a column's display format says so.

pyreadstat knows few of these formats, and wraps durations at 24 hours.
"""

import re

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from iborf.reading.cells.table import Coded, coded_cells

DURATION = "duration"

_SAS_FORMATS = {
    "day": r"DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON"
    r"|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|(WEEK|WORD)DAT[EX]|WEEKDAY|(YY)?WEEK[UVW]"
    r"|NENGO|MINGUO|H(EB)?DATE|(B|E|IS)8601DA|NLDATE[A-Z]*|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)",
    "second": r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC)"
    r"|(B|E|IS)8601(D[NTXZ]|LX)|NLDATM[A-Z]*|[A-Z]{3}DFDT",
    DURATION: r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|(B|E|IS)8601(T[MXZ]|LZ)|NLTIME|NLTIMAP",
}
# WKDAY and MONTH are left out: they hold 1 to 7 and 1 to 12.
_SPSS_FORMATS = {
    "day": r"[AEJS]?DATE|MOYR|QYR|WKYR",
    "second": r"DATETIME|YMDHMS",
    DURATION: r"[DM]?TIME",
}
_STATA_FORMAT = re.compile(r"%-?(?:t([cCdwmqh])|d)(.*)")
_STATA_STEPS = {"c": "second", "C": "UTC second", "d": "day", "w": "week", "m": "month"}
_STATA_STEPS |= {"q": "quarter", "h": "half-year"}
_STATA_CLOCK = re.compile(r"([Hh][Hh]|MM|mm|SS|ss|\.s+|[ap]\.?m\.?|[AP]\.?M\.?|!.|[-_:.,+ ])+")

_DAY = 86_400
_MONTHS_IN = {"month": 1, "quarter": 3, "half-year": 6}
_FIRST_DAY, _LAST_DAY = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")
_LONGEST_DURATION = 3650 * _DAY
_AFTER_LEAP_SECONDS = np.array(
    [f"{year}-01" for year in (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)]
    + [f"{year}-07" for year in (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)],
    "M8[s]",
)


def time_step(program: str, display: str) -> str | None:
    """The step of a format's dates, such as "day"; `DURATION`; or None if it shows no time."""
    if program == "Stata":
        if not (found := _STATA_FORMAT.match(display)):
            return None
        is_clock = found[1] in ("c", "C") and _STATA_CLOCK.fullmatch(found[2])
        return DURATION if is_clock else _STATA_STEPS[found[1] or "d"]
    name = display.upper().rstrip("0123456789.")
    formats = _SPSS_FORMATS if program == "SPSS" else _SAS_FORMATS
    return next((step for step, names in formats.items() if re.fullmatch(names, name)), None)


def as_times(numbers: NDArray[np.float64], program: str, step: str) -> pa.Array:
    """Dates, or durations as text. A number that cannot be one is null."""
    if program == "Stata" and step in ("second", "UTC second", DURATION):
        numbers = numbers.round() / 1000
    elif program == "SPSS" and step == "day":
        numbers = numbers / _DAY
    # A format that shows only the time of day may be given to whole dates and times.
    if step == DURATION and not _are_dates(numbers):
        return _durations(numbers)

    origin = np.datetime64("1582-10-14" if program == "SPSS" else "1960-01-01")
    # The bounds lie beyond the year 9999, and keep the arithmetic from overflowing.
    has_days = step in ("day", "week", *_MONTHS_IN)
    is_gap = ~(np.abs(numbers) < (1e7 if has_days else 1e12))
    numbers = np.where(is_gap, 0, numbers)
    if has_days:
        whole = numbers.round() if program == "Stata" else np.floor(numbers)
        moments = _days(whole.astype(np.int64), origin, step)
    else:
        seconds, fractions = np.divmod(numbers, 1)
        moments = origin + seconds.astype("m8[s]") + (fractions * 1e6).round().astype("m8[us]")
    if step == "UTC second":
        counted = np.sort(_AFTER_LEAP_SECONDS) + np.arange(len(_AFTER_LEAP_SECONDS))
        moments -= np.searchsorted(counted, moments, side="right").astype("m8[s]")
    is_gap |= (moments < _FIRST_DAY) | (moments >= _LAST_DAY + 1)
    return pa.array(moments.astype("M8[ms]") if program == "Stata" else moments, mask=is_gap)


def _are_dates(seconds: NDArray[np.float64]) -> bool:
    known = np.abs(seconds[~np.isnan(seconds)])
    return bool(len(known) and np.median(known) > _LONGEST_DURATION)


def _days(counts: NDArray[np.int64], origin: np.datetime64, step: str) -> NDArray[np.datetime64]:
    if step == "day":
        return origin + counts.astype("m8[D]")
    if step == "week":  # Stata's year has 52 weeks, and the last is longer.
        years = origin.astype("M8[Y]") + (counts // 52).astype("m8[Y]")
        return years + (counts % 52 * 7).astype("m8[D]")
    return (origin.astype("M8[M]") + (counts * _MONTHS_IN[step]).astype("m8[M]")).astype("M8[D]")


def _durations(seconds: NDArray[np.float64]) -> pa.Array:
    """As in 26:30:00.000000. Like a CSV's, they may be times of day that pass midnight."""

    def spelled(duration: float) -> str:
        if not abs(duration) < 10 * _LONGEST_DURATION:
            return ""
        minutes, micros = divmod(round(abs(duration) * 1e6), 60_000_000)
        return f"{'-' * (duration < 0)}{minutes // 60:02}:{minutes % 60:02}:{micros / 1e6:09.6f}"

    distinct, rows = np.unique(seconds, return_inverse=True)
    return coded_cells(Coded.of(list(map(spelled, distinct.tolist()))).take(rows)).chunk(0)
