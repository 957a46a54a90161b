"""Showing users' text as text. Streamlit reads Markdown in nearly every label and message."""

import re

_PUNCTUATION = re.compile(r"[!-/:-@\[-`{-~]")
# After escapes are resolved, Streamlit still looks for addresses, :emoji: names and arrows.
# An invisible joiner breaks them up.
_STILL_ACTIVE = re.compile(r"(?<=www)(?=\.)|(?<=[:@])(?=\S)|(?<=[-<>~])(?=[->=])", re.IGNORECASE)


def plain(text: object) -> str:
    """Markdown that renders as exactly this text, on one line."""
    line = _STILL_ACTIVE.sub("\u2060", " ".join(str(text).split()))
    return _PUNCTUATION.sub(r"\\\g<0>", line)
