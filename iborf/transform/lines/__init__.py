"""The lines of a compact model: each is a quantity, measured in time, and a ramp."""
