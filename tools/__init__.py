"""For working on iborf. Nothing here is installed with it."""
