"""Folding series onto one cycle, and finding its period."""
