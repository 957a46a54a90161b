"""The top patterns as claims, each with its test and its effect."""
