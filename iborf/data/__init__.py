"""The `Dataset`, its generators and its statistics: all that a model needs of data."""
