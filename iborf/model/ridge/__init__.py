"""The head of the dense presets: ridge regression, its tuning and its solvers."""
