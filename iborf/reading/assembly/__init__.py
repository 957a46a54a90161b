"""From the records of any layout to a `Dataset`."""
