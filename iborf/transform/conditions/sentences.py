"""A condition in plain words and the user's units."""

from typing import Any

from iborf.transform.conditions.covariates import IS_UNKNOWN
from iborf.transform.conditions.table import WHOLE, Form, Measure, config_of
from iborf.transform.words.shape import describe_shape
from iborf.wording import ALL_DIGITS, CYCLE, NO_UNIT, exact_duration, number


def statement(condition: Any, unit: str | None, time_unit: str | None) -> str:
    """What is true of a window that meets it, after the signal's name: "is at most 7"."""
    measure, span, above = condition["measure"], int(condition["span"]), condition["above"]
    threshold = float(condition["threshold"])
    size = f"{number(abs(threshold), ALL_DIGITS)} {unit or ''}".strip()
    level = f"{'above' if above else 'at most'} {'−' * (threshold < 0)}{size}"
    amount = f"{'more than' if above else 'at most'} {size}"
    match measure:
        case Measure.LEVEL if span == 1:
            return f"is {level}"
        case Measure.LEVEL:
            return f"averages {level} {'overall' if span == WHOLE else f'over {span} measurements'}"
        case Measure.FIRST | Measure.LAST:
            return f"is {level} when {Measure(measure).name.lower()} measured"
        case Measure.CHANGE:
            move = f"rises by {amount}" if above else f"falls by at least {size}"
            move = move if threshold else "rises" if above else "does not rise"
            return f"{move} {_steps(span)}"
        case Measure.SPREAD if span == 2:
            move = f"moves by {amount}" if threshold else "moves" if above else "stays the same"
            return f"{move} from one measurement to the next"
        case Measure.SPREAD:
            move = f"varies by {amount}" if threshold else "varies" if above else "does not vary"
            return f"{move} {'overall' if span == WHOLE else f'within {span} measurements'}"
        case Measure.GAP:
            gap = exact_duration(threshold, time_unit) + NO_UNIT * (time_unit is None)
            return (
                f"goes unmeasured for more than {gap}" if above else f"is remeasured within {gap}"
            )
        case Measure.TALLY:
            if not threshold:
                return "is measured" if above else "is never measured"
            times = "once" if threshold == 1 else f"{threshold:,.0f} times"
            return f"is measured {'more than' if above else 'at most'} {times}"
    config = config_of(condition)
    coarse = config.window * config.dilation > config.word_length
    shape = describe_shape(config.symbols(int(condition["word"])), config.alphabet, coarse)
    shape = {"constant signal": "is constant"}.get(shape, shape)
    shape = shape.replace("no trend", "has no trend").replace("flat", "is flat")
    return f"{shape}, over {(span - 1) * config.dilation + 1} measurements"


def about_covariate(condition: Any, unit: str | None, categories: list[str] | None) -> str:
    if condition["word"] == IS_UNKNOWN:
        return "is not known"
    if categories is not None:
        return f"is {categories[condition['word']]}"
    side, threshold = "above" if condition["above"] else "at most", float(condition["threshold"])
    return f"is {side} {number(threshold, ALL_DIGITS)} {unit or ''}".strip()


def quantity(condition: Any) -> str:
    """What the feature counts: "share of measurements". Empty if it is simply true or false."""
    measure, span, form = condition["measure"], condition["span"], condition["form"]
    if form == Form.YES_OR_NO:
        return ""
    windows = "such stretches"
    if measure == Measure.GAP:
        windows = "gaps"
    elif (measure, span) == (Measure.LEVEL, 1):
        windows = "measurements"
    elif (measure, span) in ((Measure.CHANGE, 1), (Measure.SPREAD, 2)):
        windows = "steps"
    if form == Form.SHARE:
        return f"share of {windows.removeprefix('such ')}"
    return f"number of {windows}"


def measure_title(condition: Any) -> str:
    """What is compared with the threshold, for an axis. Empty for the values themselves."""
    span = int(condition["span"])
    match condition["measure"]:
        case Measure.LEVEL:
            return {1: "", WHOLE: "overall mean"}.get(span, f"mean of {span} measurements")
        case Measure.CHANGE:
            return f"change {_steps(span)}"
        case Measure.SPREAD:
            return "overall range" if span == WHOLE else f"range of {span} measurements"
        case Measure.TALLY:
            return "number of measurements"
    return {Measure.GAP: "gap", Measure.FIRST: "first value"}.get(
        condition["measure"], "last value"
    )


def period(condition: Any, time_unit: str | None) -> str:
    """As in "after 24 h", counted from the series' first observation. Empty for all of it."""
    start, end = float(condition["start"]), float(condition["end"])
    begins, ends = start > -float("inf"), end < float("inf")
    if not (begins or ends):
        return ""
    if time_unit in (None, CYCLE):
        low, high = (exact_duration(edge, None) for edge in (start, end))
        word = "phase" if time_unit else "time"
        if begins and ends:
            return f"between {word}s {low} and {high}"
        return f"after {word} {low}" if begins else f"up to {word} {high}"
    if not (begins and ends):
        lead, edge = ("after", start) if begins else ("in the first", end)
        return f"{lead} {exact_duration(edge, time_unit)}"
    low, high = exact_duration(start, time_unit), exact_duration(end, time_unit)
    return f"between {low.removesuffix(' ' + high.split()[-1])} and {high}"


def _steps(span: int) -> str:
    usual = {WHOLE: "from first to last", 1: "from one measurement to the next"}
    return usual.get(span, f"over {span} steps")
