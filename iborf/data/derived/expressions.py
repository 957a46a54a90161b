"""Parsing an expression such as ``PaO2 / FiO2`` into a tree. Nothing in it is ever run as code."""

import ast
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from iborf.data.derived.coordinates import LATITUDE, LONGITUDE, geographic_order
from iborf.errors import InputError, listing

LONGEST_EXPRESSION = 400
OF_TRACKS = ("speed", "distance", "turn")
ARGUMENT_COUNTS = {"log": (1,), "log10": (1,), "magnitude": (2, 3)} | dict.fromkeys(
    OF_TRACKS, (2, 3)
)
_OPERATORS: dict[type, str] = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/"}
_TYPOGRAPHIC = str.maketrans("−–×·", "--**")


class Operation(NamedTuple):
    name: str
    arguments: tuple["Term", ...]
    is_geographic: bool = False
    """The first two arguments are the latitude and the longitude."""


Term = Operation | str | float
"""A text is the name of a signal."""


def parse(text: str, signals: Sequence[str]) -> Term:
    """A signal is written as it is named, or in quotes. Raises `InputError`."""
    if len(text) > LONGEST_EXPRESSION:
        raise InputError("The expression is too long. Derive its parts as signals of their own.")
    words = sorted((s for s in signals if not re.fullmatch(r"[0-9.]*", s)), key=len, reverse=True)
    bare = rf"(?<![\w.])({'|'.join(map(re.escape, words)) or '(?!)'})(?![\w.]|\s*[(=])"
    names: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        names[key := f"_{len(names)}"] = match[1] or match[3]
        return f" {key} "

    source = re.sub(bare + r"""|(["'`])(.+?)\2""", placeholder, text).translate(_TYPOGRAPHIC)
    try:
        # Python's parser would warn of some of what is refused here.
        if re.search(r"""["'#\\]|(?<![\w.])[0-9.]+(?![eE][-+]?[0-9])[^\W0-9]""", source):
            raise SyntaxError
        tree = ast.parse(source.strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise _not_understood(text, signals) from None
    term = _Reader(text, signals, names).term(tree)
    if not sources_of(term):
        raise InputError(f"{text!r} names no signal. Use some of {listing(signals, 20)}.")
    return term


def terms_in(term: Term) -> Iterator[Term]:
    yield term
    if isinstance(term, Operation):
        for argument in term.arguments:
            yield from terms_in(argument)


def sources_of(term: Term) -> list[str]:
    return list(dict.fromkeys(part for part in terms_in(term) if isinstance(part, str)))


def tracks_in(term: Term) -> list[Operation]:
    return [t for t in terms_in(term) if isinstance(t, Operation) and t.name in OF_TRACKS]


def spelt(signal: str) -> str:
    """A signal's name, as an expression can hold it whatever the other signals are."""
    quote = next((mark for mark in "'\"`" if mark not in signal), "")
    return signal if signal.isidentifier() else f"{quote}{signal}{quote}"


class _Reader(NamedTuple):
    text: str
    signals: Sequence[str]
    names: dict[str, str]
    """The signals, by their placeholders."""

    def term(self, node: ast.expr) -> Term:
        match node:
            case ast.Name(name):
                return self._signal(self.names.get(name, name))
            case ast.Constant(int() | float() as value) if not isinstance(value, bool):
                return float(min(value, 1e300))
            case ast.UnaryOp(ast.USub(), operand):
                return Operation("*", (-1.0, self.term(operand)))
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                return Operation(_OPERATORS[type(operator)], (self.term(left), self.term(right)))
            case ast.Call(ast.Name(name)) if name in ARGUMENT_COUNTS:
                return self._call(name, node)
        raise _not_understood(self.text, self.signals)

    def _signal(self, name: str) -> str:
        if name not in self.signals:
            raise InputError(
                f"There is no signal {name!r}, which {self.text!r} names. Choose from "
                f"{listing(self.signals, 20)}."
            )
        return name

    def _call(self, name: str, call: ast.Call) -> Operation:
        nodes, roles = [*call.args, *(k.value for k in call.keywords)], call.keywords
        if len(nodes) not in (counts := ARGUMENT_COUNTS[name]):
            wanted = "one value" if counts == (1,) else "two or three signals"
            raise InputError(f"In {self.text!r}, give {name} {wanted}.")
        if counts == (1,) and not roles:
            return Operation(name, (self.term(nodes[0]),))
        # Here a number can only be a signal that is named by one.
        terms = [
            self._signal(ast.unparse(node)) if isinstance(node, ast.Constant) else self.term(node)
            for node in nodes
        ]
        if name not in OF_TRACKS and not roles:
            return Operation(name, tuple(terms))
        signals = [term for term in terms if isinstance(term, str)]
        order = geographic_order([*signals[: len(call.args)], *(k.arg or "" for k in roles)])
        if name not in OF_TRACKS or len(set(signals)) < len(terms) or (roles and not order):
            raise InputError(
                f"Cannot read {self.text!r}. Give {', '.join(OF_TRACKS)} different signals, as in "
                "speed(x, y) or speed(latitude=c1, longitude=c2)."
            )
        if not order and any(LATITUDE.search(s) or LONGITUDE.search(s) for s in signals):
            raise InputError(
                f"In {self.text!r}, say which signal is which, as in "
                f"{name}(latitude=a, longitude=b)."
            )
        return Operation(name, tuple(signals[k] for k in order or range(len(terms))), bool(order))


def _not_understood(text: str, signals: Sequence[str]) -> InputError:
    return InputError(
        f"Cannot read the expression {text!r}. It may hold numbers, + - * / and brackets; the "
        f"functions {', '.join(ARGUMENT_COUNTS)}; and the signals {listing(signals, 20)}."
    )
