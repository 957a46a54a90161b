"""What the cells of a table mean: text, numbers and times."""
