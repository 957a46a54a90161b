"""Conditions: the covariate terms of dense models, and the lines of version-2 compact ones."""
