"""What headers usually mean."""

import re
import unicodedata
from functools import lru_cache

_BRACKETS = re.compile(r"[(\[].*?[)\]]")
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[0-9]+|[^\W\d_]+")


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


ID = _set("series seriesid id tsid uniqueid uid seriesname recordid instance tid")
ID_ENDINGS = _set("id ids identifier uuid serial")
ID_NUMBERS = _set("no nr num number name code key")
THINGS = _set(
    "series subject patient participant individual person user customer animal device machine "
    "engine vehicle logger station site store ticker symbol object trajectory trip specimen "
    "recording episode trial session replicate experiment country entity file filename mmsi"
)
REPETITIONS = _set("trial session replicate episode trip recording experiment")
"""Things whose numbers start again for each subject."""
MAYBE_THINGS = _set(
    "unit sensor meter well plot plant tree team track case sample record sequence stay run rep "
    "batch state region city location item name tag"
)
TIME = _set(
    "time t timestamp datetime date ts timeid ds dt times dates elapsed epoch mjd jd hjd bjd "
    "zeit datum uhrzeit zeitstempel fecha hora tiempo temps heure data ora tempo tijd 时间 日期 "
    "時間 時刻 日付 время дата"
)
TIME_STEPS = _set("step timestep timepoint frame cycle tick period visit wave age week month year")
UNITS = {
    **dict.fromkeys(_set("ms msec millis millisecond milliseconds"), "ms"),
    **dict.fromkeys(_set("s sec secs second seconds"), "s"),
    **dict.fromkeys(_set("min mins minute minutes"), "min"),
    **dict.fromkeys(_set("h hr hrs hour hours"), "h"),
    **dict.fromkeys(_set("d day days mjd jd hjd bjd"), "d"),
}
CALENDAR_UNITS = {
    **dict.fromkeys(_set("wk wks week weeks"), "wk"),
    **dict.fromkeys(_set("mo mos month months"), "mo"),
    **dict.fromkeys(_set("yr yrs year years"), "yr"),
}
"""Apart from `UNITS`, as these words are in many headers that are not of a time."""
UNIT_SPELLINGS = UNITS | CALENDAR_UNITS | {"w": "wk", "y": "yr"}
"""What a user may write for a unit."""
DATE_PARTS = {
    **dict.fromkeys(_set("year yr yyyy jahr"), "year"),
    **dict.fromkeys(_set("month mon mo mnth monat"), "month"),
    **dict.fromkeys(_set("day dy dd"), "day"),
    **dict.fromkeys(_set("doy dayofyear yday"), "day of year"),
    **dict.fromkeys(_set("hour hr hh"), "hour"),
    **dict.fromkeys(_set("minute min mn"), "minute"),
    **dict.fromkeys(_set("second sec ss"), "second"),
}
LABEL = _set("label labels class classes classlabel classname klasse classe clase etiqueta")
LABEL_HINTS = (
    *("label", "class", "target", "y", "outcome", "diagnosis", "category", "activity", "gesture"),
    *("species", "group", "gruppe", "treatment", "condition", "genotype", "cohort", "arm"),
    *("type", "status", "state"),
)
"""Words in the header of a likely label, the likeliest first."""
SPLIT = _set("split set subset partition fold traintest")
SIGNAL = _set(
    "signal signalid signalname variable variablename var parameter param channel feature "
    "metric measure measurement analyte indicator indicatorname dimension dim band passband"
)
SIGNAL_HINTS = SIGNAL | _set(
    "sensor name key type test item itemid element quantity attribute field tag filter pollutant"
)
VALUE = _set("value values valueid val valuenum reading result wert messwert valeur valor valore")
_COUNTER = _set("rownames row rownumber rowid index idx no nr record unnamed indexlevel")
REMARKS = _set("unit units uom flag flags qc quality cd code comment comments remark remarks note")

