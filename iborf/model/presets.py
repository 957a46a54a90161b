"""The named models."""

from dataclasses import dataclass

from iborf.errors import InputError, listing
from iborf.model.compact.head import CompactHead
from iborf.model.heads import Head
from iborf.model.ridge.extended import extended_ridge
from iborf.model.ridge.head import RidgeHead
from iborf.model.ridge.problem import paper_ridge

EXTENDED_FAMILIES = ("shape", "level", "stage", "change", "spread", "rhythm", "elapsed")


@dataclass(frozen=True)
class Preset:
    title: str
    description: str
    head: Head


PRESETS = {
    "plain": Preset(
        "Plain BORF",
        "Shapes by position alone, blind to time: the paper's baseline.",
        RidgeHead(("shape",), time_weights=False, tune=paper_ridge),
    ),
    "paper": Preset(
        "Paper",
        "Time-weighted shapes: I-BORF exactly as published.",
        RidgeHead(("shape",), time_weights=True, tune=paper_ridge),
    ),
    "extended": Preset(
        "Extended",
        "Shapes, levels, rhythms and shapes in elapsed time, with a head tuned for macro-F1.",
        RidgeHead(EXTENDED_FAMILIES, time_weights=True, tune=extended_ridge),
    ),
    "compact": Preset(
        "Compact",
        "A few quantities, such as “last GCS”: the whole model fits on one page.",
        CompactHead(),
    ),
}


def preset_named(name: object) -> Preset:
    if not isinstance(name, str) or name not in PRESETS:
        raise InputError(f"There is no preset {name!r}. Use one of {listing(PRESETS)}.")
    return PRESETS[name]
