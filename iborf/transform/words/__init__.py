"""The families of word patterns, with their kernels."""
