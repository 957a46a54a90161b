"""A package of our own, or a stray `tests` package of some dependency would be imported."""
