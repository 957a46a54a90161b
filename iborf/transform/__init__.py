"""From series to pattern counts."""
