"""The pattern families, by name."""

from iborf.transform.family import Family
from iborf.transform.shape import ShapeFamily

FAMILIES: dict[str, type[Family]] = {family.name: family for family in (ShapeFamily,)}
