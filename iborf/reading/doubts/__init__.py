"""Judging a guess by what it does to the data, and weighing it against its rivals."""
