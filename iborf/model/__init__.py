"""The classifier, its solvers, its scores and its file."""
