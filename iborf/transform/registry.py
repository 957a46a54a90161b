"""The pattern families, by name."""

from iborf.transform.change import ChangeFamily
from iborf.transform.elapsed import ElapsedFamily
from iborf.transform.family import Family
from iborf.transform.level import LevelFamily
from iborf.transform.rhythm import RhythmFamily
from iborf.transform.shape import ShapeFamily
from iborf.transform.spread import SpreadFamily
from iborf.transform.stage import StageFamily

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
