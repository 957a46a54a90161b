"""Tables that follow a published standard, and so need no guessing."""
