"""Trying the flags that a refusal would advise, so that no advice leads to a wrong reading."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from iborf.data.dataset import Dataset
from iborf.errors import InputError
from iborf.reading.choices import (
    OPTIONS,
    PREPARATION,
    Choices,
    Question,
    ReadingLog,
    Rival,
    choices_in,
    option,
)
from iborf.reading.summary import short_reading

Read = Callable[[Choices, ReadingLog], Dataset]

MOST_TRIED, MOST_STEPS = 5, 2
NEVER_TRIED = {"labels", "time_unit", *PREPARATION}
"""A message may quote a cell, which must not make the reader open a file. The rest are examples."""
NOT_UNDERSTOOD = (
    "The layout is not understood. Reshape it into a plain table, with a row for each measurement:"
    "\n  series,label,signal,time,value"
    "\n  A1,treated,density,0,0.41"
    "\n  A1,treated,density,10,0.50"
)


def with_tried_advice(read: Read, choices: Choices, log: ReadingLog) -> Dataset:
    try:
        return read(choices, log)
    except InputError as error:
        refusal = error.with_traceback(None)  # The tables of the failed reading are freed.
    advised = _advice_in(refusal)
    tried = [_tried(read, choices, rival, MOST_STEPS) for rival in advised[:MOST_TRIED]]
    good = [rival for rival in tried if rival]
    log.rivals = [rival for rival in good if rival.title]
    question = refusal if isinstance(refusal, Question) else None
    if not good and (advised or (question and question.is_fault)):
        raise InputError(f"{_cause(refusal)} {NOT_UNDERSTOOD}") from None
    if not good or (not question and [r.choices for r in good] == [r.choices for r in advised]):
        raise refusal
    raise Question(
        _cause(refusal), [replace(r, title=r.title or "A step further") for r in good]
    ) from None


def _advice_in(error: InputError) -> list[Rival]:
    if isinstance(error, Question):
        return error.rivals
    return [Rival("", choices) for _, choices in _spelt_out(str(error))]


def _spelt_out(message: str) -> list[tuple[re.Match[str], dict[str, Any]]]:
    found = ((match, choices_in(match)) for match in OPTIONS.finditer(message))
    return [
        (match, choices)
        for match, choices in found
        if None not in choices.values()
        and NEVER_TRIED.isdisjoint(choices)
        and not message[: match.start()].endswith("as in ")
    ]


def _tried(read: Read, given: Choices, rival: Rival, n_steps: int) -> Rival | None:
    """With any further flags that it needs, and a title; None if it leads to no sound reading.

    It has no title if it gets as far as a mistake in some cell, which no flag can mend.
    """
    log = ReadingLog()
    try:
        data = read(_with(given, rival.choices), log)
    except InputError as error:
        further = [r for r in _advice_in(error) if r.choices != rival.choices]
        if not _advice_in(error):
            is_of_layout = isinstance(error, Question) or _names_a_role(str(error))
            return None if is_of_layout else replace(rival, title="")
        both = (Rival("", _joined(rival.choices, r.choices)) for r in further[:MOST_TRIED])
        tried = (_tried(read, given, each, n_steps - 1) for each in both if n_steps > 1)
        return next(filter(None, tried), None)
    if log.faults or len(data) > 1 == data.lengths.max():
        return None
    return replace(rival, title=rival.title or short_reading(data, log))


def _names_a_role(message: str) -> bool:
    return any(option(role) in message for role in ("id", "time", "value", "layout", "separator"))


def _joined(first: dict[str, Any], second: dict[str, Any]) -> dict[str, Any]:
    own, other = Choices.of(**first), Choices.of(**second)
    lists = first.keys() & second.keys() & {"missing", "where"}
    return first | second | {name: [*getattr(own, name), *getattr(other, name)] for name in lists}


def _with(given: Choices, more: dict[str, Any]) -> Choices:
    """As if the flags were added to those given."""
    own = Choices.of(**more)
    changes = {name: getattr(own, name) for name in more}
    for name in more.keys() & {"missing", "where"}:
        changes[name] = (*(getattr(given, name) or ()), *changes[name])
    return replace(given, **changes)


def _cause(error: InputError) -> str:
    """The message, without the sentences that spell out advice."""
    if isinstance(error, Question):
        return error.reason
    message = str(error)
    while found := _spelt_out(message):
        match = found[0][0]
        start = message.rfind(". ", 0, match.start()) + 1
        masked = OPTIONS.sub(lambda own: "x" * len(own[0]), message)
        end = re.compile(r"\.( |$)|$").search(masked, match.end())
        message = (message[:start] + " " + message[end.end() if end else None :]).strip()
    return message
