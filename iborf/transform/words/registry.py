"""The pattern families, by name."""

from iborf.transform.family import Family
from iborf.transform.words.change import ChangeFamily
from iborf.transform.words.elapsed import ElapsedFamily
from iborf.transform.words.level import LevelFamily
from iborf.transform.words.rhythm import RhythmFamily
from iborf.transform.words.shape import ShapeFamily
from iborf.transform.words.spread import SpreadFamily
from iborf.transform.words.stage import StageFamily

_ALL: tuple[type[Family], ...] = (
    ShapeFamily,
    LevelFamily,
    StageFamily,
    ChangeFamily,
    SpreadFamily,
    RhythmFamily,
    ElapsedFamily,
)
FAMILIES = {family.name: family for family in _ALL}
