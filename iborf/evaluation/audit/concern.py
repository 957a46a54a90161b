"""What a check of the audit reports, and how much it harms the result."""

from enum import IntEnum, auto
from typing import NamedTuple


class Harm(IntEnum):
    """From the gravest to the mildest."""

    MODEL_SEES_FOLLOW_UP = auto()
    MODEL_SEES_LABEL = auto()
    MANY_COPIES = auto()
    LOSES_TO_NO_VALUES = auto()
    IGNORES_FOLLOW_UP = auto()
    SHARED_GROUPS = auto()
    SHIFT = auto()
    NOISE = auto()
    FEW_COPIES = auto()
    NEAR_NO_VALUES = auto()
    UNUSED_COLUMN = auto()
    SMALL = auto()


class Concern(NamedTuple):
    harm: Harm
    summary: str
    """For the verdict, where it follows "But"."""
    message: str
