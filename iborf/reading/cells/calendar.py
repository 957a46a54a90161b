"""The days that a written date can mean."""

import re
from contextlib import suppress
from datetime import date

ORDERS = ("day-first", "month-first", "year-first")

# English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_FILLERS = {
    *(name[:length] for name in _WEEKDAYS for length in (3, 4, 5, 9)),
    *("st", "nd", "rd", "th", "of", "de", "年", "月", "日", "년", "월", "일"),
}
_TOKEN = re.compile(r"[0-9]+|[^\W\d_]+")
_SIGNS = re.compile(r"\w[\w ,./-]*")
_PERIOD = re.compile(r"([0-9]{4})[ -]?([qwm])([0-9]{1,2})|q([1-4])[ /-]([0-9]{4})")
_YEAR_MONTH = re.compile(r"[0-9]{4}[-/年] ?[0-9]{1,2}月?|[0-9]{1,2}[-/][0-9]{4}")
_EPOCH = date(1970, 1, 1).toordinal()


def month_number(name: str) -> int | None:
    return _MONTHS.get(name.lower().rstrip("."))


def date_readings(text: str) -> dict[str, int]:
    """Days since 1970 under each order that fits. Empty if the lower-case text is no date."""
    text = text.strip()
    if not _SIGNS.fullmatch(text):
        return {}
    if period := _PERIOD.fullmatch(text):
        return _period_start(period)
    tokens = [token for token in _TOKEN.findall(text) if token not in _FILLERS]
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]
    if len(words) == 1 and words[0] in _MONTHS:
        return _with_month_name(str(_MONTHS[words[0]]), numbers)
    if words:
        return {}
    if len(numbers) == 1 and len(text) == 8:
        return _in_any_order(text[:4], text[4:6], text[6:]) if text.isdigit() else {}
    if _YEAR_MONTH.fullmatch(text):
        month, year = sorted(numbers, key=len)
        return _in_any_order(year, month, "1")
    if len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _in_any_order(first, second, third)
    return _valid(
        (third, second, first),
        (third, first, second),
        (first, second, third),
    )


def _with_month_name(month: str, numbers: list[str]) -> dict[str, int]:
    if len(numbers) == 1 and len(numbers[0]) == 4:
        return _in_any_order(numbers[0], month, "1")
    if len(numbers) != 2:
        return {}
    if len(numbers[0]) == 4:
        return _in_any_order(numbers[0], month, numbers[1])
    day, year = numbers
    if len(year) == 4:
        return _in_any_order(year, month, day)
    return _valid((year, month, day), (year, month, day), (day, month, year))


def _period_start(period: re.Match[str]) -> dict[str, int]:
    year, unit, count = period.groups()[:3] if period[1] else (period[5], "q", period[4])
    if unit != "w":
        return _in_any_order(year, count if unit == "m" else str(3 * int(count) - 2), "1")
    try:
        monday = date.fromisocalendar(int(year), int(count), 1)
    except ValueError:
        return {}
    return dict.fromkeys(ORDERS, monday.toordinal() - _EPOCH)


def _in_any_order(year: str, month: str, day: str) -> dict[str, int]:
    return _valid(*[(year, month, day)] * len(ORDERS))


def _valid(*by_order: tuple[str, str, str]) -> dict[str, int]:
    days = {}
    for order, (year, month, day) in zip(ORDERS, by_order, strict=True):
        if len(year) in (2, 4) and len(month) <= 2 and len(day) <= 2:
            century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
            with suppress(ValueError):
                days[order] = date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    return days
