"""How well a model does, and whether to believe it."""