_CLASS_WORDS = _set("label class outcome diagnosis species group gruppe genotype cohort arm")
_PLACES = _set("site country store station state region city location centre center clinic")
_ENDS_LIKE_ID = _set(
    "acid aid amid amyloid arid avoid bid braid carotid covid did fluid grid humid hybrid kid laid "
    "lid lipid liquid mid opioid paid rapid sigmoid skid solid steroid thyroid turbid valid void"
)
_ROW_MARKS = _set("valid invalid missing exclude excluded imputed")
_CODES = _set("flag qc code seq rep")
_SMALL_CODES = _ROW_MARKS | {"complete"}
_NAME_ENDINGS = _set("name code cd id type")
_SIGNAL_WORD = re.compile(
    r"(?!latest)(?:(?:[a-z]{2}|lab)?test|lab(?=name|code)|param|parameter|analyte|variable|channel"
    r"|filter|passband|band|item|concept|characteristic|indicator|metric|element|pollutant|loinc"
    r"|signal|assay|biomarker|component)(?:name|code|cd|id|type)?"
)
_TEST_WORD = re.compile("test|lab|param|analyte|characteristic|loinc|assay|biomarker")
_NOUNS = (
    "stay patient person subject participant student customer user case station site device "
    "machine location sensor vehicle animal object track trip well sample"
)
_SHORT_ID = re.compile(r"(?:u?subj|pat|pt)(?:id|nr|no|num|number)|mrn")
_SIDE_DATES = re.compile(
    r"^dob$|birth|^born$|geburt|naissance|nacimiento|^(?:upda|crea|impor|expor)ted"
    r"|^modified|^entered|^upload"
)
_VALUE_STEMS = re.compile(r"value|result|^val$|^reading|^measure(?:ment)?$")
_UNIT = re.compile(
    r"(?![a-z]/[a-z]$(?<![mgu]/[sl]))[\w%°*^.\[\]{}]{0,10}/[0-9. ]*"
    r"(?:[dmuµnk]?[lg]|[ckm]?m\^?[23]?|m?mol|s|sec|min|h|hr|d|day|yr|hpf|ha)"
    r"|%|°\s?[cf]|deg\s?[cf]|cel|[kmunµ]?[gml]|cm|lbs?|mm\s?\[?hg\]?|bpm|[khm]?pa|[km]?[vw]|kwh"
    r"|ppm|ppb|fl|pg|sec|ms|min|count|kcal|hz",
    re.IGNORECASE,
)
_CLOCK_STEMS = re.compile(r"time|clock|epoch|tick|elapsed|millis|^(?:ts|ms|secs?|seconds)$")

TRAIN = _set("train training trn tr learn")
TEST = _set("test testing tst te holdout eval evaluation")
VALIDATION = _set("val valid validation dev")
_SPLIT_WORDS = _set("train training test testing")


@lru_cache(maxsize=4096)
def words(name: str, brackets: bool = False) -> tuple[str, ...]:
    """ "patientID (new)" is ("patient", "id")."""
    name = unicodedata.normalize("NFKC", name)
    return tuple(w.casefold() for w in _WORD.findall(name if brackets else _BRACKETS.sub("", name)))


def key(name: str) -> str:
    return "".join(words(name))


def id_rank(name: str) -> int:
    """How surely a header names the series, from 0 to 4."""
    parts = words(name)
    if key(name) in ("series", "seriesid", "tsid"):
        return 4
    if not parts or key(name) in TIME | VALUE | SIGNAL | LABEL:
        return 0
    things = THINGS | MAYBE_THINGS
    is_thing = parts[0] in things and set(parts[1:]) <= ID_NUMBERS | ID_ENDINGS | things
    if key(name) in ID or (is_thing and parts[-1] in ID_ENDINGS):
        return 3
    is_run_together = key(name).endswith("id") and key(name)[:-2] in things
    is_run_together |= _SHORT_ID.fullmatch(key(name)) is not None
    if is_run_together or (is_thing and (parts[0] in THINGS or parts[-1] in ID_NUMBERS - things)):
        return 2
    return int(is_thing or parts[-1] in ID_ENDINGS or parts[0] == "id")


def may_be_id(name: str) -> bool:
    """Whether a header says id at all, even run together as in "USUBJID"."""
    last = words(name)[-1] if words(name) else ""
    is_word = last in _ENDS_LIKE_ID or any(last.endswith(w) for w in _ENDS_LIKE_ID if len(w) > 3)
    ends_so = last.endswith(("id", "identifier")) and not is_word and last not in _ROW_MARKS
    return ends_so or id_rank(name) > 0


def is_place(name: str) -> bool:
    """Whether a header names a thing that often holds several series."""
    return not _PLACES.isdisjoint(words(name)[:1]) or key(name).removesuffix("id") in _PLACES


def hints_at_signals(name: str) -> bool:
    """Whether a header, such as "filterName" or "LBTESTCD", may be that of names of signals."""
    parts = words(name)
    head = parts[-2:] if len(parts) > 1 and parts[-1] in _NAME_ENDINGS else parts[-1:]
    return key(name) in SIGNAL or _SIGNAL_WORD.fullmatch("".join(head)) is not None


def noun_in(name: str) -> str | None:
    """What a series is called, if the header of its id says so."""
    return next((noun for noun in _NOUNS.split() if {noun, f"{noun}id"} & {*words(name)}), None)


