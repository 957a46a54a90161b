"""Studies: every choice of an analysis, as a file, and kept with its data and models."""
