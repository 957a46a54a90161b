"""Writing and reading the model file."""
