"""From files and tables to a `Dataset`."""
