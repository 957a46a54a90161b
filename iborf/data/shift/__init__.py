"""Dataset shift: how new series differ from the training series."""
