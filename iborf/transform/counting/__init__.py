"""From the words of any family to sparse counts."""
