"""From bytes to tables: archives, encodings, separators and headers."""
