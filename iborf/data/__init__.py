"""The ragged dataset, and every way to get one."""