def names_tests(name: str) -> bool:
    """Whether a header surely is that of names of signals, and not of products or bands."""
    return hints_at_signals(name) and _TEST_WORD.search(key(name)) is not None


def is_side_date(name: str) -> bool:
    """Whether a header is that of a birthday, or of when a row was put on record."""
    return any(map(_SIDE_DATES.search, words(name)))


def mentions_steps(name: str) -> bool:
    return time_rank(name) > 0 or not (TIME_STEPS | {"day", "days"}).isdisjoint(words(name))


def says_value(name: str) -> bool:
    """Whether a header says "value" or "result", in whatever words."""
    return key(name) in VALUE or any(map(_VALUE_STEMS.search, words(name)))


def is_unit(cell: str) -> bool:
    """ "mg/dL" is one; "EUR/USD" and "n/d" are not."""
    return _UNIT.fullmatch(cell) is not None


def is_remark(name: str) -> bool:
    return bool(words(name)) and words(name)[-1] in REMARKS - {"code"}


def is_bookkeeping(name: str) -> bool:
    """Whether a header is that of a flag, a code or a serial number."""
    parts = words(name)
    return bool(parts) and (parts[-1] in _CODES or parts[1:][-1:] == ("cd",))


def may_be_flag(name: str) -> bool:
    """The same, if its values are small whole numbers: "form_complete", not "percent_complete"."""
    return not _SMALL_CODES.isdisjoint(words(name)[-1:])


def marks_rows(name: str) -> bool:
    """Whether a header is that of a flag for rows that hold no measurement."""
    return not _ROW_MARKS.isdisjoint(words(name)[-1:])


def mentions_time(name: str) -> bool:
    return any(map(_CLOCK_STEMS.search, words(name)))


def time_rank(name: str) -> int:
    """How surely a header names the time, from 0 to 4."""
    parts = words(name)
    if key(name) in ("time", "timestamp", "datetime", "timeid"):
        return 4
    if name == "T" or key(name) == "data":
        # Temperature, and the Italian for "date": only their cells can tell.
        return 0
    if key(name) in TIME or (len(parts) > 1 and parts[0] in TIME and parts[-1] in UNITS):
        return 3
    if (key(name) in UNITS and len(key(name)) > 2 and key(name) != "min") or (
        parts and parts[0] in ("time", "elapsed", "timestamp")
    ):
        return 2
    is_span = bool(parts) and parts[0] in ("days", "hours", "minutes", "seconds", "weeks")
    ends_so = bool(parts) and parts[-1] in ("time", "timestamp", "date", "day")
    return int(key(name) in TIME_STEPS or is_span or ends_so)


def label_rank(name: str) -> int:
    """How likely a header names the class. 0 says nothing."""
    if key(name) in LABEL:
        return len(LABEL_HINTS) + 1
    # "State" and "y" hint at a label on their own, but not in "Province/State" or "acc_y".
    parts = [w for w in words(name) if w not in ("state", "y") or len(words(name)) == 1]
    found = [LABEL_HINTS.index(word) for word in parts if word in LABEL_HINTS]
    return len(LABEL_HINTS) - min(found, default=len(LABEL_HINTS))


def names_classes(name: str) -> bool:
    """Whether a header names what a series is, and not a state that it passes through."""
    return not _CLASS_WORDS.isdisjoint(words(name))


def counts_rows(name: str) -> bool:
    """Whether a header is that of a row counter. A blank first header is called "column 1"."""
    return name in ("#", "column 1") or key(name).rstrip("0123456789") in _COUNTER


def split_in(name: str) -> str | None:
    """The split that a name such as "Coffee_TRAIN" or "test" stands for."""
    parts = words(name)
    ends = {parts[0], parts[-1]} if parts and not parts[-1].isdigit() else set()
    found = {"train" if "train" in word else "test" for word in ends & _SPLIT_WORDS}
    return found.pop() if len(found) == 1 else None


def unit_in(name: str) -> str | None:
    """The time unit in a header such as "time_h", "t (min)" or "days"."""
    units = {UNITS[word] for word in words(name, brackets=True) if word in UNITS}
    return units.pop() if len(units) == 1 else None


def any_unit_in(name: str) -> str | None:
    """As `unit_in`, for a column of plain numbers, which may also be weeks, months or years."""
    units = {CALENDAR_UNITS[word] for word in words(name, brackets=True) if word in CALENDAR_UNITS}
    return unit_in(name) or (units.pop() if len(units) == 1 else None)


def is_role_name(name: str) -> bool:
    return id_rank(name) > 1 or time_rank(name) > 1 or key(name) in LABEL | SPLIT | SIGNAL | VALUE
