"""The patterns of the compact preset: one-sided conditions that read as sentences."""
