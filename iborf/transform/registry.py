"""The pattern families, by name."""

from iborf.transform.elapsed import ElapsedFamily
from iborf.transform.family import Family
from iborf.transform.level import LevelFamily
from iborf.transform.rhythm import RhythmFamily
from iborf.transform.shape import ShapeFamily

FAMILIES: dict[str, type[Family]] = {
    family.name: family for family in (ShapeFamily, LevelFamily, RhythmFamily, ElapsedFamily)
}
