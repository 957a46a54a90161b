"""The named models."""

from collections.abc import Callable
from dataclasses import dataclass

from iborf.model.extended_head import extended_head
from iborf.model.heads import Head, Problem, paper_head
from iborf.progress import Progress


@dataclass(frozen=True)
class Preset:
    title: str
    description: str
    families: tuple[str, ...]
    time_weights: bool
    head: Callable[[Problem, Progress], Head]


PRESETS = {
    "plain": Preset(
        "Plain BORF",
        "Shapes by position alone, blind to time: the paper's baseline.",
        ("shape",),
        False,
        paper_head,
    ),
    "paper": Preset(
        "Paper", "Time-weighted shapes: I-BORF exactly as published.", ("shape",), True, paper_head
    ),
    "extended": Preset(
        "Extended",
        "Shapes, levels, rhythms and shapes in elapsed time, with a head tuned for macro-F1.",
        ("shape", "level", "stage", "change", "spread", "rhythm", "elapsed"),
        True,
        extended_head,
    ),
}
