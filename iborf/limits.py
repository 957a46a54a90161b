"""How much iborf takes on. Past these, it refuses before the work starts."""

from iborf.errors import InputError

MAX_FILE_BYTES = 1_000_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_FILES = 100_000
MAX_COLUMNS = 20_000
MAX_CELLS = 200_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_SIGNALS = 2_000
MAX_CATEGORIES = 20
MAX_CLASSES = 1_000
MAX_SERIES_TIMES_SIGNALS = 50_000_000

_SHRINK = "Keep only the series and columns that you need."


def check(count: int, limit: int, what: str, fix: str = _SHRINK) -> None:
    """Refuse a count past its limit. ``what`` has a ``{}`` for the count."""
    if count > limit:
        before, _, after = what.rpartition("{}")
        raise InputError(f"{before}{count:,}{after}; the limit is {limit:,}. {fix}")


def check_shape(name: str, n_rows: int, n_columns: int) -> None:
    check(n_columns, MAX_COLUMNS, f"{name!r} has {{}} columns", "Save it with a row per time.")
    check(n_rows * n_columns, MAX_CELLS, f"{name!r} has {{}} cells")
