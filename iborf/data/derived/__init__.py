"""Signals that are worked out from others: ratios, colours, speeds and their like."""
